"""Other starts, for a run whose answer looks like a local minimum.

Each is a short inversion by `contraction` on a coarse grid. A forward solve tells which is best, and the run
is made again from there.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from emivert.inversion.coarse import CELLS_A_WAVELENGTH, coarser
from emivert.inversion.csi.contraction import ITERATIONS_A_ROUND, ROUNDS
from emivert.inversion.method import Problem
from emivert.inversion.settings import Settings
from emivert.measurement import Fit
from emivert.measurement.outliers import robust_weights
from emivert.model.errors import ComputationError
from emivert.model.medium import Medium
from emivert.physics.contracted import LEAST_WAVELENGTHS
from emivert.physics.protocol import Linearisation

_CONTRASTS = (0.0, 0.4, 0.8)
"""Of the uniform starts. A wave gains whole turns of phase in a large target, and a low start misses some."""
_SETTLING = 96
"""Iterations of CSI after the rounds. Before them a right image is too blurred to fit."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """An image, as a forward solve on the run's own grid judges it."""

    medium: Medium
    solution: Linearisation | None = None
    cost: float = math.inf
    is_good: bool = False
    """Whether noise, outliers or the usual systematic errors account for what it leaves of the data."""

    @classmethod
    def of(cls, problem: Problem, medium: Medium) -> Self:
        try:
            solution = problem.physics.linearise(medium)
        except ComputationError:
            return cls(medium)
        fit = problem.fit(solution.predicted)
        is_good = fit.meets_the_errors or fit.is_tolerable or _is_spiked(problem, fit)
        return cls(medium, solution, fit.share, is_good)


def _is_spiked(problem: Problem, fit: Fit) -> bool:
    """Whether most of the misfit lies in outliers, without which a robust run is about to start afresh."""
    if not problem.settings.robust:
        return False
    data, predicted, scale = problem.data, fit.comparison.predicted, problem.measurement.scale
    misfits = np.abs((data.observed - predicted) / scale) ** 2
    return bool(misfits[robust_weights(data, predicted, scale) < 1].sum() > misfits.sum() / 2)


def other_starts(problem: Problem, csi: Settings) -> Iterator[Problem]:
    """From backpropagation, and then from uniform media. The rest is as in the settings for CSI."""
    iterations = len(ROUNDS) * ITERATIONS_A_ROUND + _SETTLING
    settings = replace(
        csi, method="contraction", iterations=iterations, start="backpropagation", coarse_first=False
    )
    scene = problem.physics.scene
    wanted = CELLS_A_WAVELENGTH * scene.wavelengths(scene.survey.frequency.max()).clip(LEAST_WAVELENGTHS)
    yield (coarse := coarser(replace(problem, settings=settings), (wanted / scene.field_grid.shape).max()))
    parameters = coarse.parameters
    is_first_unknown = np.arange(len(parameters.start)) < parameters.grid.size
    for contrast in _CONTRASTS:
        start = parameters.medium(parameters.reference + contrast * is_first_unknown)
        yield replace(coarse, settings=replace(settings, start=start))
