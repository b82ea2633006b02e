"""Everything that is known before an inversion, apart from the data."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from emivert.model.cuts import Cuts
from emivert.model.grid import Grid
from emivert.model.medium import Background, Medium
from emivert.model.resampling import resample, resampled
from emivert.model.survey import Survey
from emivert.numerics.arrays import Array, RealArray


@dataclass(frozen=True, eq=False)
class Scene:
    """The grid of unknowns, its surroundings and the survey. Fields are solved `subcells` times finer."""

    grid: Grid
    background: Background
    survey: Survey
    subcells: int = 1
    region: Array | None = None
    """Which cells are unknown, in the grid's shape. None stands for all."""
    prior: Medium | None = None
    """What is known to be on the grid, if that is more than the background."""
    cuts: Cuts | None = None
    """In a synthesis, the cells that the target's edges cut."""

    @property
    def field_grid(self) -> Grid:
        return self.grid.refined(self.subcells)

    @property
    def known(self) -> Medium:
        return self.prior or self.background.on(self.grid)

    @property
    def support(self) -> Array | None:
        """The cells that may scatter: the region, and what the prior puts outside it. None stands for all."""
        if self.region is None or self.prior is None:
            return self.region
        frequency = float(self.survey.frequencies[0])
        ground = self.background.on(self.grid).complex_permittivity(frequency)
        differs = abs(self.prior.complex_permittivity(frequency) - ground) > 1e-9 * abs(ground)
        return self.region | differs.reshape(self.grid.shape)

    def wavelengths(self, frequency: float) -> RealArray:
        """How many of the background's the grid spans along each axis."""
        wavenumber = np.abs(self.background.on(self.grid).wavenumber(frequency)).mean()
        return np.array([np.ptp(edges) for edges in self.grid.edges]) * wavenumber / (2 * np.pi)

    def holding(self, medium: Medium) -> Self:
        """The scene in which all of a true medium scatters, since it need not keep to the region."""
        return self if self.region is None else replace(self, prior=medium)

    def on(self, grid: Grid) -> Self:
        """The same scene on a finer or a coarser grid."""
        region = None if self.region is None else resampled(self.region * 1.0, self.grid, grid) >= 0.5
        prior = resample(self.prior, self.grid, grid) if self.prior else None
        return replace(self, grid=grid, region=region, prior=prior)
