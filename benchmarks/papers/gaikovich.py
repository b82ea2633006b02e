"""Gaikovich, Gaikovich, Galkin and Sumin: two conductivity profiles from a sounding with 1 % noise.

Their pictures come from plain misfit minimisation and carry no figures. Each of ours is the median over ten
draws of the noise. Every profile is made of the inversion's own layers, so each is an inverse crime.
"""

import statistics
from collections.abc import Iterator

import emivert
from benchmarks.papers import CONFIGS, Figure

PROFILES = {
    "Thin layer": ("mt_layer.yaml", "a sharp layer is recovered"),
    "Two maxima": ("mt_two_maxima.yaml", "both maxima are recovered"),
}
PLAIN = "plain misfit"
METHODS = {
    PLAIN: ["solver.method=gauss_newton", "regularizer.kind=none"],
    "dual": [],
    "no solver settings": ["solver=null"],
}


def figures() -> Iterator[Figure]:
    for profile, (name, claim) in PROFILES.items():
        for method, overrides in METHODS.items():
            specs = (emivert.load(CONFIGS / name, [*overrides, f"noise.seed={seed}"]) for seed in range(10))
            errors = (result.history["mse"][result.model_iteration] for result in map(emivert.invert, specs))
            theirs = claim if method == PLAIN else ""
            yield Figure(f"{profile}, {method}", "mse", statistics.median(errors), theirs, inverse_crime=True)
