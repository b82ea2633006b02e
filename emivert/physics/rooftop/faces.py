"""The faces of an even grid, each of which carries one rooftop, and the curl that takes them to the edges.

A field is flat: the x component on the faces normal to x, then y, then z. Its curl circulates in each plane
of two axes: three in space, and one in 2-D, where the edges are the grid's nodes.
"""

import math
from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np
import scipy

from emivert.model.grid import Grid
from emivert.numerics.arrays import Array, ComplexArray, IndexArray, RealArray


def along(axis: int, part: slice | int) -> tuple[slice | int, ...]:
    """The index that picks `part` of one axis of the grid, in an array of (count, *grid)."""
    return (*[slice(None)] * (axis + 1), part)


_LOWER, _UPPER = slice(-1), slice(1, None)


class Faces:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.axes = range(len(grid.axes))
        self.planes = list(combinations(self.axes, 2))
        self.shapes = [self._widened(axis) for axis in self.axes]
        self.nodes = self._widened(*self.axes)
        self._starts = np.cumsum([0, *map(math.prod, self.shapes)])
        self.size = int(self._starts[-1])

    def coordinates(self, normal: int) -> list[RealArray]:
        """Where the faces normal to one axis have their centres, along each axis, in metres."""
        return [(self.grid.edges if axis == normal else self.grid.centres)[axis] for axis in self.axes]

    def split(self, fields: Array) -> list[Array]:
        """Views of each component of (count, samples) fields, as (count, *shape of its faces)."""
        spans = zip(self._starts[:-1], self._starts[1:], self.shapes, strict=True)
        return [fields[:, start:stop].reshape(-1, *shape) for start, stop, shape in spans]

    def at_centres(self, fields: ComplexArray) -> ComplexArray:
        """The rooftops' values at the cells' centres, as (count, component, *grid)."""
        parts = enumerate(self.split(fields))
        return np.stack([(part[along(a, _LOWER)] + part[along(a, _UPPER)]) / 2 for a, part in parts], axis=1)

    def around(self, cells: IndexArray) -> IndexArray:
        """The samples on the lower and the upper face of these cells along each axis, as (cells, faces)."""
        index = np.array(np.unravel_index(cells, self.grid.shape))
        steps = np.eye(len(index), dtype=int)[..., None]
        return np.column_stack(
            [
                self._starts[axis]
                + np.ravel_multi_index(tuple(index + side * steps[axis]), self.shapes[axis])
                for axis in self.axes
                for side in (0, 1)
            ]
        )

    def beside(self, samples: IndexArray) -> tuple[IndexArray, IndexArray]:
        """The axis normal to each of these faces, and its (lower, upper) cell, or -1 outside the grid."""
        return np.searchsorted(self._starts, samples, "right") - 1, self._cells_beside()[:, samples].T

    def within(self, window: tuple[slice, ...]) -> IndexArray:
        """The samples on the faces of a block of cells, in the order that a grid of that block gives them."""
        parts = self.split(np.arange(self.size)[None])
        return np.concatenate(
            [
                part[0][*(slice(s.start, s.stop + (axis == normal)) for axis, s in enumerate(window))].ravel()
                for normal, part in enumerate(parts)
            ]
        )

    def curl(self, fields: ComplexArray) -> ComplexArray:
        """∂_a w_b - ∂_b w_a in each plane (a, b), as (count, plane, *nodes), with w = 0 outside."""
        parts = self.split(fields)
        curls = np.zeros((len(fields), len(self.planes), *self.nodes), fields.dtype)
        for curl, (a, b) in zip(self._on_edges(curls), self.planes, strict=True):
            for axis, part, sign in ((a, parts[b], 1), (b, parts[a], -1)):
                scaled = part * (sign / self.grid.spacing[axis])
                curl[along(axis, _LOWER)] += scaled
                curl[along(axis, _UPPER)] -= scaled
        return curls

    def curl_transposed(self, curls: ComplexArray) -> ComplexArray:
        """The transpose of `curl`, which is the curl from the edges back to the faces."""
        fields = np.zeros((len(curls), self.size), curls.dtype)
        parts = self.split(fields)
        for curl, (a, b) in zip(self._on_edges(curls), self.planes, strict=True):
            for axis, part, sign in ((a, parts[b], 1), (b, parts[a], -1)):
                difference = curl[along(axis, _LOWER)] - curl[along(axis, _UPPER)]
                difference *= sign / self.grid.spacing[axis]
                part += difference
        return fields

    def average(self) -> Any:
        """The mean of the two cells beside each face, as a sparse (samples, cells) array. Outside is zero."""
        beside = self._cells_beside()
        inside = beside >= 0
        columns = beside.T[inside.T]
        starts = np.append(0, np.cumsum(inside[0].astype(np.int32) + inside[1]))
        return scipy.sparse.csr_array((np.full(len(columns), 0.5, np.float32), columns, starts))

    def loops(self) -> Any:
        """A basis of the fields with no divergence in any cell, as a sparse (loops, samples) array.

        Each circles one edge. The edges of a tree that joins all the nodes add nothing new, and are left out.
        """

        def curl_of(normal: int, axis: int) -> Any:
            factors = [scipy.sparse.eye_array(n) for n in self.shapes[normal]]
            n = self.grid.shape[axis]
            factors[axis] = scipy.sparse.diags_array([1.0, -1.0], offsets=[0, -1], shape=(n + 1, n))
            return reduce(scipy.sparse.kron, factors) * (min(self.grid.spacing) / self.grid.spacing[axis])

        blocks = [
            [curl_of(b, a) if c == b else -curl_of(a, b) if c == a else None for c in self.axes]
            for a, b in self.planes
        ]
        kept = [np.ones(self._widened(*plane), bool) for plane in self.planes]
        if len(self.planes) == 1:
            kept[0][0, 0] = False
        else:
            # All the edges along z, those along y in the bottom plane, and one row along x.
            kept[0][:] = kept[1][:, :, 0] = kept[2][:, 0, 0] = False
        curl = scipy.sparse.block_array(blocks, format="csr")
        curl.eliminate_zeros()
        return curl[np.concatenate([mask.ravel() for mask in kept])]

    def _cells_beside(self) -> IndexArray:
        cells = np.arange(self.grid.size, dtype=np.int32).reshape(1, *self.grid.shape)
        beside = np.full((2, self.size), -1, np.int32)
        for axis, part in enumerate(self.split(beside)):
            part[:1][along(axis, _UPPER)] = part[1:][along(axis, _LOWER)] = cells
        return beside

    def _widened(self, *axes: int) -> tuple[int, ...]:
        return tuple(n + (axis in axes) for axis, n in enumerate(self.grid.shape))

    def _on_edges(self, curls: ComplexArray) -> list[ComplexArray]:
        """Each plane's array without its spare layer: along an edge there is one edge fewer than nodes."""
        shapes = (self._widened(*plane) for plane in self.planes)
        return [curls[:, i][:, *map(slice, shape)] for i, shape in enumerate(shapes)]
