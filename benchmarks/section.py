"""A line of soundings over a dipping conductor:  python -m benchmarks.section [quality] [shifts] [cost]

The data are EDI files from Wait's recursion in tests/soundings.py, with 5 % noise and a spike in each.
They are those of a layered earth under each, so no figure here includes the error of that assumption. Errors
are the rms of log₁₀ of the resistivity over the true one. `--sweep-with` names the Python of another
installation, such as the last release, for the sweep that the cost is compared with.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np
import yaml

from benchmarks import commands
from tests.soundings import DippingLine, invert_files, rms, stripes

SEEDS = range(5)


def quality(folder: Path) -> None:
    print("seed  error: section, alone  stripes: section, alone  set aside")
    for seed in SEEDS:
        line = DippingLine(seed=seed)
        files = line.write(folder)
        section = invert_files(files)
        errors = line.errors([section]), line.errors([invert_files([file], "layered1d") for file in files])
        figures = [f"{measure(each):.3f}" for measure in (rms, stripes) for each in errors]
        print(seed, *figures, np.count_nonzero(section.data.trust < 1), sep="  ")


def shifts(folder: Path) -> None:
    """In decades of apparent resistivity. What all stations share cannot be known, and is told apart."""
    print("seed  true scatter  error of each  of their mean  model error: with gains, without")
    for seed in SEEDS:
        line = DippingLine(shift=0.2, seed=seed)
        files = line.write(folder)
        fitted, ignored = invert_files(files, gains="station"), invert_files(files)
        true = np.log10(line.shifts)
        wrong = 2 * np.log10(fitted.gain.real[:: len(line.frequency)]) - true
        figures = [true.std(), wrong.std(), wrong.mean(), *(rms(line.errors([r])) for r in (fitted, ignored))]
        print(seed, *(f"{figure:.3f}" for figure in figures), sep="  ")


def cost(folder: Path, sweep_with: str | None) -> None:
    """Whole commands on one core, from start-up to the result file."""

    def timed(label: str, command: str, kind: str, files: list[str], *flags: str) -> None:
        spec = {"geometry": {"kind": kind}, "data": {"file": files, "error_floor": 0.05}}
        if command == "sweep":
            spec |= {"data": spec["data"] | {"file": files[0]}, "sweep": {"data.file": files}}
        (path := folder / f"{command}{len(files)}.yaml").write_text(yaml.safe_dump(spec))
        spent = commands.run(command, path, "-o", path.with_suffix(".out"), "--threads", 1, "-q", *flags)
        seconds = f"{spent.seconds:.2f} s, {spent.cpu_seconds:.2f} s of CPU"
        print(f"{label}: {seconds}, {spent.peak_bytes / 1e6:.0f} MB")

    for count in 500, 15:
        files = list(map(str, DippingLine(count).write(folder)))
        timed(f"a section of {count} stations", "invert", "section", files)
    commands.PROGRAM[0] = sweep_with or commands.PROGRAM[0]
    timed("a sweep of those 15", "sweep", "layered1d", files, "--jobs", "1")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["quality", "shifts", "cost"])
    parser.add_argument("--sweep-with", metavar="PYTHON")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    parts = {"quality": quality, "shifts": shifts, "cost": lambda folder: cost(folder, given.sweep_with)}
    for name in given.parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
