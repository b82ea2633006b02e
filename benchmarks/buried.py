"""Images of buried targets, with no solver settings:  python -m benchmarks.buried FOLDER [CASE ...]

FOLDER holds gprMax's shots. If it has none, gprMax is run there first, which takes a few minutes.
A wrong soil is scored against the true one. Exits with 1 if a case misses its target.
"""

import logging
import shutil
import subprocess
import sys
import tempfile
import time
from logging.handlers import BufferingHandler
from pathlib import Path

import numpy as np

import emivert
from benchmarks.papers import CONFIGS
from emivert.io.data_csv import write_data_csv
from emivert.run.experiment import prepare

SOIL = "geometry.background.layers.0.permittivity"
CASES = {
    # the spec, changes to it, and the most contrast error
    "mines": ("buried_mines", [], 0.15),
    "crosshole": ("crosshole", [], None),
    "wall": ("through_wall", [], None),
    "gprmax": ("buried_gprmax", [], 0.2),
    "gprmax-calibrated": ("buried_gprmax", ["data.calibration=reference"], None),
    "gprmax-4.5": ("buried_gprmax", [f"{SOIL}=4.5"], None),
    "gprmax-5.5": ("buried_gprmax", [f"{SOIL}=5.5"], None),
    "mines-4.5": ("buried_mines", [f"{SOIL}=4.5"], None),
    "mines-5.5": ("buried_mines", [f"{SOIL}=5.5"], None),
}


def shots(folder):
    """The changes that name gprMax's files."""
    for name in "mines", "empty":
        if not (folder / f"{name}6.h5").exists():
            folder.mkdir(parents=True, exist_ok=True)
            shutil.copy(Path(__file__).parent / "gprmax" / f"{name}.in", folder)
            command = [sys.executable, "-m", "gprMax", f"{name}.in", "-n", "6"]
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return [f"data.file={folder}/mines*.h5", f"data.reference={folder}/empty*.h5"]


def table(path, scratch):
    """The changes that name a table of the spec's synthetic data, which tells nothing of its soil."""
    write_data_csv(scratch / "data.csv", emivert.forward(path).data, ("x", "y"))
    return [f"data.file={scratch}/data.csv", "noise=null"]


def row(case, folder, scratch):
    name, changes, _ = CASES[case]
    path = CONFIGS / f"{name}.yaml"
    files = shots(folder) if name == "buried_gprmax" else table(path, scratch) if changes else []
    true = prepare(emivert.load(path, files), "check")
    logging.getLogger("emivert").handlers = [warnings := BufferingHandler(100)]
    start = time.process_time()
    result = emivert.invert(emivert.load(path, [*files, *changes]), threads=1)
    seconds = time.process_time() - start

    truth = true.target.permittivity
    contrast = truth - true.scene.background.on(result.grid).permittivity
    error = np.linalg.norm(result.model.permittivity - truth) / np.linalg.norm(contrast)
    extremes = f"{result.model.permittivity.min():.1f} to {result.model.permittivity.max():.1f}"
    fit = f"{result.history['rre'][result.model_iteration]:.1%}, {result.verdict}"
    said = " / ".join(each.getMessage() for each in warnings.buffer if each.levelno >= logging.WARNING)
    print(f"| {case} | {error:.3f} | {extremes} | {fit} | {seconds:.0f} | {said} |", flush=True)
    return error


def main(folder, *cases):
    print("| Case | Contrast error | Permittivity | RRE | CPU seconds | Warnings |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        errors = {case: row(case, Path(folder).absolute(), Path(scratch)) for case in cases or CASES}
    return int(any(error > (CASES[case][2] or np.inf) for case, error in errors.items()))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
