"""Van den Berg, Bloemenkamp and Zwamborn: plastic mines by contrast source inversion.

The paper shows pictures after 4 and 64 iterations, with and without positivity, and gives no numbers. The
two discs and a ring are the field's usual benchmark for the method, and are not in the paper.
"""

from collections.abc import Iterator

import emivert
from benchmarks.papers import CONFIGS, Figure

TARGETS = {"mine": "One mine", "mines": "Two mines"}
PRIORS = {"no bounds": (["solver.bounds={}"], ""), "positivity": ([], "better than with no bounds")}


def figures() -> Iterator[Figure]:
    for name, target in TARGETS.items():
        for prior, (overrides, claim) in PRIORS.items():
            result = emivert.invert(emivert.load(CONFIGS / f"{name}.yaml", overrides))
            yield _figure(f"{target}, {prior}", result, 4)
            yield _figure(f"{target}, {prior}", result, 64, claim)
    for kind in ("none", "multiplicative_tv"):
        result = emivert.invert(emivert.load(CONFIGS / "austria.yaml", [f"regularizer.kind={kind}"]))
        for iteration in (256, 1024):
            yield _figure(f"Two discs and a ring, 5 % noise, regularizer {kind}", result, iteration)


def _figure(experiment: str, result: emivert.Result, iteration: int, theirs: str = "") -> Figure:
    error = float(result.history["mse_permittivity"][iteration])
    return Figure(experiment, f"mse after {iteration} iterations", error, theirs, result.inverse_crime)
