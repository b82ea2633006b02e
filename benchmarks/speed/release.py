"""Whole commands with no solver settings, beside the first release, which is installed from git.

Both sides run in this environment, so they have the same libraries. The Fresnel foam is left out unless
$EMIVERT_TEST_DATA names the folder with fresnel/.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml

import emivert
from benchmarks.commands import run
from benchmarks.measured import PROBES, permittivity_at
from benchmarks.papers import CONFIGS
from benchmarks.series import from_mie
from benchmarks.speed import Comparison, alternate

RELEASE = "fbe9810"
FOAM = Path(os.environ.get("EMIVERT_TEST_DATA", ""), "fresnel", "FoamDielExtTM.txt").resolve()
CASES = [
    ("invert", "austria", "on 64² cells", []),
    ("invert", "austria", "on 96² cells", ["geometry.cells=[96, 96]"]),
    ("invert", "te_pipe", "", []),
    ("invert", "two_spheres", "", []),
    *[("invert", "fresnel_foam", "", [f"data.file={FOAM}"])] * FOAM.exists(),
    ("forward", "sphere", "on 64³ cells", ["geometry.cells=[64, 64, 64]"]),
]


def comparisons() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = f"git+{CONFIGS.parent.as_uri()}@{RELEASE}"
        install = "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder / RELEASE, source
        subprocess.run([sys.executable, *install], check=True)
        for case in CASES:
            yield _compare(folder, *case)


def _compare(folder: Path, command: str, example: str, size: str, changes: list[str]) -> Comparison:
    spec = yaml.safe_load((CONFIGS / f"{example}.yaml").read_text("utf-8"))
    path, ours, theirs = folder / "spec.yaml", folder / "ours.h5", folder / "theirs.h5"
    path.write_text(yaml.safe_dump({key: spec[key] for key in spec.keys() - {"solver", "regularizer"}}))
    arguments = command, path, *(f"--set={change}" for change in changes), "--overwrite", "-q", "-o"
    seconds = alternate(
        lambda: run(*arguments, ours),
        lambda: run(*arguments, theirs, launcher=("env", "-C", str(folder / RELEASE))),
        rounds=3,
    )
    remark = " against ".join(_quality(emivert.read(each)) for each in (ours, theirs))
    return Comparison(f"emivert {command} {example} {size}".strip(), RELEASE, *seconds, remark=remark)


def _quality(result: emivert.Result) -> str:
    if result.command == "forward":
        return f"{from_mie(result.data, 3):.2%} from Mie"
    if "mse" in result.history:
        return f"mse {result.history['mse'][result.model_iteration]:.4f}"
    parts = PROBES[FOAM.stem].items()
    return ", ".join(f"{part} {permittivity_at(result, x, y):.2f}" for part, (x, y, _) in parts)
