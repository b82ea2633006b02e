"""Two-dimensional scattering with E along z:  E = E_inc + k² ∫ (i/4) H₀⁽¹⁾(k|r - r'|) χ(r') E(r') dr'.

The contrast is χ = ε̃/ε̃_b - 1. The field is constant in each cell, and the kernel is integrated over a disc
of the cell's area (Richmond, 1965).
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from emivert.model.constants import MU_0
from emivert.model.scene import Scene
from emivert.model.survey import PlaneWave, Source
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.numerics.communicator import Communicator
from emivert.numerics.convolution import Convolution
from emivert.numerics.low_rank import LowRank
from emivert.numerics.threads import parallel_map
from emivert.physics.acquisition import Acquisition
from emivert.physics.equivalent_sources import EquivalentSources, node_counts
from emivert.physics.integral import IntegralPhysics, working_type
from emivert.physics.operators import Condenser, Operators, Sampling
from emivert.physics.protocol import Accuracy, Footprint, Geometry

_WORTH_CONDENSING = 0.3


def disc_integral(wavenumber: complex, radius: float, distance: RealArray) -> ComplexArray:
    """k² ∫ (i/4) H₀⁽¹⁾ over a disc, seen from each distance to its centre, inside or out."""
    special, ka = scipy.special, wavenumber * radius
    kr = (wavenumber if wavenumber.imag else wavenumber.real) * np.maximum(distance, radius)
    hankel = special.hankel1(0, kr) if wavenumber.imag else special.j0(kr) + 1j * special.y0(kr)
    values = 0.5j * math.pi * ka * special.jv(1, ka) * hankel
    inside = distance < radius
    if inside.any():
        standing = special.jv(0, wavenumber * distance[inside])
        values[inside] = 0.5j * math.pi * ka * special.hankel1(1, ka) * standing - 1
    return values


class TransverseMagnetic(Operators):
    def __init__(self, scene: Scene, acquisition: Acquisition, dtype: type[np.complexfloating]) -> None:
        super().__init__(scene, acquisition, dtype)
        self.sampling = Sampling.of_subcells(scene.grid.shape, scene.subcells)
        self._grid = scene.field_grid
        self._wavenumber = scene.background.material.wavenumber(acquisition.frequency)
        self._radius = math.sqrt(math.prod(self._grid.spacing) / math.pi)

    def incident_fields(self) -> ComplexArray:
        return np.array(parallel_map(self._incident, self.acquisition.sources))

    def receiver_fields(self) -> ComplexArray:
        return self._receiver_matrix(self._grid.centres)

    def condensed_receivers(self, tolerance: float) -> tuple[LowRank, Condenser]:
        if tolerance:
            counts = node_counts(self._grid, self.acquisition.positions, self._wavenumber, tolerance)
            if math.prod(counts) <= _WORTH_CONDENSING * self._grid.size:
                sources = EquivalentSources([self._grid.centres], counts, self.dtype)
                return LowRank.of(sources.matrix(self._receiver_matrix(*sources.blocks)), tolerance), sources
        return super().condensed_receivers(tolerance)

    def domain(self, contrast_sources: ComplexArray) -> ComplexArray:
        on_grid = contrast_sources.reshape(-1, *self._grid.shape)
        return self._convolution(on_grid).reshape(contrast_sources.shape)

    def cell_fields(self, fields: ComplexArray, permittivity: ComplexArray) -> ComplexArray:
        return self.scene.grid.at_centres(fields.reshape(-1, *self._grid.shape), self.scene.subcells)

    @cached_property
    def _convolution(self) -> Convolution:
        """A long cell is far from a disc, so it counts as a row of nearly square parts."""
        x, y = (centres - centres[0] for centres in self._grid.centres)
        width, height = self._grid.spacing
        across, up = (max(1, round(ratio)) for ratio in (width / height, height / width))
        radius = self._radius / math.sqrt(across * up)
        kernel = sum(
            disc_integral(self._wavenumber, radius, np.hypot(x[:, None] + dx * width, y + dy * height))
            for dx in (np.arange(across) + 0.5) / across - 0.5
            for dy in (np.arange(up) + 0.5) / up - 0.5
        )
        return Convolution(np.asarray(kernel), self.dtype)

    def _receiver_matrix(self, cells: Sequence[RealArray]) -> ComplexArray:
        return np.array(
            parallel_map(lambda point: self._seen_from(point, *cells), self.acquisition.positions)
        )

    def _seen_from(self, point: RealArray, x: RealArray, y: RealArray) -> ComplexArray:
        distance = np.sqrt((x[:, None] - point[0]) ** 2 + (y - point[1]) ** 2).ravel()
        return disc_integral(self._wavenumber, self._radius, distance).astype(self.dtype)

    def _incident(self, source: Source) -> ComplexArray:
        if isinstance(source, PlaneWave):
            along = zip(source.direction, self._grid.centres, strict=True)
            x, y = (np.exp(1j * self._wavenumber * cosine * centres) for cosine, centres in along)
            return np.outer(x, y).astype(self.dtype).ravel()
        # -(ωμ₀/4) H₀⁽¹⁾(kr), kept finite within a cell of the source exactly as a receiver's kernel is.
        ka = self._wavenumber * self._radius
        strength = -2 * math.pi * self.acquisition.frequency * MU_0 / 4
        per_disc = complex(strength / (0.5j * math.pi * ka * scipy.special.jv(1, ka)))
        return per_disc * self._seen_from(np.array(source.position), *self._grid.centres)


def _build(scene: Scene, accuracy: Accuracy, comm: Communicator) -> IntegralPhysics:
    dtype = working_type(accuracy)
    return IntegralPhysics(
        scene, comm, lambda acquisition: TransverseMagnetic(scene, acquisition, dtype), accuracy.tolerance
    )


def _footprint(scene: Scene, accuracy: Accuracy) -> Footprint:
    samples, itemsize = scene.field_grid.size, np.dtype(working_type(accuracy)).itemsize
    spectra = 4 * samples * itemsize * len(scene.survey.frequencies)
    return Footprint(samples, itemsize, spectra + 40 * samples * itemsize)


GEOMETRY = Geometry(
    kind="tm2d",
    axes=("x", "y"),
    datum="scattered E_z",
    units="V/m",
    sources=("plane_wave", "line_source"),
    build=_build,
    mistakes=lambda scene: [],
    footprint=_footprint,
)
