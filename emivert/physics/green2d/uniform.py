"""The Green's function of one material,  g = (i/4) H₀⁽¹⁾(k|r - r'|).

A cell's integral of g is taken over a disc of the cell's area (Richmond, 1965).
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from emivert.model.constants import SPEED_OF_LIGHT
from emivert.model.grid import Grid
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.numerics.convolution import Convolution
from emivert.numerics.threads import parallel_map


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


class UniformGreen:
    """See `Green` for what each method returns."""

    def __init__(self, permittivity: complex, frequency: float, grid: Grid) -> None:
        self.permittivity = permittivity
        self.wavenumber: complex = 2 * math.pi * frequency / SPEED_OF_LIGHT * permittivity**0.5
        self._grid = grid
        self._radius = math.sqrt(math.prod(grid.spacing) / math.pi)

    @property
    def cell_strength(self) -> complex:
        ka = self.wavenumber * self._radius
        return complex(2 * math.pi * ka * scipy.special.jv(1, ka))

    def between(self, sources: RealArray, receivers: RealArray) -> ComplexArray:
        distance = np.linalg.norm(receivers - sources, axis=1)
        return 0.25j * scipy.special.hankel1(0, self.wavenumber * distance)

    def plane_wave(self, direction: tuple[float, ...], x: RealArray, y: RealArray) -> ComplexArray:
        along_x, along_y = (1j * self.wavenumber * cosine for cosine in direction)
        return np.exp(along_x * x) * np.exp(along_y * y)

    def from_cells(
        self, points: RealArray, x: RealArray, y: RealArray, dtype: type[np.complexfloating]
    ) -> ComplexArray:
        def seen_from(point: RealArray) -> ComplexArray:
            distance = np.sqrt((x[:, None] - point[0]) ** 2 + (y - point[1]) ** 2).ravel()
            return disc_integral(self.wavenumber, self._radius, distance).astype(dtype)

        return np.array(parallel_map(seen_from, points))

    def domain(self, dtype: type[np.complexfloating]) -> Callable[[ComplexArray], ComplexArray]:
        return Convolution(self.kernel(), dtype)

    def kernel(self) -> ComplexArray:
        """G_D by the cells' offsets. A long cell is no disc, so it counts as a row of nearly square parts."""
        x, y = (centres - centres[0] for centres in self._grid.centres)
        width, height = self._grid.spacing
        across, up = (max(1, round(ratio)) for ratio in (width / height, height / width))
        radius = self._radius / math.sqrt(across * up)
        kernel = sum(
            disc_integral(self.wavenumber, radius, np.hypot(x[:, None] + dx * width, y + dy * height))
            for dx in (np.arange(across) + 0.5) / across - 0.5
            for dy in (np.arange(up) + 0.5) / up - 0.5
        )
        return np.asarray(kernel)
