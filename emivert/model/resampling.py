"""Values moved to another grid of the same axes."""

import numpy as np

from emivert.model.grid import Grid
from emivert.model.medium import Medium
from emivert.numerics.arrays import Array, RealArray

_MOST_SAMPLES = 64
"""Points over which one coarse cell is averaged. The limit bounds the memory."""


def resample(medium: Medium, old: Grid, new: Grid) -> Medium:
    if old is new:
        return medium
    return Medium.of({term: resampled(values, old, new) for term, values in medium.amounts.items()})


def resampled(values: Array, old: Grid, new: Grid) -> Array:
    """Linear between the old centres and constant beyond them; an axis that gets coarser is averaged.

    The grid's axes are the last of the array.
    """
    for axis in range(-len(old.axes), 0):
        centres, edges = old.centres[axis], new.edges[axis]
        if len(centres) == 1:
            values = values.repeat(len(edges) - 1, axis)
        elif not np.array_equal(old.edges[axis], edges):
            samples = min(-(-len(centres) // (len(edges) - 1)), _MOST_SAMPLES)
            points = new.centres[axis][:, None] + new.widths[axis][:, None] * (
                (np.arange(samples) + 0.5) / samples - 0.5
            )
            values = interpolated(values, centres, points, axis).mean(axis=axis)
    return values


def interpolated(values: Array, old: RealArray, new: RealArray, axis: int) -> Array:
    """Linearly along one axis, from two or more rising places to others, and constant beyond them.

    `scipy.interpolate` does the same, but takes longer to import than a small run takes.
    """
    place = np.interp(new, old, np.arange(len(old)))
    lower = np.minimum(place.astype(int), len(old) - 2)
    share = (place - lower).reshape(*new.shape, *[1] * (values.ndim - 1 - axis % values.ndim))
    below = values.take(lower, axis)
    return below + share * (values.take(lower + 1, axis) - below)
