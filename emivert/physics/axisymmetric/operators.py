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
from emivert.physics.acquisition import Acquisition
from emivert.physics.axisymmetric.green import LEAST_BATCH, GreensFunction, ring_areas
from emivert.physics.axisymmetric.layering import Layering
from emivert.physics.axisymmetric.mesh import choose_mesh
from emivert.physics.operators import Operators, Sampling
from emivert.physics.protocol import Accuracy

_SMALL = 500
"""The most samples for which a product with the matrix G_D beats the sweeps in z."""
_LARGEST_FACTORED = 3000
_SWEEPS = 12
"""The products with G_D in a typical iterative solve."""


def is_worth_factoring(scene: Scene, modes: int) -> bool:
    """Whether a dense solve takes fewer operations than iteration.

    It is judged by the whole survey, so that the answer is the same however the ranks share it.
    """
    grid, sources = scene.field_grid, len(scene.survey.sources)
    bottom, top = grid.edges[1][[0, -1]]
    beds = sum(bed.z[0] < top and bed.z[1] > bottom for bed in scene.background.beds)
    sweep = 4 * grid.size * modes + 7 * beds * modes**2
    is_cheaper = grid.size**2 * (grid.size / 3 + sources) < _SWEEPS * sweep * sources
    return grid.size <= _SMALL or (grid.size <= _LARGEST_FACTORED and is_cheaper)


def sample_type(accuracy: Accuracy) -> type[np.complexfloating]:
    """Double unless told otherwise: a log spans many decades, and the modes are always summed in double."""
    return np.complex64 if accuracy.precision == "single" else np.complex128


def coils_of(scene: Scene) -> RealArray:
    """Every transmitter and receiver, as rows of (radius, z)."""
    return np.concatenate([_transmitters(scene), scene.survey.position])


def _transmitters(scene: Scene) -> RealArray:
    return np.array([loop.position for loop in scene.survey.sources if isinstance(loop, Loop)])


class ModeMatching(Operators):
    least_batch = LEAST_BATCH

    def __init__(self, scene: Scene, acquisition: Acquisition, dtype: type[np.complexfloating]) -> None:
        super().__init__(scene, acquisition, dtype)
        self.sampling = Sampling.of_subcells(scene.grid.shape, scene.subcells)
        self._grid = scene.field_grid
        self._loops = _transmitters(scene)[acquisition.source_indices]
        angular = 2 * math.pi * acquisition.frequency
        self._moments = 1j * angular * MU_0 * self._loops[:, 0, None, None]
        self._reference = self.background.mean()
        self._wavenumber = angular / SPEED_OF_LIGHT * np.sqrt(self._reference)

    def incident_fields(self) -> ComplexArray:
        fields = self._green.from_coils(self._loops)
        fields *= self._moments * self._wavenumber
        return fields.reshape(len(fields), -1)

    def receiver_fields(self) -> ComplexArray:
        fields = self._green.from_coils(self.acquisition.positions)
        fields *= self._wavenumber
        return fields.reshape(len(fields), -1)

    def domain(self, contrast_sources: ComplexArray) -> ComplexArray:
        if self._grid.size <= _SMALL:
            return contrast_sources @ self._matrix
        return self._swept(contrast_sources)

    def domain_matrix(self) -> ComplexArray:
        return self._matrix

    def prefers_direct_solve(self, count: int) -> bool:
        return is_worth_factoring(self.scene, self._green.modes)

    def cell_fields(self, fields: ComplexArray, permittivity: ComplexArray) -> ComplexArray:
        """The incident part, which varies fastest, is computed at the centres rather than interpolated."""
        grid, fine = self.scene.grid, self._grid
        scale = self._wavenumber * np.sqrt(np.outer(ring_areas(fine), fine.widths[1]))
        means = (fields - self.incident).reshape(-1, *fine.shape) / scale
        incident = self._green.at_points(self._loops, *grid.centres) * self._moments
        return (incident + grid.at_centres(means, self.scene.subcells)).astype(self.dtype, copy=False)

    def contrast(self, permittivity: ComplexArray) -> ComplexArray:
        return (permittivity - self.background) / self._reference

    def contrast_slope(self, first: ComplexArray, second: ComplexArray) -> ComplexArray:
        return np.full(self.background.shape, 1 / self._reference)

    @cached_property
    def _green(self) -> GreensFunction:
        """The mesh suits the whole survey, so that the answer is the same however the ranks share it."""
        layering = Layering.of(self.scene.background, self.acquisition.frequency)
        return GreensFunction(layering, choose_mesh(layering, self._grid, coils_of(self.scene)), self._grid)

    @cached_property
    def _matrix(self) -> ComplexArray:
        matrix = self._swept(np.eye(self._grid.size, dtype=self.dtype))
        matrix += matrix.T
        matrix /= 2
        return matrix

    def _swept(self, contrast_sources: ComplexArray) -> ComplexArray:
        fields = self._green.from_cells(contrast_sources.reshape(-1, *self._grid.shape))
        fields *= self._wavenumber**2
        return fields.reshape(contrast_sources.shape).astype(self.dtype, copy=False)
