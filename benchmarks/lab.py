"""Laboratory data and prior knowledge, with no solver settings:  python -m benchmarks.lab [CASE ...]

The cases are tank, ports, gains, series, breast, breast_3d and reading. The first needs $EMIVERT_TEST_DATA to
name a folder that holds tank/.
"""

import logging
import os
import sys
import tempfile
import time
import tracemalloc
from contextlib import chdir
from pathlib import Path

import numpy as np
import yaml

import emivert
from benchmarks.papers import CONFIGS
from emivert.io.touchstone.network import Network
from emivert.run.experiment import prepare
from tests import laboratory
from tests.laboratory import cables, contrast_error, saved, sweep


def tank() -> str:
    folder = Path(os.environ["EMIVERT_TEST_DATA"]) / "tank"
    files = [f"data.file={folder / 'two_objects.s12p'}", f"data.reference={folder / 'empty.s12p'}"]
    result = emivert.invert(emivert.load(CONFIGS / "tank.yaml", files))
    lowest, spread = laboratory.tank_readings(result)
    return f"the objects read {lowest[0]:.1f} and {lowest[1]:.1f}; standard deviation elsewhere {spread:.2f}"


def ports() -> str:
    return _sixteen_ports({"file": "target.s16p", "reference": "empty.s16p"})


def gains() -> str:
    return _sixteen_ports({"file": "target.s16p", "gains": "frequency"})


def _sixteen_ports(data: dict) -> str:
    spec = yaml.safe_load((CONFIGS / "tank_sweep.yaml").read_bytes())
    for name, shapes in ("target.s16p", spec["target"]["shapes"]), ("empty.s16p", []):
        network = sweep(spec, shapes)
        saved(name, network, cables(network), noise=0.005)
    result = emivert.invert(
        {key: spec[key] for key in ("geometry", "illumination", "target")} | {"data": data}
    )
    return f"contrast error {contrast_error(result):.3f}"


def series() -> str:
    lines = []
    for kind in "tm2d", "te2d", "vector3d":
        errors = laboratory.errors_against_series(kind, 24 if kind == "vector3d" else 64)
        lines.append("{} {:.2%} with dispersion, {:.2%} without".format(kind, *errors))
    return "; ".join(lines)


def breast(name: str = "breast") -> str:
    spec = emivert.load(CONFIGS / f"{name}.yaml")
    result = emivert.invert(spec)
    cells = laboratory.cells_from_peak(result, spec.target.shapes[-1].center)
    frequency = result.data.survey.middle_frequency
    found, true = (
        each.at(frequency).permittivity[result.region].max() for each in (result.model, result.target)
    )
    return f"the peak, {found:.0f} for {true:.0f}, is {cells:.1f} cells from the tumour; {result.verdict}"


def breast_3d() -> str:
    return breast("breast_3d")


def reading() -> str:
    """All that `check` does to a file of 24 ports and 1601 frequencies, beside scikit-rf's reading of it."""
    import skrf

    values = np.random.default_rng(0).normal(size=(1601, 24, 24, 2)).round(9) @ [1, 1j]
    name = saved("sweep.s24p", Network(np.linspace(0.5e9, 2.1e9, 1601), values))
    spec = yaml.safe_load((CONFIGS / "tank_sweep.yaml").read_bytes())
    spec["illumination"]["at"]["circle"]["count"] = 24
    spec = emivert.load(
        {key: spec[key] for key in ("geometry", "illumination")}
        | {"data": {"file": name, "gains": "antenna"}}
    )
    figures = []
    for who, read in ("emivert", lambda: prepare(spec, "check")), ("scikit-rf", lambda: skrf.Network(name)):
        seconds = []
        for _ in range(3):
            start = time.process_time()
            read()
            seconds.append(time.process_time() - start)
        tracemalloc.start()
        read()
        figures.append(f"{who} {min(seconds):.2f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
        tracemalloc.stop()
    return f"a file of {Path(name).stat().st_size / 1e6:.0f} MB: {'; '.join(figures)}"


CASES = {case.__name__: case for case in (tank, ports, gains, series, breast, breast_3d, reading)}

if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for name in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            started = time.process_time()
            print(f"{name}: {CASES[name]()} ({time.process_time() - started:.0f} CPU s)", flush=True)
