"""The cells that edges cut, for the fields that a mean permittivity does not serve.

A field along an edge sees the mean of ε̃, but one across it sees the mean of 1/ε̃ (Kottke, Farjadpour and
Johnson, 2008). A target's shapes say where its edges are. In an image they are inferred.
"""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from emivert.model.grid import Grid
from emivert.model.medium import Medium
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray

_FAINTEST, _STEEPEST = 1e-4, 20.0
"""An image's edge counts if it changes 1/ε̃ by the first share, and ε̃ by less than the second factor."""


class Edges(NamedTuple):
    """At one frequency. A cell is taken to hold two materials, ε̃ = `least` and ε̃ = `least` + `jump`."""

    cells: IndexArray
    normals: RealArray
    halves: ComplexArray
    least: ComplexArray
    jump: ComplexArray

    def inverses(self) -> ComplexArray:
        """The mean of 1/ε̃ over each of the `halves`."""
        least, jump = self.least[:, None], self.jump[:, None]
        share = _share(self.halves - least, jump)
        return 1 / self.halves + share * (1 - share) * jump**2 / (
            least * (least + jump) * (least + share * jump)
        )


@dataclass(frozen=True, eq=False)
class Cuts:
    cells: IndexArray
    """Flat indices in the grid."""
    normals: RealArray
    """Of the edge in each, as unit vectors in (cells, axes)."""
    halves: Medium
    """The means over the lower and the upper half along each axis, as (cells, 2 · axes)."""
    points: Medium
    """What lies at the corners and between them, as (cells, points)."""

    def at(self, frequency: float) -> Edges:
        halves, points = (
            each.complex_permittivity(frequency).reshape(len(self.cells), -1)
            for each in (self.halves, self.points)
        )
        return Edges(self.cells, self.normals, halves, *_most_unlike(points))


def edges_of_image(permittivity: ComplexArray, grid: Grid, outside: complex) -> Edges:
    """A cell that lies between the extremes of its neighbours holds those two, parted by a plane.

    The plane faces along the image's gradient (Youngs, 1982). A cell in a block or at a peak is whole.
    """
    axes = range(len(grid.shape))
    padded = np.pad(permittivity.reshape(grid.shape), 1, constant_values=outside)
    around = np.lib.stride_tricks.sliding_window_view(padded, [3 for _ in axes]).reshape(grid.size, -1)
    least, jump = _most_unlike(around)
    share, ratio = _share(permittivity - least, jump), np.abs(jump / least)
    cells = np.flatnonzero((share * (1 - share) * ratio**2 > _FAINTEST) & (ratio < _STEEPEST))

    mean, difference = np.array([[1, 2, 1], [-1, 0, 1]])
    sobel = [reduce(np.kron, (difference if other == axis else mean for other in axes)) for axis in axes]
    slopes = (around[cells] / jump[cells, None]).real @ np.transpose(sobel)
    is_sloped = np.linalg.norm(slopes, axis=1) > 1e-6
    cells, slopes = cells[is_sloped], slopes[is_sloped]

    # Within a cell, the distance from the plane is taken to be spread evenly, with its true variance.
    tilts, share = _unit(slopes), share[cells, None]
    lower, upper = (
        np.clip(0.5 + (share - 0.5 + side * tilts / 4) / np.sqrt(1 - 0.75 * tilts**2), 0, 1)
        for side in (-1, 1)
    )
    room = np.minimum(share, 1 - share)
    change = np.clip((upper - lower) / 2, -room, room).repeat(2, axis=1) * np.tile([-1, 1], len(axes))
    halves = permittivity[cells, None] + change * jump[cells, None]
    return Edges(cells, _unit(slopes / grid.spacing), halves, least[cells], jump[cells])


def _most_unlike(points: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """In each row, the least value, and the way from it to the farthest."""
    rows = np.arange(len(points))
    least = points[rows, np.abs(points).argmin(axis=1)]
    return least, points[rows, np.abs(points - least[:, None]).argmax(axis=1)] - least


def _share(rise: ComplexArray, jump: ComplexArray) -> RealArray:
    return (rise / np.where(jump, jump, np.inf)).real.clip(0, 1)


def _unit(vectors: RealArray) -> RealArray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
