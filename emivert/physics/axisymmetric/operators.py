"""The integral equation of induction logging:  E = E_inc + ∫ g (k² - k_b²) E ρ' dρ' dz'.

The field is constant in each ring of the grid, and the equation is averaged over the same rings. With
W = ∫ ρ dρ dz over a ring, a sample is u = k_r √W E, and the contrast is χ = (ε̃ - ε̃_b) / ε̃_r. The reference
r is the region's mean background, so that χ weighs every bed alike.
"""

import math
from functools import cached_property

import numpy as np

from emivert.model.constants import MU_0, SPEED_OF_LIGHT
from emivert.model.scene import Scene
from emivert.model.survey import Loop
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.physics.axisymmetric.green import GreensFunction
from emivert.physics.axisymmetric.layering import Layering
from emivert.physics.axisymmetric.mesh import choose_mesh
from emivert.physics.channel import Channel
from emivert.physics.operators import Operators, Sampling
from emivert.physics.protocol import Accuracy

LARGEST_DENSE = 600
"""The most samples for which G_D is kept as a matrix, whose products then beat the sweeps in z."""


def sample_type(accuracy: Accuracy) -> type[np.complexfloating]:
    """Double unless told otherwise: a log spans many decades, and the modes are always summed in double."""
    return np.complex64 if accuracy.precision == "single" else np.complex128


def coils_of(scene: Scene) -> RealArray:
    """Every transmitter and receiver, as rows of (radius, z)."""
    return np.concatenate([_transmitters(scene), scene.survey.position])


def _transmitters(scene: Scene) -> RealArray:
    return np.array([loop.position for loop in scene.survey.sources if isinstance(loop, Loop)])


class ModeMatching(Operators):
    def __init__(self, scene: Scene, channel: Channel, dtype: type[np.complexfloating]) -> None:
        super().__init__(scene, channel, dtype)
        self.sampling = Sampling.of_subcells(scene.grid.shape, scene.subcells)
        self._grid = grid = scene.field_grid
        self._loops = _transmitters(scene)[channel.source_indices]
        angular = 2 * math.pi * channel.frequency
        self._moments = 1j * angular * MU_0 * self._loops[:, 0, None, None]
        self._reference = self.background.mean()
        wavenumber = angular / SPEED_OF_LIGHT * np.sqrt(self._reference)
        self._volumes = np.outer(grid.centres[0] * grid.widths[0], grid.widths[1])
        self._scale = wavenumber / np.sqrt(self._volumes)

    def incident_fields(self) -> ComplexArray:
        return _flat(self._green.from_coils(self._loops) * self._moments * self._scale)

    def receiver_fields(self) -> ComplexArray:
        return _flat(self._green.from_coils(self.channel.positions) * self._scale)

    def domain(self, contrast_sources: ComplexArray) -> ComplexArray:
        if self._grid.size <= LARGEST_DENSE:
            return contrast_sources @ self._matrix
        return self._swept(contrast_sources)

    def domain_matrix(self) -> ComplexArray:
        return self._matrix if self._grid.size <= LARGEST_DENSE else super().domain_matrix()

    def prefers_direct_solve(self, count: int) -> bool:
        return self._grid.size <= LARGEST_DENSE

    def cell_fields(self, fields: ComplexArray) -> ComplexArray:
        """Of the sources' total fields. The incident part, which varies fastest, is taken at the point."""
        grid = self.scene.grid
        means = (fields - self.incident).reshape(-1, *self._grid.shape) / (self._scale * self._volumes)
        incident = self._green.at_points(self._loops, *grid.centres) * self._moments
        return (incident + grid.at_centres(means, self.scene.subcells)).astype(self.dtype, copy=False)

    def contrast(self, permittivity: ComplexArray) -> ComplexArray:
        return (permittivity - self.background) / self._reference

    def contrast_slope(self, first: ComplexArray, second: ComplexArray) -> ComplexArray:
        return np.full(self.background.shape, 1 / self._reference)

    @cached_property
    def _green(self) -> GreensFunction:
        """The mesh suits the whole survey, so that the answer is the same however a team shares it."""
        layering = Layering.of(self.scene.background, self.channel.frequency)
        return GreensFunction(layering, choose_mesh(layering, self._grid, coils_of(self.scene)), self._grid)

    @cached_property
    def _matrix(self) -> ComplexArray:
        matrix = self._swept(np.eye(self._grid.size, dtype=self.dtype))
        return (matrix + matrix.T) / 2

    def _swept(self, contrast_sources: ComplexArray) -> ComplexArray:
        fields = self._green.from_cells(contrast_sources.reshape(-1, *self._grid.shape) * self._scale)
        fields *= self._scale
        return fields.reshape(contrast_sources.shape).astype(self.dtype, copy=False)


def _flat(values: ComplexArray) -> ComplexArray:
    return values.reshape(len(values), -1)
