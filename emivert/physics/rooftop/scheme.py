"""The volume integral equation for the flux density:  d = E_inc + ∇ × g ∗ ∇ × (χ d).

Here d = (ε̃/ε̃_b) E is D scaled to the background, χ = 1 - ε̃_b/ε̃, and g is Helmholtz's Green's function.
d is a sum of rooftops, one on each face, so its normal component is continuous (Lam, 2009; Zwamborn and van
den Berg, 1992). The rooftops' mass matrix is lumped, which leaves on each face the mean χ of its two cells,
and both curls are differences between faces and edges. G_D is then one scalar convolution a plane of axes.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from emivert.model import antennas
from emivert.model.cuts import edges_of_image
from emivert.model.scene import Scene
from emivert.model.survey import PlaneWave, Source
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.numerics.communicator import Communicator
from emivert.numerics.low_rank import LowRank
from emivert.numerics.threads import parallel_map
from emivert.physics.acquisition import Acquisition
from emivert.physics.contrast import SampleContrast
from emivert.physics.equivalent_sources import EquivalentSources, node_counts
from emivert.physics.integral import IntegralPhysics
from emivert.physics.operators import Condenser, Domain, Operators, Sampling
from emivert.physics.protocol import Accuracy
from emivert.physics.rooftop.cut_faces import METAL, with_edges
from emivert.physics.rooftop.faces import Faces
from emivert.physics.rooftop.feasibility import clearance, is_dense_faster, precision, rounding
from emivert.physics.rooftop.flux import Flux
from emivert.physics.rooftop.kernel import dispersion
from emivert.physics.rooftop.loop_system import LoopSystem

_VALUES_AT_ONCE = 2**14
_WORTH_CONDENSING = 0.6


class Rooftops(Operators):
    """What space and the plane have in common. A subclass gives the fields of its sources and receivers."""

    def __init__(
        self, scene: Scene, acquisition: Acquisition, dtype: type[np.complexfloating], edges: bool
    ) -> None:
        """With `edges`, a field solve infers them in a medium that comes without its cuts."""
        super().__init__(scene, acquisition, dtype)
        self._infers_edges = edges
        self.faces = Faces(scene.field_grid)
        self._samples = [self.faces.coordinates(axis) for axis in self.faces.axes]
        self.wavenumber = scene.background.material.wavenumber(acquisition.frequency)
        self.rounding = rounding(self.faces, dtype)
        average = self.faces.average()
        subcells = Sampling.of_subcells(scene.grid.shape, scene.subcells).matrix
        self.sampling = Sampling(average if subcells is None else average @ subcells)
        self.flux = Flux(self.faces, self.wavenumber, dtype)

    @classmethod
    def physics(cls, scene: Scene, accuracy: Accuracy, comm: Communicator) -> IntegralPhysics:
        make = partial(cls, scene, dtype=precision(Faces(scene.field_grid), accuracy), edges=accuracy.edges)
        return IntegralPhysics(scene, comm, make, accuracy.tolerance)

    @abstractmethod
    def plane_wave_amplitude(self, wave: PlaneWave) -> Sequence[complex]:
        """Each component of E at the origin, in V/m."""

    @abstractmethod
    def point_source_weights(self, source: Source) -> ComplexArray:
        """The source's E, as a sum of the components of `response` at its position: their weights."""

    @abstractmethod
    def response(self, offsets: Sequence[RealArray], axis: int) -> ComplexArray:
        """Each component of the datum, along a new first axis, of a unit moment ∫ χ d dV along `axis`.

        The offsets lead from the moment to the receiver, in metres, and broadcast against each other.
        """

    @property
    def lattices(self) -> list[tuple[int, ...]]:
        return self.faces.shapes

    def incident_fields(self) -> ComplexArray:
        return np.array(parallel_map(self._incident, self.acquisition.sources))

    def receiver_fields(self) -> ComplexArray:
        return self._receiver_matrix(self._samples)

    def domain(self, contrast_sources: ComplexArray) -> ComplexArray:
        return self.flux(contrast_sources)

    def domain_within(self, window: tuple[slice, ...]) -> tuple[IndexArray, Domain]:
        return self.faces.within(window), Flux(
            Faces(self.faces.grid.part(window)), self.wavenumber, self.dtype
        )

    def radiate(self, contrast_sources: ComplexArray) -> ComplexArray:
        matrix, condenser = self._radiation
        return condenser.condense(contrast_sources) @ matrix.T

    def condensed_receivers(self, tolerance: float) -> tuple[LowRank, Condenser]:
        matrix, condenser = self._condensed(tolerance) if tolerance else self._radiation
        return LowRank.of(matrix, tolerance), condenser

    def _compress(self, tolerance: float) -> LowRank:
        if not tolerance or self.scene.region is not None:
            return super()._compress(tolerance)
        matrix, condenser = self.condensed_receivers(tolerance)
        return replace(matrix, basis=condenser.expand(matrix.basis))

    def prefers_direct_solve(self, count: int) -> bool:
        return is_dense_faster(self.faces, count, self.dtype)

    def factorise(self, contrast: SampleContrast) -> Callable[[ComplexArray], ComplexArray]:
        return self._loop_system.factorise(contrast.matrix)

    def contrast(self, permittivity: ComplexArray) -> ComplexArray:
        return (permittivity - self.background) / permittivity

    def full_contrast(self, permittivity: ComplexArray) -> SampleContrast:
        whole, scene, background = self.sample_contrast(permittivity), self.scene, self.background[0]
        if not (scene.cuts or self._infers_edges):
            return SampleContrast(whole)
        cells = Sampling.of_subcells(scene.grid.shape, scene.subcells).spread(permittivity)
        frequency, grid = self.acquisition.frequency, self.faces.grid
        edges = scene.cuts.at(frequency) if scene.cuts else edges_of_image(cells, grid, background)
        if not len(edges.cells):
            return SampleContrast(whole)
        contrast = with_edges(whole, self.faces, edges, cells, background)
        # The kernel's correction for waves would let the field into a metal, by a third of a cell.
        contrast.own[np.abs(1 - contrast.own) < 1 / METAL] /= dispersion(self.wavenumber, grid.spacing)
        return contrast

    def contrast_slope(self, first: ComplexArray, second: ComplexArray) -> ComplexArray:
        return self.background / (first * second)

    def contrast_curvature(self, permittivity: ComplexArray) -> ComplexArray:
        return -2 * self.background / permittivity**3

    @cached_property
    def _loop_system(self) -> LoopSystem:
        return LoopSystem(self.faces, Flux(self.faces, self.wavenumber, np.complex128))

    @cached_property
    def _radiation(self) -> tuple[ComplexArray, Condenser]:
        return self._condensed(10 * float(np.finfo(self.dtype).eps))

    def _condensed(self, tolerance: float) -> tuple[ComplexArray, Condenser]:
        counts = node_counts(self.faces.grid, self.acquisition.positions, self.wavenumber, tolerance)
        sources = EquivalentSources(self._samples, counts, self.dtype)
        if sources.size > _WORTH_CONDENSING * self.faces.size:
            return self.receivers, Condenser()
        return sources.matrix(self._receiver_matrix(sources.blocks)), sources

    def _receiver_matrix(self, blocks: list[list[RealArray]]) -> ComplexArray:
        """The response of each receiver to one cell's source at each point of a block for each component."""
        positions, position_of_row = np.unique(self.acquisition.positions, axis=0, return_inverse=True)
        position_of_row = position_of_row.ravel()
        columns = sum(math.prod(map(len, block)) for block in blocks)
        matrix = np.empty((len(position_of_row), columns), self.dtype)
        volume = math.prod(self.faces.grid.spacing)
        along = antennas.directions(self.scene.survey.sources, self.acquisition.components)

        def fill(chosen: IndexArray) -> None:
            rows = np.flatnonzero(np.isin(position_of_row, chosen))
            responses = volume * self._responses(positions[chosen], blocks)
            for row in rows:
                matrix[row] = along[row, : len(responses)] @ responses[:, position_of_row[row] - chosen[0]]

        batches = min(len(positions), math.ceil(len(positions) * columns / len(blocks) / _VALUES_AT_ONCE))
        parallel_map(fill, np.array_split(np.arange(len(positions)), batches))
        return matrix

    def _responses(self, positions: RealArray, blocks: list[list[RealArray]]) -> ComplexArray:
        """As (component, position, point). Beside an antenna, where nothing may scatter, they are 0."""
        parts = []
        for axis, block in enumerate(blocks):
            columns = positions.T.reshape(*positions.T.shape, *[1] * len(block))
            offsets = [x - y for x, y in zip(columns, np.ix_(*block), strict=True)]
            with np.errstate(divide="ignore", invalid="ignore"):
                part = self.response(offsets, axis)
            if self.scene.region is not None:
                part[:, sum(offset**2 for offset in offsets) < clearance(self.faces.grid) ** 2] = 0
            parts.append(part.reshape(len(part), len(positions), -1))
        return np.concatenate(parts, axis=2)

    def _incident(self, source: Source) -> ComplexArray:
        if not isinstance(source, PlaneWave):
            responses = self._responses(np.array([source.position]), self._samples)[:, 0]
            return (self.point_source_weights(source) @ responses).astype(self.dtype)
        amplitudes = zip(self.plane_wave_amplitude(source), self._samples, strict=True)
        parts = [self.plane_wave(source, block, amplitude).ravel() for amplitude, block in amplitudes]
        return np.concatenate(parts)

    def plane_wave(self, wave: PlaneWave, block: Sequence[RealArray], amplitude: complex) -> ComplexArray:
        """amplitude · exp(ik direction·r) at the points with the given coordinates along each axis."""
        field = np.array(amplitude, complex)
        for cosine, coordinates in zip(wave.direction, block, strict=True):
            field = np.multiply.outer(field, np.exp(1j * self.wavenumber * cosine * coordinates))
        return field.astype(self.dtype)
