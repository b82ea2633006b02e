"""The rows of samples that lie in one layer, and the integrals of each mode over them in z.

Over a row of thickness t, with x = i k_z t (Yang and Nie, 2000),

    ∫ exp(i k_z z) dz = t (eˣ - 1) / x,        ∫∫ exp(i k_z |z - z'|) dz dz' = 2 t² (eˣ - 1 - x) / x².

Each integration is against a pulse of unit norm over the whole row. Between rows a mode is only multiplied
by eˣ, so one sweep up and one down join every pair of rows.
"""

import numpy as np

from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.physics.axisymmetric.stack import Stack, Waves, travel


class Slab:
    """Amplitudes are (rows, count, modes). A row that a bed boundary cuts is partly in each of two slabs."""

    def __init__(self, stack: Stack, layer: int, edges: RealArray) -> None:
        """`edges` are those of all the rows, in z."""
        self.layer = layer
        bottom, top = stack.boundaries[layer : layer + 2]
        clipped = np.clip(edges, bottom, top)
        first, last = np.flatnonzero(np.diff(clipped))[[0, -1]]
        self.rows = slice(first, last + 1)
        self._edges = clipped[first : last + 2]
        self._kz = kz = stack.modes[layer].wavenumbers

        thickness = np.diff(self._edges)
        self._crossing = travel(kz, thickness)
        self._pulse = np.diff(edges)[self.rows, None] ** -0.5
        self._integral = (self._over(thickness) * self._pulse)[:, None]
        self._own = (2 * (self._over(thickness) - thickness[:, None]) / (1j * kz) * self._pulse**2)[:, None]
        self._from_bottom = travel(kz, self._edges[:-1] - bottom)
        self._from_top = travel(kz, top - self._edges[1:])

    def emit(self, sources: ComplexArray) -> Waves:
        """What sources spread evenly over the rows send straight to the layer's top and bottom."""
        integral = self._integral[:, 0]
        rising = np.einsum("rcm,rm->cm", sources, integral * self._from_top)
        return rising, np.einsum("rcm,rm->cm", sources, integral * self._from_bottom)

    def from_rows(self, sources: ComplexArray, entering: Waves | None) -> ComplexArray:
        """The integral over each row of the field of such sources. Overwrites them."""
        rising, falling = np.empty((2, *sources.shape), complex)
        np.multiply(sources[:-1], self._integral[:-1], out=rising[1:])
        np.multiply(sources[1:], self._integral[1:], out=falling[:-1])
        rising[0] = falling[-1] = 0
        sources *= self._own
        sources += self._sweep(rising, falling, entering)
        return sources

    def from_coils(self, z: RealArray, amplitudes: ComplexArray, entering: Waves | None) -> ComplexArray:
        """The same for coils, whose (count, modes) amplitudes are zero unless they are in this layer."""
        rows, coils = len(self._crossing), np.arange(len(z))
        row = np.searchsorted(self._edges, z) - 1
        above, below = np.minimum(row + 1, rows), np.maximum(row, 0)
        up, down = np.abs(self._edges[above] - z), np.abs(z - self._edges[below])
        rising, falling = np.zeros((2, rows + 1, *amplitudes.shape), complex)
        rising[above, coils] = amplitudes * travel(self._kz, up)
        falling[below, coils] = amplitudes * travel(self._kz, down)
        fields = self._sweep(rising[:-1], falling[1:], entering)
        among = (row >= 0) & (row < rows)
        around = self._over(up[among]) + self._over(down[among])
        fields[row[among], among] += amplitudes[among] * around * self._pulse[row[among]]
        return fields

    def _sweep(self, rising: ComplexArray, falling: ComplexArray, entering: Waves | None) -> ComplexArray:
        """Row integrals, from the waves that start up from each row's bottom and down from its top."""
        if entering is not None:
            rising[0] += entering[0] * self._from_bottom[0]
            falling[-1] += entering[1] * self._from_top[-1]
        for row in range(1, len(rising)):
            rising[row] += rising[row - 1] * self._crossing[row - 1]
        for row in range(len(falling) - 1, 0, -1):
            falling[row - 1] += falling[row] * self._crossing[row]
        rising += falling
        rising *= self._integral
        return rising

    def _over(self, thickness: RealArray) -> ComplexArray:
        return np.expm1(1j * self._kz * thickness[:, None]) / (1j * self._kz)
