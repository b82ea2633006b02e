"""Values moved to another grid of the same axes."""

import numpy as np
import scipy

from emivert.model.grid import Grid
from emivert.model.medium import Medium
from emivert.numerics.arrays import Array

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
            line = scipy.interpolate.make_interp_spline(centres, values, k=1, axis=axis)
            values = line(points.clip(centres[0], centres[-1])).mean(axis=axis)
    return values
