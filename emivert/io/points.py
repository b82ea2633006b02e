"""A file of points: a column for each axis, with or without a header."""

from pathlib import Path

import numpy as np

from emivert.io.table import Column, read_table
from emivert.model.units import LENGTH
from emivert.numerics.arrays import RealArray


def read_points(path: str | Path, axes: tuple[str, ...]) -> RealArray:
    """(points, axes) in metres."""
    table = read_table(path, dict.fromkeys(axes, Column(LENGTH)), axes, bare=True)
    for axis in axes:
        table.require(axis, np.abs(table[axis]) < 1e30, "every point needs finite coordinates")
    return np.column_stack([table[axis] for axis in axes])
