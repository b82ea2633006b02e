"""A rectilinear grid of cells."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from emivert.numerics.arrays import Array, IndexArray, RealArray


@dataclass(frozen=True, eq=False)
class Grid:
    """Named axes, and the rising cell edges along each, in metres. The first and the last may be infinite."""

    axes: tuple[str, ...]
    edges: tuple[RealArray, ...]

    @classmethod
    def even(cls, extents: Mapping[str, Sequence[float]], cells: Sequence[int]) -> Self:
        """Equal cells between each axis's minimum and maximum."""
        spans = zip(extents.values(), cells, strict=True)
        return cls(tuple(extents), tuple(np.linspace(low, high, n + 1) for (low, high), n in spans))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(edges) - 1 for edges in self.edges)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def finite_edges(self) -> tuple[RealArray, ...]:
        """An infinite cell is cut to its neighbour's width, or else 1 m. Centres and widths follow these."""
        return tuple(map(_finite, self.edges))

    @property
    def centres(self) -> tuple[RealArray, ...]:
        return tuple((edges[:-1] + edges[1:]) / 2 for edges in self.finite_edges)

    @property
    def widths(self) -> tuple[RealArray, ...]:
        return tuple(np.diff(edges) for edges in self.finite_edges)

    @property
    def spacing(self) -> tuple[float, ...]:
        """The mean width of a cell along each axis."""
        return tuple(float(edges[-1] - edges[0]) / (len(edges) - 1) for edges in self.finite_edges)

    def points(self) -> RealArray:
        """The cells' centres as (cells, axes), the last axis varying fastest."""
        return np.stack(np.meshgrid(*self.centres, indexing="ij"), axis=-1).reshape(self.size, -1)

    def contains(self, points: RealArray) -> Array:
        """Which of the (n, axes) points lie inside the grid or on its boundary."""
        low, high = np.array([edges[[0, -1]] for edges in self.edges]).T
        return ((points >= low) & (points <= high)).all(axis=-1)

    def cells_at(self, points: RealArray) -> tuple[IndexArray, ...]:
        """Along each axis, the index of the cell that holds each point, or of the nearest."""
        return tuple(np.searchsorted(e[1:-1], x) for e, x in zip(self.edges, points.T, strict=True))

    def part(self, window: tuple[slice, ...]) -> Self:
        """The block of cells that the slices pick."""
        return type(self)(
            self.axes, tuple(e[s.start : s.stop + 1] for e, s in zip(self.edges, window, strict=True))
        )

    def refined(self, factor: int) -> Self:
        """The same region with each finite cell cut into `factor` parts along every axis."""
        cuts, finer = np.arange(factor) / factor, []
        for edges in self.edges:
            e = edges[np.isfinite(edges)]
            within = (e[:-1, None] + np.diff(e)[:, None] * cuts).ravel()
            finer.append(np.concatenate([edges[edges == -np.inf], within, e[-1:], edges[edges == np.inf]]))
        return type(self)(self.axes, tuple(finer))

    def at_centres(self, fine: Array, factor: int) -> Array:
        """Values on `refined(factor)`, in the trailing axes, interpolated to this grid's centres."""
        if factor == 1:
            return fine
        for axis in range(-len(self.axes), 0):
            first = np.arange(self.shape[axis]) * factor
            fine = (fine.take(first + (factor - 1) // 2, axis) + fine.take(first + factor // 2, axis)) / 2
        return fine


def _finite(edges: RealArray) -> RealArray:
    inner = edges[np.isfinite(edges)] if np.isfinite(edges).any() else np.zeros(1)
    first, last = np.diff(inner)[[0, -1]] if len(inner) > 1 else (1.0, 1.0)
    return np.nan_to_num(edges, neginf=inner[0] - first, posinf=inner[-1] + last)
