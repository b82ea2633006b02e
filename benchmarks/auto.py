"""`auto` against every named method, each with no other setting, on unlike 2-D targets.

The data come from a grid twice as fine as the inversion's. Prints each `mse` as a Markdown table, and exits
with 1 if `auto` is more than 1.25 times the best anywhere.
"""

import logging
import sys

import emivert
from benchmarks.one_sided import ONE_SIDED
from emivert.inversion.registry import METHODS

WITHIN = 1.25


def disc(x, y, radius, **keys):
    return {"shape": "disc", "center": [x, y], "radius": radius, **keys}


def box(x, y, **keys):
    return {"shape": "box", "x": x, "y": y, **keys}


def bump(x, y, width, **keys):
    return {"shape": "gaussian", "center": [x, y], "width": width, **keys}


PAIR = [disc(-0.3, 0.2, 0.35, permittivity=1.7), box([0.2, 0.7], [-0.6, 0], permittivity=1.6)]
TARGETS = {
    # shapes, plane waves, noise
    "smooth": (
        [bump(0.25, 0.2, 0.27, permittivity=1.9), bump(-0.35, -0.35, 0.2, permittivity=1.5)],
        12,
        0.02,
    ),
    "blocky": (
        [
            box([-0.8, 0.1], [-0.6, 0.5], permittivity=1.8),
            box([-0.55, -0.15], [-0.2, 0.3], permittivity=2.5),
            disc(0.55, 0.3, 0.25, permittivity=2.2),
        ],
        12,
        0.03,
    ),
    "lossy": (
        [
            disc(-0.3, 0, 0.45, permittivity=1.8),
            disc(-0.3, 0, 0.25, conductivity=0.008),
            box([0.3, 0.7], [-0.5, 0.4], permittivity=1.5, conductivity=0.005),
        ],
        12,
        0.03,
    ),
    "strong": ([disc(0, 0, 0.55, inner_radius=0.25, permittivity=2.6)], 16, 0.02),
    "noisy": (PAIR, 12, 0.2),
    "few views": (PAIR, 3, 0.03),
    "faint": ([disc(0.1, -0.1, 0.5, permittivity=1.2)], 12, 0.01),
}


def spec(name, method):
    """A region two wavelengths across, on 40 × 40 cells, with 30 receivers around it; or one in layers."""
    if name in ONE_SIDED:
        return ONE_SIDED[name] | {"solver": {"method": method}}
    shapes, waves, noise = TARGETS[name]
    return {
        "geometry": {"kind": "tm2d", "x": [-1, 1], "y": [-1, 1], "cells": [40, 40]},
        "frequencies": "300 MHz",
        "illumination": {"kind": "plane_wave", "count": waves},
        "receivers": {"circle": {"radius": 3, "count": 30}},
        "target": {"shapes": shapes},
        "noise": {"relative": noise, "seed": 1},
        "solver": {"method": method},
    }


def mse(name, method):
    result = emivert.invert(spec(name, method), threads=1)
    return result.history["mse"][result.model_iteration]


def main():
    logging.disable(logging.WARNING)
    print("| Target | auto |", " | ".join(METHODS), "| auto / best |")
    print("|---" * (len(METHODS) + 3) + "|")
    ratios = []
    for name in sys.argv[1:] or [*TARGETS, *ONE_SIDED]:
        errors = [mse(name, method) for method in ("auto", *METHODS)]
        ratios.append(errors[0] / min(errors[1:]))
        print(
            f"| {name} |", " | ".join(f"{error:.4f}" for error in errors), f"| {ratios[-1]:.2f} |", flush=True
        )
    return int(max(ratios) > WITHIN)


if __name__ == "__main__":
    sys.exit(main())
