"""Yang and Nie (2000): inversion that keeps multiple scattering, after eight iterations."""

from collections.abc import Iterator

import emivert
from benchmarks.papers import CONFIGS, Figure
from emivert.spec import load

DEFAULTS = ["solver={}", "regularizer={}"]
ALL_CELLS = ["target.shapes=[{shape: box, conductivity: 500}]"]
RUNS = [
    ("figure 2, 5000 : 1", "induction_high_contrast", "multiple_scattering", [], "< 0.05"),
    ("figure 2, 5000 : 1", "induction_high_contrast", "dbim", ["solver.method=dbim"], "stalls, then worsens"),
    ("figure 2, every cell at 5000 : 1", "induction_high_contrast", "defaults", ALL_CELLS + DEFAULTS, ""),
    ("figure 3, a step", "induction_step", "multiple_scattering", [], "shows the step"),
    ("figure 6, lossless", "induction_permittivity", "multiple_scattering", [], "0.008"),
]


def figures() -> Iterator[Figure]:
    for experiment, name, method, overrides, theirs in RUNS:
        result = emivert.invert(load(CONFIGS / f"{name}.yaml", overrides))
        mse = float(result.history["mse"][result.model_iteration])
        yield Figure(experiment.capitalize(), f"mse, {method}", mse, theirs, result.inverse_crime)
