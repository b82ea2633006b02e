"""Xiong, Zhao and Nie (2007): the balanced regularisation matrix against Tikhonov's, under DBIM.

The paper gives curves and no numbers. Each profile is run as they ran it, on noise-free data from the
inversion's own grid, and again on noisy data from a finer grid.
"""

import tempfile
from collections.abc import Iterator

import emivert
from benchmarks.papers import CONFIGS, Figure
from emivert.spec import load
from tests.simpeg_log import simpeg_log

PROFILES = {
    "induction_smooth": "figure 1, smooth",
    "induction_smooth_strong": "figure 2, strong",
    "induction_two_blocks": "figure 3, two blocks",
}
DATA = {"no noise": ["noise=null", "target.refine=1"], "1 % noise": []}
TIKHONOV = ["regularizer={kind: tikhonov, acts_on: step, weight: 0.1}", "solver.data_weights=uniform"]
SEEDS = 20


def figures() -> Iterator[Figure]:
    for name, profile in PROFILES.items():
        for data, changes in DATA.items():
            experiment = f"{profile.capitalize()}, {data}"
            yield _figure(experiment, name, changes, "balanced", "below tikhonov")
            yield _figure(experiment, name, changes + TIKHONOV, "tikhonov", "")
        yield _figure(
            f"{profile.capitalize()}, 1 % noise", name, ["solver={}", "regularizer={}"], "defaults", ""
        )
    blocky = ["solver={}", "regularizer={kind: roughness_l1}"]
    yield _figure("Figure 3, two blocks, 1 % noise", "induction_two_blocks", blocky, "roughness_l1", "")
    with tempfile.TemporaryDirectory() as folder:
        worst = max(_mse(emivert.invert(simpeg_log(folder, seed))) for seed in range(SEEDS))
    yield Figure(
        "Figure 1, SimPEG's data with 1 % noise",
        f"mse, defaults, worst of {SEEDS} seeds",
        worst,
        "",
        False,
    )


def _figure(experiment: str, name: str, overrides: list[str], method: str, theirs: str) -> Figure:
    result = emivert.invert(load(CONFIGS / f"{name}.yaml", overrides))
    return Figure(experiment, f"mse, {method}", _mse(result), theirs, result.inverse_crime)


def _mse(result: emivert.Result) -> float:
    return float(result.history["mse"][result.model_iteration])
