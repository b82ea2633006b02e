"""Targets in layers, seen from one side or two: the specs that `benchmarks.auto` tries besides its own."""

from math import inf


def line(first, last, count):
    return {"line": {"from": first, "to": last, "count": count}}


def spec(layers, x, y, cells, frequencies, sources, receivers, *shapes):
    return {
        "geometry": {"kind": "tm2d", "x": x, "y": y, "cells": cells, "background": {"layers": layers}},
        "frequencies": frequencies,
        "illumination": {"kind": "line_source", "at": sources},
        "receivers": receivers,
        "target": {"shapes": list(shapes)},
        "noise": {"relative": 0.03, "seed": 1},
    }


SOIL = [{"y": [-inf, 0], "permittivity": 5, "conductivity": 0.01}]
ONE_SIDED = {
    "from the air": spec(
        *(SOIL, [-0.2, 0.2], [-0.22, -0.02], [28, 14], [3e8, 6e8, 9e8, 12e8]),
        *(line([-0.5, 0.1], [0.5, 0.1], 6), line([-0.45, 0.1], [0.45, 0.1], 12)),
        {"shape": "box", "x": [-0.14, -0.02], "y": [-0.11, -0.06], "permittivity": 3},
        {"shape": "gaussian", "center": [0.09, -0.13], "width": 0.03, "permittivity": 7},
    ),
    "common offset": spec(
        *(SOIL, [-0.2, 0.2], [-0.24, -0.04], [28, 14], {"from": 2e8, "to": 12e8, "count": 6}),
        *(line([-0.42, 0], [0.38, 0], 21), {"offsets": 0.04}),
        {"shape": "disc", "center": [0.03, -0.13], "radius": 0.045, "permittivity": 2.5},
    ),
    "crosshole": spec(
        [{"y": [-inf, -2.5], "permittivity": 12, "conductivity": 0.003}, {"y": [-2.5, 0], "permittivity": 6}],
        *([0.2, 2.8], [-4.2, -0.8], [20, 26], [3e7, 7e7]),
        *(line([0, -0.4], [0, -4.6], 8), line([3, -0.4], [3, -4.6], 14)),
        {"shape": "disc", "center": [1.7, -2.6], "radius": 0.55, "permittivity": 9},
    ),
    "through a wall": spec(
        [{"y": [0, 0.2], "permittivity": 4.5, "conductivity": 0.015}],
        *([-0.6, 0.6], [0.4, 1.2], [27, 18], [1.5e8, 3e8, 4.5e8, 6e8]),
        *(line([-1.2, -0.1], [1.2, -0.1], 6), line([-1.3, -0.1], [1.3, -0.1], 14)),
        {"shape": "disc", "center": [0.1, 0.8], "radius": 0.22, "permittivity": 1.8},
    ),
}
