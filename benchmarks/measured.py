"""The Institut Fresnel targets, with no solver settings:  python -m benchmarks.measured [NAME ...]

$EMIVERT_TEST_DATA names a folder with the files in fresnel/. Each reading is a mean over a few cells.
"""

import os
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import emivert

ROD, FOAM, AIR = (3, 0.3), (1.45, 0.15), (1, 0.15)
BESIDE = {"rod": (-53, 0, ROD), "foam": (2, 2, FOAM), "air": (50, 50, AIR)}
PROBES = {
    "FoamDielExtTM": BESIDE,
    "FoamDielExtTE": BESIDE,
    "FoamDielIntTM": {"rod": (-7, 0, ROD), "foam": (23, 0, FOAM), "air": (50, 50, AIR)},
    "dielTM_dec8f": {"rod": (1, 26, ROD), "air": (0, -40, AIR)},
}
"""Positions in mm, and the permittivity there with its uncertainty."""
RUNS = (
    # The file, the grid's half width in mm, its cells, and the frequencies in GHz, or all.
    ("FoamDielExtTM", 90, 48, (2, 4, 6, 8, 10)),
    ("FoamDielExtTM", 75, 64, None),
    ("FoamDielIntTM", 90, 48, (2, 4, 6, 8, 10)),
    ("FoamDielIntTM", 75, 32, None),
    ("dielTM_dec8f", 90, 48, None),
    ("dielTM_dec8f", 75, 64, (2, 4, 6, 8)),
    ("FoamDielExtTE", 90, 48, (2, 4, 6, 8)),
    ("uTM_shaped", 75, 48, None),
)


def invert(path: Path, half_width: float, cells: int, gigahertz: Sequence[float] | None) -> emivert.Result:
    extent = [-half_width / 1000, half_width / 1000]
    kind = "te2d" if path.stem.endswith("TE") else "tm2d"
    spec = {"geometry": {"kind": kind, "x": extent, "y": extent, "cells": [cells] * 2}}
    spec["data"] = {"file": str(path)}
    if gigahertz:
        spec["frequencies"] = [f"{frequency} GHz" for frequency in gigahertz]
    return emivert.invert(spec)


def permittivity_at(result: emivert.Result, x: float, y: float) -> float:
    """The mean within 6 mm of a point given in mm."""
    is_near = np.linalg.norm(1000 * result.grid.points() - (x, y), axis=1) < 6
    return float(result.model.permittivity.ravel()[is_near].mean())


def conductivities_of_the_u(result: emivert.Result) -> dict[str, float]:
    """Means over the parts of a U of 80 × 50 mm that opens towards +x."""
    x, y = 1000 * result.grid.points().T
    parts = {
        "arms": (abs(x) < 35) & (abs(abs(y) - 22.5) < 3),
        "base": (abs(x + 37.5) < 3) & (abs(y) < 20),
        "hollow": (x > -25) & (x < 35) & (abs(y) < 12),
        "mouth": (abs(x - 37.5) < 3) & (abs(y) < 12),
        "outside": (abs(x) > 48) | (abs(y) > 33),
    }
    return {name: float(result.model.conductivity.ravel()[cells].mean()) for name, cells in parts.items()}


def main(names: Sequence[str]) -> None:
    folder = os.environ.get("EMIVERT_TEST_DATA") or sys.exit("EMIVERT_TEST_DATA must name the data's folder")
    print("| File | Cells | GHz | Readings | Iterations | Seconds |\n|---|---|---|---|---|---|")
    for name, half_width, cells, gigahertz in RUNS:
        if names and name not in names:
            continue
        start = time.perf_counter()
        result = invert(Path(folder, "fresnel", f"{name}.txt"), half_width, cells, gigahertz)
        seconds = time.perf_counter() - start
        readings = []
        for part, (x, y, (expected, margin)) in PROBES.get(name, {}).items():
            value = permittivity_at(result, x, y)
            readings.append(f"{part} {value:.2f}" + " (out of range)" * (abs(value - expected) > margin))
        if name not in PROBES:
            readings = [f"{part} {value:.2f} S/m" for part, value in conductivities_of_the_u(result).items()]
        band = ", ".join(map(str, gigahertz)) if gigahertz else "all"
        row = name, f"{cells}²", band, ", ".join(readings), result.model_iteration, f"{seconds:.1f}"
        print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
