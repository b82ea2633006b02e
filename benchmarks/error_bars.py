"""How often the truth lies within two standard deviations:  python -m benchmarks.error_bars [KIND ...]

Ten draws of the noise on each geometry, with no solver settings, and then by CSI. Where a logarithm is solved
for, the error is that of the logarithm. No case is an inverse crime.
"""

import logging
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import yaml

import emivert
from benchmarks import auto
from emivert.appraisal.error_bars import appraise

DRAWS = 10


def example(name, **geometry):
    spec = yaml.safe_load((Path(__file__).parents[1] / "configs" / f"{name}.yaml").read_text("utf-8"))
    return spec | {"geometry": spec["geometry"] | geometry, "solver": {}, "regularizer": {}}


def plane(method):
    spec = auto.spec("lossy", method)
    return spec | {"geometry": spec["geometry"] | {"cells": 24}}


def spheres():
    spec = example("two_spheres", cells=10)
    return spec | {"frequencies": "500 MHz", "receivers": {"sphere": {"radius": 1.2, "count": 12}}}


CASES = {
    "tm2d": plane("auto"),
    "tm2d-csi": plane("csi"),
    "tm2d-layers": example("buried_mines", cells=[24, 12]) | {"frequencies": ["0.4 GHz", "0.7 GHz", "1 GHz"]},
    "te2d": example("te_pipe", cells=20) | {"frequencies": "1 GHz", "noise": {"relative": "5 %"}},
    "vector3d": spheres(),
    "axisymmetric": example("induction_smooth"),
    "layered1d": example("mt_layer"),
    "section": example("mt_line"),
    "well": example("well_arrays"),
}


def errors_in_deviations(result):
    name = result.unknowns[0]
    found, true, std = getattr(result.model, name), getattr(result.target, name), result.appraisal.std[name]
    is_logarithm = yaml.safe_load(result.spec)["solver"].get("log")
    return (found * np.log(found / true) if is_logarithm else found - true) / std


def main(names):
    logging.disable(logging.WARNING)
    print(
        "| Case | Method | Within 2σ, mean (least) | rms of error / σ | Time added |\n|---|---|---|---|---|"
    )
    for name in names or CASES:
        spec = CASES[name]
        draws = [spec | {"noise": spec["noise"] | {"seed": seed}} for seed in range(DRAWS)]
        results = [emivert.invert(draw, threads=1) for draw in draws]
        errors = np.array([errors_in_deviations(result).ravel() for result in results])
        within, rms = np.mean(np.abs(errors) < 2, axis=1), np.sqrt(np.mean(errors**2))
        row = f"{within.mean():.0%} ({within.min():.0%}) | {rms:.2f} | {share_of_time(draws[0]):.0%}"
        print(f"| {name} | `{results[0].method}` | {row} |", flush=True)


def share_of_time(spec):
    """That of the appraisal, over that of the rest of the same run."""
    spent = []

    def timed(*arguments):
        start = time.process_time()
        appraisal = appraise(*arguments)
        spent.append(time.process_time() - start)
        return appraisal

    with mock.patch("emivert.run.inversion.appraise", timed):
        start = time.process_time()
        emivert.invert(spec, threads=1)
    return spent[0] / (time.process_time() - start - spent[0])


if __name__ == "__main__":
    main(sys.argv[1:])
