"""Memory, foretold and measured:  python -m benchmarks.memory [large | growth] [GEOMETRY ...]

`large` holds the estimate of `emivert check` against the peak resident memory of the whole command.
`growth` takes ten times the usual cells, sources or frequencies, one at a time. Both use one thread and a
few iterations; time is CPU time, which a busy machine disturbs less.
"""

import logging
import math
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import emivert
from benchmarks.commands import Cost, run
from emivert.run.experiment import prepare
from emivert.run.inversion import chosen_settings
from emivert.run.memory import peak_memory
from emivert.run.synthesis import stand_in_data

Tree = dict[str, Any]
ITERATIONS = {"csi": 20, "gauss_newton": 1}


def _band(highest: float, count: int) -> list[float]:
    return np.linspace(highest, highest / 2, count).tolist()


def _plane(kind: str) -> Callable[[int, int, int], Tree]:
    return lambda cells, sources, frequencies: {
        "geometry": {"kind": kind, "x": [-1, 1], "y": [-1, 1], "cells": [round(cells ** (1 / 2))] * 2},
        "frequencies": _band(3e8, frequencies),
        "illumination": {"kind": "plane_wave", "count": sources},
        "receivers": {"circle": {"radius": 3, "count": 32}},
        "target": {"shapes": [{"shape": "disc", "center": [0.1, 0], "radius": 0.5, "permittivity": 1.2}]},
    }


def _space(cells: int, sources: int, frequencies: int) -> Tree:
    axes = dict.fromkeys("xyz", (-0.5, 0.5))
    around = {"sphere": {"radius": 2, "count": sources}}
    return {
        "geometry": {"kind": "vector3d", **axes, "cells": [round(cells ** (1 / 3))] * 3},
        "frequencies": _band(3e8, frequencies),
        "illumination": {"kind": "dipole", "at": around, "polarization": [0, 0, 1]},
        "receivers": {"sphere": {"radius": 1.5, "count": 20}},
        "target": {"shapes": [{"shape": "sphere", "center": [0, 0, 0], "radius": 0.3, "permittivity": 1.2}]},
    }


def _borehole(cells: int, sources: int, frequencies: int) -> Tree:
    region = {"rho": [0.25, 0.85], "z": [-0.3, 0.3], "cells": [round(cells ** (1 / 2))] * 2}
    background = {"conductivity": 0.1, "borehole": {"radius": 0.1, "conductivity": 0.01}}
    return {
        "geometry": {"kind": "axisymmetric", **region, "background": background},
        "frequencies": _band(2e4, frequencies),
        "illumination": {
            "kind": "loop",
            "radius": 0.05,
            "z": {"from": -0.975, "to": 0.975, "count": sources},
        },
        "receivers": {"radius": 0.05, "offsets": [-0.6, -0.45, -0.3, -0.15, 0.15, 0.3, 0.45, 0.6]},
        "target": {"shapes": [{"shape": "gaussian", "center": [0.55, 0], "width": 0.12, "conductivity": 1}]},
    }


def _sounding(cells: int, sources: int, frequencies: int) -> Tree:
    earth = {"depth": [0, 3000], "cells": [cells], "background": {"conductivity": 0.01}}
    return {
        "geometry": {"kind": "layered1d", **earth},
        "frequencies": {"from": 0.01, "to": 1000, "count": frequencies, "spacing": "log"},
        "target": {"shapes": [{"shape": "box", "depth": [500, 800], "conductivity": 0.1}]},
    }


# The spec of so many cells, sources and frequencies; the usual numbers of them; and the large ones.
GEOMETRIES = {
    "tm2d": (_plane("tm2d"), (64**2, 16, 1), (256**2, 32, 1)),
    "te2d": (_plane("te2d"), (64**2, 16, 1), (192**2, 32, 1)),
    "vector3d": (_space, (12**3, 6, 1), (32**3, 12, 1)),
    "axisymmetric": (_borehole, (12**2, 40, 1), (80**2, 157, 1)),
    "layered1d": (_sounding, (60, 1, 40), (2000, 1, 1000)),
}


def measure(kind: str, sizes: tuple[int, ...], method: str, refine: int) -> tuple[Cost, int]:
    """What a run cost, and the memory foretold for it. The method may be "forward"."""
    spec = GEOMETRIES[kind][0](*sizes) | {"noise": {"relative": 0.01}}
    spec["target"]["refine"] = refine
    command = "forward" if method == "forward" else "invert"
    if command == "invert":
        spec["solver"] = {"method": method, "iterations": ITERATIONS[method], "stop": {}}
    experiment = prepare(emivert.load(spec), command)
    settings = chosen_settings(experiment, stand_in_data(experiment)) if command == "invert" else None
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "spec.yaml").write_text(yaml.safe_dump(spec))
        cost = run(command, f"{folder}/spec.yaml", "-o", f"{folder}/result.h5", "--threads=1", "-q")
    return cost, peak_memory(experiment, settings)


def _methods(kind: str) -> list[str]:
    return ["gauss_newton"] if kind == "layered1d" else list(ITERATIONS)


def large(kind: str) -> None:
    sizes = GEOMETRIES[kind][2]
    for method in "forward", *_methods(kind):
        cost, foretold = measure(kind, sizes, method, refine=2 if method == "forward" else 1)
        ratio = foretold / cost.peak_bytes
        print(
            f"{kind:13}{method:13}{sizes!s:18} foretold {foretold / 1e6:5.0f} MB, "
            f"measured {cost.peak_bytes / 1e6:5.0f} MB: {ratio:.2f}× in {cost.cpu_seconds:.1f} s"
            + ("  BEYOND 1.5×" if abs(math.log(ratio)) > math.log(1.5) else ""),
            flush=True,
        )


def growth(kind: str) -> None:
    usual = GEOMETRIES[kind][1]
    for method in _methods(kind):
        columns = []
        for axis, name in enumerate(("usual", "cells", "sources", "frequencies"), -1):
            if (kind, name) != ("layered1d", "sources"):
                sizes = tuple(count * 10 if each == axis else count for each, count in enumerate(usual))
                cost, foretold = measure(kind, sizes, method, refine=1)
                memory = f"{cost.peak_bytes / 1e6:.0f} MB ({foretold / 1e6:.0f} foretold)"
                columns.append(f"{name} {cost.cpu_seconds:.1f} s, {memory}")
        print(f"{kind:13}{method:13}" + "; ".join(columns), flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for part in [each for each in (large, growth) if each.__name__ in sys.argv] or (large, growth):
        for geometry in [each for each in GEOMETRIES if each in sys.argv] or GEOMETRIES:
            part(geometry)
