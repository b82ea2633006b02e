"""Strong targets at one frequency, on 48² cells with no solver settings. Prints a Markdown table.

python -m benchmarks.strong            the known cases; exits with 1 if one is missed or is slow
python -m benchmarks.strong SEED       twenty targets drawn at random, with and without restarts
python -m benchmarks.strong SEED 3 7   only those of the twenty
"""

import logging
import sys
import time

import numpy as np

import emivert

FOUND = 0.2
"""The contrast error of a known case that counts as found."""
SLOWEST = 10
"""Times the CPU time of Austria at 2, which needs no restart."""


def disc(x, y, radius, **keys):
    return {"shape": "disc", "center": [x, y], "radius": radius, **keys}


def austria(permittivity):
    rounds = [disc(-0.3, 0.6, 0.2), disc(0.3, 0.6, 0.2), disc(0, -0.2, 0.6, inner_radius=0.3)]
    return spec([shape | {"permittivity": permittivity} for shape in rounds])


def plain_disc(permittivity):
    return spec([disc(0, 0, 0.7, permittivity=permittivity)])


def spec(shapes, illumination=None, receivers=32, noise=0.05, megahertz=400):
    """By default the survey of `austria`. The data come from a grid twice as fine as the inversion's."""
    return {
        "geometry": {"kind": "tm2d", "x": [-1, 1], "y": [-1, 1], "cells": [48, 48]},
        "frequencies": f"{megahertz} MHz",
        "illumination": illumination or {"kind": "plane_wave", "count": 16},
        "receivers": {"circle": {"radius": 3, "count": receivers}},
        "target": {"shapes": shapes},
        "noise": {"relative": noise, "seed": 0},
    }


def drawn(seed, number):
    """One to three discs, rings, boxes or bumps, which may overlap, in a survey that is drawn too."""
    random = np.random.default_rng([seed, number])

    def between(low, high, count=None):
        return np.round(random.uniform(low, high, count), 3).tolist()

    shapes = []
    for size in [between(0.45, 0.75), *between(0.15, 0.4, random.integers(3))]:
        x, y = between(size - 0.9, 0.9 - size, 2)
        a, b = between(0.6 * size, size, 2)
        outlines = [
            disc(x, y, size),
            disc(x, y, size, inner_radius=between(0.4 * size, 0.7 * size)),
            {"shape": "box", "x": [x - a, x + a], "y": [y - b, y + b]},
            {"shape": "gaussian", "center": [x, y], "width": [0.6 * a, 0.6 * b]},
        ]
        loss = between(0, 0.01) if random.random() < 0.3 else 0
        shapes.append(outlines[random.integers(4)] | {"permittivity": between(2, 4), "conductivity": loss})
    count = int(random.choice([12, 16, 20]))
    sources = [
        {"kind": "plane_wave", "count": count},
        {"kind": "line_source", "at": {"circle": {"radius": 2.5, "count": count}}},
    ]
    return spec(shapes, sources[random.integers(2)], 2 * count, between(0.02, 0.08), between(330, 430))


KNOWN = {
    "Austria at 2": austria(2),
    "Austria at 3": austria(3),
    "Austria at 3.5": austria(3.5),
    "Austria at 4": austria(4),
    "disc at 2.2": plain_disc(2.2),
    "disc at 3": plain_disc(3),
}


def run(spec):
    """The contrast error, the verdict, the number of stages (2 without a restart), and the CPU seconds."""
    start = time.process_time()
    result = emivert.invert(spec, threads=1)
    stages = int(result.history["stage"][-1]) + 1
    error = result.history["contrast_error"][result.model_iteration]
    return error, result.verdict, stages, time.process_time() - start


def known():
    print(
        "| Case | Contrast error | Verdict | Stages | CPU seconds | Of the first |\n|---|---|---|---|---|---|"
    )
    first, is_met = None, True
    for name, each in KNOWN.items():
        error, verdict, stages, seconds = run(each)
        first = first or seconds
        is_met &= error <= FOUND and seconds <= SLOWEST * first
        print(
            f"| {name} | {error:.3f} | {verdict} | {stages} | {seconds:.1f} | {seconds / first:.1f} |",
            flush=True,
        )
    return int(not is_met)


def at_random(seed, numbers):
    print("| Target | Contrast error | Verdict | CPU seconds | Without restarts |\n|---|---|---|---|---|")
    for number in numbers:
        error, verdict, stages, seconds = run(drawn(seed, number))
        without = "none were made"
        if stages > 2:
            without = "{0:.2f}, {1}, {3:.0f}".format(
                *run(drawn(seed, number) | {"solver": {"restarts": False}})
            )
        print(f"| {number} | {error:.2f} | {verdict} | {seconds:.0f} | {without} |", flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    arguments = list(map(int, sys.argv[1:]))
    sys.exit(at_random(arguments[0], arguments[1:] or range(20)) if arguments else known())
