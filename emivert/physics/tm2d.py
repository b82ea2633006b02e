"""Two-dimensional scattering with E along z:  E = E_inc + k² ∫ g(r, r') χ(r') E(r') dr'.

g is the Green's function of the background, which is uniform or in horizontal layers. The contrast is
χ = (ε̃ - ε̃_b) / ε̃_r, where ε̃_r is one of the background's materials and k is its wavenumber. The field is
constant in each cell.
"""

import math
from functools import cached_property
from itertools import chain

import numpy as np

from emivert.model.constants import MU_0
from emivert.model.scene import Scene
from emivert.model.survey import PlaneWave
from emivert.numerics.arrays import ComplexArray, IndexArray
from emivert.numerics.communicator import Communicator
from emivert.numerics.low_rank import LowRank
from emivert.physics.acquisition import Acquisition, acquisitions
from emivert.physics.doubts import region_doubts
from emivert.physics.equivalent_sources import EquivalentSources, node_counts
from emivert.physics.green2d import green_function
from emivert.physics.green2d.doubts import layer_doubts
from emivert.physics.integral import IntegralPhysics, working_type
from emivert.physics.operators import Condenser, Domain, Operators, Sampling
from emivert.physics.protocol import Accuracy, Footprint, Geometry

_WORTH_CONDENSING = 0.3


class TransverseMagnetic(Operators):
    def __init__(self, scene: Scene, acquisition: Acquisition, dtype: type[np.complexfloating]) -> None:
        super().__init__(scene, acquisition, dtype)
        self.sampling = Sampling.of_subcells(scene.grid.shape, scene.subcells)
        self._grid = scene.field_grid
        self._green = green_function(scene.background, acquisition.frequency, self._grid)

    def incident_fields(self) -> ComplexArray:
        (x, y), sources = self._grid.centres, self.acquisition.sources
        fields, lines = np.empty((len(sources), self._grid.size), self.dtype), {}
        for index, source in enumerate(sources):
            if isinstance(source, PlaneWave):
                fields[index] = self._green.plane_wave(source.direction, x[:, None], y).ravel()
            else:
                lines[index] = source.position
        if lines:
            # iωμ₀ g, kept finite within a cell of the source exactly as a receiver's kernel is.
            per_cell = 2j * math.pi * self.acquisition.frequency * MU_0 / self._green.cell_strength
            positions = np.array(list(lines.values()))
            fields[list(lines)] = per_cell * self._green.from_cells(positions, x, y, self.dtype)
        return fields

    def receiver_fields(self) -> ComplexArray:
        x, y = self._grid.centres
        return self._green.from_cells(self.acquisition.positions, x, y, self.dtype)

    def condensed_receivers(self, tolerance: float) -> tuple[LowRank, Condenser]:
        """The number of nodes that suffices is known only in a uniform background."""
        background, receivers = self.scene.background, self.acquisition.positions
        if tolerance and not background.beds:
            wavenumber = background.material.wavenumber(self.acquisition.frequency)
            counts = node_counts(self._grid, receivers, wavenumber, tolerance)
            if math.prod(counts) <= _WORTH_CONDENSING * self._grid.size:
                sources = EquivalentSources([self._grid.centres], counts, self.dtype)
                x, y = sources.blocks[0]
                at_nodes = self._green.from_cells(receivers, x, y, self.dtype)
                return LowRank.of(sources.matrix(at_nodes), tolerance), sources
        return super().condensed_receivers(tolerance)

    def domain(self, contrast_sources: ComplexArray) -> ComplexArray:
        return self._domain(contrast_sources)

    def domain_within(self, window: tuple[slice, ...]) -> tuple[IndexArray, Domain] | None:
        """Layers would need their integrals worked out again."""
        if self.scene.background.beds:
            return None
        part = self._grid.part(window)
        green = green_function(self.scene.background, self.acquisition.frequency, part)
        samples = np.arange(self._grid.size).reshape(self._grid.shape)[window].ravel()
        return samples, _on_rows(green.domain(self.dtype), part.shape)

    def contrast(self, permittivity: ComplexArray) -> ComplexArray:
        return (permittivity - self.background) / self._green.permittivity

    def contrast_slope(self, first: ComplexArray, second: ComplexArray) -> ComplexArray:
        return np.full_like(self.background, 1 / self._green.permittivity)

    def cell_fields(self, fields: ComplexArray, permittivity: ComplexArray) -> ComplexArray:
        return self.scene.grid.at_centres(fields.reshape(-1, *self._grid.shape), self.scene.subcells)

    @cached_property
    def _domain(self) -> Domain:
        return _on_rows(self._green.domain(self.dtype), self._grid.shape)


def _on_rows(convolution: Domain, shape: tuple[int, ...]) -> Domain:
    return lambda rows: convolution(rows.reshape(-1, *shape)).reshape(rows.shape)


def _direct_field(scene: Scene) -> ComplexArray:
    """E_z of the background alone, with its reflections. Not finite where a receiver is at its source."""
    survey = scene.survey
    field = np.empty(len(survey), complex)
    for acquisition in acquisitions(survey):
        green = green_function(scene.background, acquisition.frequency, scene.field_grid)
        origins = np.full((len(acquisition.rows), 2), np.nan)
        for index, source in enumerate(acquisition.sources):
            own = acquisition.source_of_row == index
            if isinstance(source, PlaneWave):
                rows = acquisition.rows[own]
                field[rows] = green.plane_wave(source.direction, *survey.position[rows].T)
            else:
                origins[own] = source.position
        if (is_line := np.isfinite(origins[:, 0])).any():
            rows = acquisition.rows[is_line]
            per_ampere = 2j * math.pi * acquisition.frequency * MU_0
            field[rows] = per_ampere * green.between(origins[is_line], survey.position[rows])
    return field


def _build(scene: Scene, accuracy: Accuracy, comm: Communicator) -> IntegralPhysics:
    dtype = working_type(accuracy)
    return IntegralPhysics(
        scene, comm, lambda acquisition: TransverseMagnetic(scene, acquisition, dtype), accuracy.tolerance
    )


def _footprint(scene: Scene, accuracy: Accuracy) -> Footprint:
    samples, itemsize = scene.field_grid.size, np.dtype(working_type(accuracy)).itemsize
    grid, interfaces = scene.field_grid, scene.background.interfaces
    spectra, scratch = (8 if interfaces else 4) * samples * itemsize, 40 * samples * itemsize
    if any(grid.edges[1][0] < height < grid.edges[1][-1] for height in interfaces):
        # Each pair of rows has a kernel. Half of them are worked out, in about four arrays of doubles.
        pairs = samples * grid.shape[1]
        spectra, scratch = pairs * itemsize, scratch + 2 * pairs * np.dtype(complex).itemsize
    return Footprint(samples, itemsize, spectra * len(scene.survey.frequencies) + scratch)


GEOMETRY = Geometry(
    kind="tm2d",
    axes=("x", "y"),
    datum="scattered E_z",
    units="V/m",
    sources=("plane_wave", "line_source"),
    direct_field=_direct_field,
    background_parts=("layers",),
    build=_build,
    doubts=lambda scene, target, refine: chain(region_doubts(scene, target, refine), layer_doubts(scene)),
    footprint=_footprint,
)
