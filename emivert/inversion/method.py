"""What the driver asks of a method, and what a method is given."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from emivert.inversion.parameters import ParameterMap
from emivert.inversion.registry import METHODS
from emivert.inversion.settings import Settings
from emivert.measurement import Fit, Measurement
from emivert.model.medium import Medium
from emivert.model.survey import Data
from emivert.numerics.arrays import Array, ComplexArray
from emivert.physics.protocol import Accuracy, Geometry, Physics

State = Mapping[str, Array]
"""Numeric arrays by name. Ranks that hold different things give them different names."""


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a method may know, with complete settings. The true model is not here.

    unknowns ─ `parameters` → ε̃ in each cell ─ `physics` → fields at the receivers ─ `measurement` → data
    """

    geometry: Geometry
    physics: Physics
    data: Data
    settings: Settings
    accuracy: Accuracy
    """With which `physics` was built."""
    highest_frequency: float = math.inf
    """Data above it get no weight yet."""
    inverse_crime: bool = False
    """Whether the data are known to come from this same grid, whose error then cancels."""

    @cached_property
    def parameters(self) -> ParameterMap:
        return ParameterMap(self.physics.scene, self.settings)

    @cached_property
    def measurement(self) -> Measurement:
        weighting: str = self.settings.data_weights or "errors"
        if weighting == "uniform":
            weighting = METHODS[self.settings.method or ""].uniform_weights
        return Measurement(self.data, weighting, self.settings.data_norm or "l2", self.highest_frequency)

    @cached_property
    def least_misfit(self) -> float:
        """The relative misfit below which a fit to data of unknown error would image the grid's own.

        It is a quarter of `grid_error` in the background, since a smooth, faint target errs that little.
        """
        if self.data.has_errors or self.inverse_crime or not self.geometry.integral_equation:
            return 0.0
        scene = self.physics.scene
        wavenumbers = scene.known.wavenumber(scene.survey.middle_frequency)
        return self.grid_error(float(np.median(np.abs(wavenumbers)))) / 4

    @cached_property
    def noise(self) -> float:
        """The share of the data below which no computation need be exact."""
        if not self.data.has_errors:
            return self.least_misfit
        return 1 / max(math.sqrt(np.mean(np.abs(self.data.observed / self.data.error) ** 2)), 1)

    def grid_error(self, wavenumber: float) -> float:
        """The data's relative error: about (kh)²/12, and more in a scheme of first order."""
        grid = self.physics.scene.field_grid
        return (wavenumber * max(grid.spacing)) ** 2 / 12 + self.geometry.grid_error / min(grid.shape)

    def fit(self, fields: ComplexArray) -> Fit:
        """How well the data are explained by these fields at the receivers, from a forward solve."""
        tolerance = self.geometry.tolerance / (1 if self.data.is_measured else 2)  # Only the grid errs there.
        return Fit(self.measurement.compare(fields), tolerance)


class Method(Protocol):
    """An iteration with a declared state. The driver owns the loop, the history and the stopping rules."""

    def __init__(self, problem: Problem, state: State | None) -> None:
        """Stand at the start, or exactly where `state` was taken."""

    @property
    def medium(self) -> Medium:
        """The current model, which later steps leave unchanged."""

    @property
    def predicted(self) -> ComplexArray:
        """The data that the current iterate predicts."""

    @property
    def weight(self) -> float:
        """The regularization weight of the last step."""

    @property
    def merit(self) -> float | None:
        """How good this iterate is, lower being better: the driver keeps the best, and the later of equals.

        None while that cannot be told, as when frequencies are still being brought in. No stopping rule
        applies then.
        """

    @property
    def settled(self) -> str | None:
        """Why further steps would change nothing, once that is so. Ignored under `stop: {}`."""

    def step(self) -> None:
        """Take one iteration. Raises `ComputationError` if none can be taken."""

    def state(self) -> State:
        """All that the constructor needs to go on from here."""
