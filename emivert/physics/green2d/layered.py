"""The Green's function of horizontal layers: that of one material, in closed form, plus a correction.

The material is the grid's own or, where the grid crosses interfaces, the one with the longest waves. Every
material's g has the same logarithmic singularity, so the correction has a continuous gradient everywhere,
even at a source on an interface. Its value at a cell's centre therefore stands for the whole cell, wherever
an interface cuts it. It is the integral over k_x of the difference of two 1-D Green's functions.
"""

from collections.abc import Callable

import numpy as np

from emivert.model.grid import Grid
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.numerics.convolution import Convolution
from emivert.numerics.row_convolution import RowConvolution
from emivert.physics.green2d import stack as layers
from emivert.physics.green2d.sommerfeld import cosine_transform
from emivert.physics.green2d.stack import Green1d, Stack, vertical_wavenumber
from emivert.physics.green2d.uniform import UniformGreen

_POINTS_AT_ONCE = 512


class LayeredGreen:
    """See `Green` for what each method returns."""

    def __init__(self, stack: Stack, grid: Grid) -> None:
        self._stack, self._grid = stack, grid
        self._layers = stack.layers_between(*grid.edges[1][[0, -1]])
        self.permittivity = complex(min(stack.permittivities[self._layers], key=abs))
        self._uniform = UniformGreen(self.permittivity, stack.frequency, grid)
        # The correction is so nearly smooth that a transform which is exact two cells away serves up close.
        self._finest = 2 * min(grid.spacing)

    @property
    def cell_strength(self) -> complex:
        return self._uniform.cell_strength

    def between(self, sources: RealArray, receivers: RealArray) -> ComplexArray:
        heights = np.sort([sources[:, 1], receivers[:, 1]], axis=0)
        offsets = abs(receivers[:, 0] - sources[:, 0])
        links, link_of_row = _distinct(np.column_stack([*heights, offsets]))
        distances = np.hypot(links[:, 1] - links[:, 0], links[:, 2])
        nearest = distances[distances > 0].min(initial=distances.max() or self._finest)
        corrections = []
        for part in np.split(links, range(_POINTS_AT_ONCE, len(links), _POINTS_AT_ONCE)):
            pairs, pair = _distinct(part[:, :2])
            table = self._correction(part[:, 2], pairs[:, 0], pairs[:, 1], nearest)
            corrections.append(table[np.arange(len(part)), pair])
        return self._uniform.between(sources, receivers) + np.concatenate(corrections)[link_of_row]

    def plane_wave(self, direction: tuple[float, ...], x: RealArray, y: RealArray) -> ComplexArray:
        return layers.plane_wave(self._stack, direction, x, y)

    def from_cells(
        self, points: RealArray, x: RealArray, y: RealArray, dtype: type[np.complexfloating]
    ) -> ComplexArray:
        fields = np.empty((len(points), len(x) * len(y)), dtype)
        for group in _lines(points):
            across, column = _distinct(points[group, 0])
            heights, row = _distinct(points[group, 1])
            first, second = np.repeat(heights, len(y)), np.tile(y, len(heights))
            nearest = max(self._finest, abs(first - second).min())
            table = self._correction(abs(x - across[:, None]).ravel(), first, second, nearest)
            correction = table.reshape(len(across), len(x), len(heights), len(y))[column, :, row]
            direct = self._uniform.from_cells(points[group], x, y, np.complex128)
            fields[group] = direct + self.cell_strength * correction.reshape(direct.shape)
        return fields

    def domain(self, dtype: type[np.complexfloating]) -> Callable[[ComplexArray], ComplexArray]:
        return self._in_one_layer(dtype) if len(self._layers) == 1 else self._across_layers(dtype)

    def _in_one_layer(self, dtype: type[np.complexfloating]) -> Convolution:
        """Between rows m and n the correction is T(|m - n|) + H(m + n), of which T(0) and T(1) may be 0.

        So the rows m = n and m + 1 = n give H, and then the rows m = 0 give T.
        """
        x, y = self._grid.centres
        sums = np.arange(2 * len(y) - 1)
        lower, upper = np.append(y[sums // 2], np.full_like(y, y[0])), np.append(y[(sums + 1) // 2], y)
        correction = self.cell_strength * self._correction(x - x[0], lower, upper, self._finest)
        mirrored, from_first = np.split(correction, [len(sums)], axis=1)
        return Convolution(self._uniform.kernel() + from_first - mirrored[:, : len(y)], dtype, mirrored)

    def _across_layers(self, dtype: type[np.complexfloating]) -> RowConvolution:
        """Each pair of rows has its own kernel, in the order (0, 0), (1, 1), ..., (0, 1), (1, 2), ..."""
        x, y = self._grid.centres
        rows = np.arange(len(y))
        apart = np.repeat(rows, len(y) - rows)
        lower = np.concatenate([rows[: len(y) - gap] for gap in rows])

        def spectrum(horizontal: ComplexArray) -> ComplexArray:
            green = Green1d(self._stack, horizontal, y)
            steps, direct = green.transfer(rows[:-1], rows[1:]), self._direct(horizontal, y - y[0])
            pairs, differences = green.at_source, []
            for gap in rows:
                differences.append(pairs - direct[gap])
                pairs = pairs[:-1] * steps[gap:]
            return np.vstack(differences)

        kernels = cosine_transform(spectrum, len(lower), x - x[0], self._stack.wavenumbers, self._finest)
        kernels *= self.cell_strength
        kernels += self._uniform.kernel()[:, apart]
        pair_of_rows = np.empty((len(y), len(y)), int)
        pair_of_rows[lower, lower + apart] = pair_of_rows[lower + apart, lower] = np.arange(len(lower))
        return RowConvolution(kernels, pair_of_rows, dtype)

    def _correction(
        self, offsets: RealArray, first: RealArray, second: RealArray, nearest: float
    ) -> ComplexArray:
        """For each offset along x and each pair of heights. It is exact from `nearest` metres apart."""
        heights, index = np.unique(np.sort([first, second], axis=0), return_inverse=True)
        lower, upper = index.reshape(2, -1)
        gaps, gap = _distinct(abs(first - second))

        def spectrum(horizontal: ComplexArray) -> ComplexArray:
            green = Green1d(self._stack, horizontal, heights)
            return green.at_source[lower] * green.transfer(lower, upper) - self._direct(horizontal, gaps)[gap]

        rising, offset = _distinct(offsets)
        return cosine_transform(spectrum, len(lower), rising, self._stack.wavenumbers, nearest)[offset]

    def _direct(self, horizontal: ComplexArray, gaps: RealArray) -> ComplexArray:
        """The 1-D Green's function of the one material, as (gaps, k_x)."""
        vertical = vertical_wavenumber(self._uniform.wavenumber, horizontal)
        return 0.5j / vertical * np.exp(1j * vertical * gaps[:, None])


def _distinct(lengths: RealArray) -> tuple[RealArray, IndexArray]:
    """The sorted values or rows that differ by more than rounding, and the place of each among them."""
    _, first, index = np.unique(lengths.round(12) + 0.0, axis=0, return_index=True, return_inverse=True)
    return lengths[first], index.ravel()


def _lines(points: RealArray) -> list[IndexArray]:
    """The points in groups that share a height, as on the ground, or an x, as in a borehole."""
    (_, column), (_, row) = (_distinct(along) for along in points.T)
    is_upright = np.bincount(column)[column] > np.bincount(row)[row]
    line = np.where(is_upright, -1 - column, row)
    groups = (np.flatnonzero(line == each) for each in np.unique(line))
    return [part for group in groups for part in np.array_split(group, -(-len(group) // _POINTS_AT_ONCE))]
