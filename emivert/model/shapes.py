"""Shapes, each of which says what share of a cell it covers. Lengths are in metres."""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Protocol

import numpy as np

from emivert.numerics.arrays import Array, RealArray

Span = tuple[float, float]
UNBOUNDED = (-math.inf, math.inf)


@dataclass(frozen=True)
class Cells:
    """Boxes, given along each axis by arrays that broadcast against those of the other axes."""

    low: tuple[RealArray, ...]
    high: tuple[RealArray, ...]
    sample: tuple[RealArray, ...]
    """The centre of the model cell that each is a part of."""

    def overlap(self, axis: int, span: Span) -> RealArray:
        """The share of each cell's width that lies in a span."""
        low, high = self.low[axis], self.high[axis]
        return (np.clip(high, *span) - np.clip(low, *span)) / (high - low)

    def scaled(self, factor: float) -> "Cells":
        """Each about its own centre."""
        growth = [(factor - 1) / 2 * (high - low) for low, high in zip(self.low, self.high, strict=True)]
        return Cells(
            tuple(map(np.subtract, self.low, growth)), tuple(map(np.add, self.high, growth)), self.sample
        )

    def moved(self, axis: int, distance: RealArray) -> "Cells":
        low, high = (
            (*side[:axis], side[axis] + distance, *side[axis + 1 :]) for side in (self.low, self.high)
        )
        return Cells(low, high, self.sample)


class Shape(Protocol):
    @property
    def bounds(self) -> tuple[Span, ...]:
        """A box outside which the shape covers nothing."""

    def share(self, cells: Cells) -> RealArray:
        """From 0 to 1. Only approximate where a curved edge cuts a cell, and better the smaller that is."""

    def curves_through(self, cells: Cells) -> Array | bool:
        """Which cells a curved edge cuts."""


@dataclass(frozen=True)
class Box:
    bounds: tuple[Span, ...]

    def share(self, cells: Cells) -> RealArray:
        return reduce(np.multiply, (cells.overlap(axis, span) for axis, span in enumerate(self.bounds)))

    def curves_through(self, cells: Cells) -> bool:
        return False


@dataclass(frozen=True)
class Checkerboard:
    """The squares with an odd index sum, counted from `corner`."""

    corner: tuple[float, ...]
    size: tuple[float, ...]

    @property
    def bounds(self) -> tuple[Span, ...]:
        return (UNBOUNDED,) * len(self.corner)

    def share(self, cells: Cells) -> RealArray:
        # The pattern is a product of square waves, and a square wave integrates to a triangle wave.
        parity = np.ones(())
        for low, high, corner, size in zip(cells.low, cells.high, self.corner, self.size, strict=True):
            first, last = (size - np.abs((edge - corner) % (2 * size) - size) for edge in (low, high))
            parity = parity * (last - first) / (high - low)
        return ((1 - parity) / 2).round(12)

    def curves_through(self, cells: Cells) -> bool:
        return False


@dataclass(frozen=True)
class _Round:
    """Round about `center` or, with an `axis`, about the line of that length through it."""

    center: tuple[float, ...]
    radius: float
    axis: int | None = None
    length: float = math.inf

    @property
    def bounds(self) -> tuple[Span, ...]:
        reaches = (self.length / 2 if axis == self.axis else self.radius for axis in range(len(self.center)))
        return tuple(
            (middle - reach, middle + reach) for middle, reach in zip(self.center, reaches, strict=True)
        )

    def _across(self, coordinates: tuple[RealArray, ...]) -> list[RealArray]:
        return [x - self.center[axis] for axis, x in enumerate(coordinates) if axis != self.axis]


@dataclass(frozen=True)
class Ball(_Round):
    """A disc, a sphere or a cylinder, perhaps hollow."""

    inner_radius: float = 0.0

    def share(self, cells: Cells) -> RealArray:
        sides = list(zip(self._across(cells.low), self._across(cells.high), strict=True))
        # The offset is kept off zero so that the centre, too, has a direction.
        offsets = [np.abs(low + high) / 2 + 1e-9 * (high - low) for low, high in sides]
        distance = _norm(offsets)
        slant = _norm([offset * (high - low) for offset, (low, high) in zip(offsets, sides, strict=True)])
        steepness = distance / slant
        share = np.clip(0.5 + (self.radius - distance) * steepness, 0, 1)
        if self.inner_radius:
            share -= np.clip(0.5 + (self.inner_radius - distance) * steepness, 0, 1)
        return share if self.axis is None else share * cells.overlap(self.axis, self.bounds[self.axis])

    def curves_through(self, cells: Cells) -> Array:
        sides = list(zip(self._across(cells.low), self._across(cells.high), strict=True))
        nearest = _norm([np.clip(0, low, high) for low, high in sides])
        farthest = _norm([np.maximum(-low, high) for low, high in sides])
        # The margin takes in every cell for which the ramp of `share` is neither 0 nor 1.
        margin = max(float(np.max(high - low)) for low, high in sides) / 2
        cut = np.zeros((), bool)
        for radius in filter(None, (self.radius, self.inner_radius)):
            reach = margin * min(1, margin / radius)
            cut = cut | ((nearest < radius + reach) & (farthest > radius - reach))
        return cut


@dataclass(frozen=True)
class Paraboloid(_Round):
    """1 - r² / radius², sampled at the model cells' centres."""

    def share(self, cells: Cells) -> RealArray:
        share = np.maximum(1 - (_norm(self._across(cells.sample)) / self.radius) ** 2, 0)
        if self.axis is None:
            return share
        return share * (
            np.abs(cells.sample[self.axis] - self.center[self.axis]) <= self.length / 2 * (1 + 1e-9)
        )

    def curves_through(self, cells: Cells) -> bool:
        return False


@dataclass(frozen=True)
class Gaussian:
    """exp(-r² / 2 width²), sampled at the model cells' centres."""

    center: tuple[float, ...]
    width: tuple[float, ...]

    @property
    def bounds(self) -> tuple[Span, ...]:
        """Nine widths out it is below the rounding of its peak."""
        return tuple((c - 9 * width, c + 9 * width) for c, width in zip(self.center, self.width, strict=True))

    def share(self, cells: Cells) -> RealArray:
        along = zip(cells.sample, self.center, self.width, strict=True)
        return reduce(np.multiply, (np.exp(-(((x - middle) / width) ** 2) / 2) for x, middle, width in along))

    def curves_through(self, cells: Cells) -> bool:
        return False


def _norm(components: list[RealArray]) -> RealArray:
    return np.sqrt(reduce(np.add, (component**2 for component in components)))
