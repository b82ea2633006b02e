"""A real array from a `.npy` file. Its shape is checked before it is read, and nothing is unpickled."""

import tokenize
from pathlib import Path

import numpy as np

from emivert.io.text import read_bytes
from emivert.model.errors import InputError
from emivert.model.grid import Grid
from emivert.numerics.arrays import RealArray


def read_on_grid(path: str | Path, grid: Grid) -> RealArray:
    """A finite value for each cell."""
    if read_bytes(path, 6) != np.lib.format.MAGIC_PREFIX:
        raise InputError(f"{path}: this is not a .npy file; write one array with numpy.save")
    try:
        mapped = np.lib.format.open_memmap(path, "r")
    except (ValueError, OSError, OverflowError, SyntaxError, TypeError, tokenize.TokenError) as error:
        reason = (
            "holds Python objects, which are never loaded"
            if "objects" in str(error)
            else "is damaged or cut short"
        )
        raise InputError(f"{path}: the file {reason}; write an array of numbers with numpy.save") from None
    if mapped.dtype.kind not in "fiu":
        raise InputError(f"{path}: the array is of {mapped.dtype}, but must be of real numbers")
    if mapped.shape != grid.shape:
        hint = "; transpose it" if mapped.shape[::-1] == grid.shape else ""
        needed = f"the grid's is {grid.shape}, in the order {', '.join(grid.axes)}"
        raise InputError(f"{path}: the array's shape is {mapped.shape}, but {needed}{hint}")
    values = np.array(mapped, float, order="C")
    if len(bad := np.argwhere(~(np.abs(values) < 1e30))):
        raise InputError(
            f"{path}: the cell {bad[0].tolist()} is {values[tuple(bad[0])]:g}; all must be finite"
        )
    return values
