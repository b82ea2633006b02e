"""The Green's function of a borehole through beds, between coils and the rings of a grid.

    (∂_ρ ρ⁻¹ ∂_ρ ρ + ∂_z² + k²) g = -δ(ρ - ρ') δ(z - z') / ρ,

so that a loop of radius a carrying 1 A has E_φ = iωμ₀ a g. Within a layer the direct wave is
g = Σ f(ρ) f(ρ') (i / 2k_z) exp(i k_z |z - z'|), summed over its modes f; the stack adds all the others.
"""

from collections.abc import Callable, Sequence

import numpy as np

from emivert.model.grid import Grid
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.numerics.threads import parallel_map
from emivert.physics.axisymmetric.elements import Elements
from emivert.physics.axisymmetric.layering import Layering
from emivert.physics.axisymmetric.mesh import Mesh
from emivert.physics.axisymmetric.slab import Slab
from emivert.physics.axisymmetric.stack import Stack, Waves, travel

BATCH_BYTES = 1 << 20
"""The size of one batch's modal amplitudes: a few such arrays stay in the processor's cache."""
LEAST_BATCH = 16
"""With fewer fields at once, the reflection matrices take longer to fetch than to use."""


def ring_areas(grid: Grid) -> RealArray:
    """∫ ρ dρ across each column of cells."""
    return grid.centres[0] * grid.widths[0]


class GreensFunction:
    """Coils are rows of (radius, z). Values on the grid are (count, ρ, z).

    They are the coefficients of pulses p, each constant in one cell and scaled to ∫ p² ρ dρ dz = 1.
    """

    def __init__(self, layering: Layering, mesh: Mesh, grid: Grid) -> None:
        self.modes = mesh.modes
        self._shape = grid.shape
        self._elements = elements = Elements(mesh, layering.wall)
        modes = elements.modes(layering.wavenumbers, layering.mud)
        self._stack = Stack(layering.boundaries, modes)
        layers = np.flatnonzero(np.diff(np.clip(layering.boundaries, *grid.edges[1][[0, -1]]))).tolist()
        self._slabs = [Slab(self._stack, layer, grid.edges[1]) for layer in layers]
        rings = elements.over(grid.edges[0]) / np.sqrt(ring_areas(grid))[:, None]
        self._testing = [(rings @ modes[layer].shapes).T.copy() for layer in layers]
        self._exciting = [rings @ self._radiating(layer) for layer in layers]
        self._batch = max(LEAST_BATCH, BATCH_BYTES // (16 * mesh.modes * grid.shape[1]))

    def from_cells(self, densities: ComplexArray) -> ComplexArray:
        """∫∫ p g s ρ' dρ' dz' ρ dρ dz for each pulse, where the source density s is a sum of pulses."""
        return self._in_batches(self._from_cells, densities)

    def from_coils(self, coils: RealArray) -> ComplexArray:
        """∫ p g ρ dρ dz for each pulse."""
        return self._in_batches(self._from_coils, coils)

    def at_points(self, coils: RealArray, rho: RealArray, z: RealArray) -> ComplexArray:
        """g itself, at every pair of a radius and a height."""
        stack, layer_of = self._stack, self._layer_of(z)
        layers = np.unique(layer_of).tolist()
        amplitudes, entering = self._excite(coils, layers)
        shapes = self._elements.at(rho)
        values = np.empty((len(coils), len(rho), len(z)), complex)
        for layer, waves in zip(layers, entering, strict=True):
            kz, across = stack.modes[layer].wavenumbers, (shapes @ stack.modes[layer].shapes).T
            bottom, top = stack.boundaries[layer : layer + 2]
            for row in np.flatnonzero(layer_of == layer):
                field = amplitudes.get(layer, 0) * travel(kz, np.abs(z[row] - coils[:, 1]))
                if waves is not None:
                    field += waves[0] * travel(kz, z[row] - bottom) + waves[1] * travel(kz, top - z[row])
                values[:, :, row] = field @ across
        return values

    def _from_cells(self, densities: ComplexArray) -> ComplexArray:
        by_row = np.ascontiguousarray(densities.transpose(2, 0, 1), complex)
        sources = [_times(by_row[s.rows], e) for s, e in zip(self._slabs, self._exciting, strict=True)]
        entering: Sequence[Waves | None] = [None]
        if len(self._stack.modes) > 1:
            emitted = {s.layer: s.emit(own) for s, own in zip(self._slabs, sources, strict=True)}
            entering = self._stack.respond(emitted, list(emitted))
        return self._test(list(map(Slab.from_rows, self._slabs, sources, entering)))

    def _from_coils(self, coils: RealArray) -> ComplexArray:
        amplitudes, entering = self._excite(coils, [slab.layer for slab in self._slabs])
        nothing = np.zeros_like(next(iter(amplitudes.values())))
        pairs = zip(self._slabs, entering, strict=True)
        return self._test([s.from_coils(coils[:, 1], amplitudes.get(s.layer, nothing), w) for s, w in pairs])

    def _excite(
        self, coils: RealArray, layers: Sequence[int]
    ) -> tuple[dict[int, ComplexArray], Sequence[Waves | None]]:
        """The coils' direct waves by layer, and the waves that enter each of `layers` from outside."""
        stack, z = self._stack, coils[:, 1]
        shapes, layer_of = self._elements.at(coils[:, 0]), self._layer_of(z)
        amplitudes, emitted = {}, {}
        for layer in np.unique(layer_of).tolist():
            direct = amplitudes[layer] = (shapes * (layer_of == layer)[:, None]) @ self._radiating(layer)
            kz, (bottom, top) = stack.modes[layer].wavenumbers, stack.boundaries[layer : layer + 2]
            emitted[layer] = direct * travel(kz, np.abs(top - z)), direct * travel(kz, np.abs(z - bottom))
        return amplitudes, stack.respond(emitted, layers) if len(stack.modes) > 1 else [None]

    def _test(self, fields: Sequence[ComplexArray]) -> ComplexArray:
        """The pulses' coefficients, from each slab's integrals of the modes over its rows."""
        by_row = np.zeros((self._shape[1], fields[0].shape[1], self._shape[0]), complex)
        for slab, testing, field in zip(self._slabs, self._testing, fields, strict=True):
            by_row[slab.rows] += _times(field, testing)
        return by_row.transpose(1, 2, 0)

    def _radiating(self, layer: int) -> ComplexArray:
        modes = self._stack.modes[layer]
        return modes.shapes * (0.5j / modes.wavenumbers)

    def _layer_of(self, z: RealArray) -> IndexArray:
        return np.searchsorted(self._stack.boundaries, z) - 1

    def _in_batches(self, compute: Callable[[RealArray], ComplexArray], rows: RealArray) -> ComplexArray:
        values = np.empty((len(rows), *self._shape), complex)

        def fill(first: int) -> None:
            values[first : first + self._batch] = compute(rows[first : first + self._batch])

        parallel_map(fill, range(0, len(rows), self._batch))
        return values


def _times(stacked: ComplexArray, matrix: ComplexArray) -> ComplexArray:
    """`stacked @ matrix` as one large product rather than many small ones."""
    return (stacked.reshape(-1, len(matrix)) @ matrix).reshape(*stacked.shape[:-1], -1)
