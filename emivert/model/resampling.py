"""A medium moved to another grid of the same axes."""

import numpy as np

from emivert.model.grid import Grid
from emivert.model.medium import Medium
from emivert.numerics.arrays import RealArray


def resample(medium: Medium, old: Grid, new: Grid) -> Medium:
    """Linear between the old centres and constant beyond them; an axis that gets coarser is averaged."""
    return Medium(_resampled(medium.permittivity, old, new), _resampled(medium.conductivity, old, new))


def _resampled(values: RealArray, old: Grid, new: Grid) -> RealArray:
    for axis, (centres, edges) in enumerate(zip(old.centres, new.edges, strict=True)):
        if np.array_equal(old.edges[axis], edges):
            continue
        samples = min(-(-len(centres) // (len(edges) - 1)), 64)
        points = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(samples) + 0.5) / samples
        index = np.interp(points, centres, np.arange(len(centres)))
        along_last = np.moveaxis(values, axis, -1)
        below, above = (
            along_last[..., np.floor(index).astype(int)],
            along_last[..., np.ceil(index).astype(int)],
        )
        values = np.moveaxis((below + (above - below) * (index % 1)).mean(axis=-1), -1, axis)
    return values
