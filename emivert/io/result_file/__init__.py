"""The HDF5 result file, which is also the checkpoint. docs/results.md gives its layout."""

import os
from pathlib import Path

from emivert.io.atomic import require_writable
from emivert.io.result_file import reading
from emivert.io.result_file.reading import (
    Outline,
    is_of_this_version,
    looks_like_result,
    read_outline,
    saved_state,
)
from emivert.io.result_file.writing import write_result
from emivert.model import result

__all__ = [
    "Outline",
    "Result",
    "is_of_this_version",
    "looks_like_result",
    "read_outline",
    "read_result",
    "saved_state",
    "write_result",
]


class Result(result.Result):
    """A forward run or an inversion: `grid`, `data`, `fields`, `target`, `model`, `history` and more."""

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the result file. An earlier one becomes NAME.1.h5, NAME.2.h5, ... unless `overwrite`."""
        from emivert.io.inputs import require_not_input

        require_not_input(Path(path), self.inputs or ())
        require_writable(Path(path))
        write_result(self, path, overwrite=overwrite)

    def __repr__(self) -> str:
        cells = " × ".join(map(str, self.grid.shape))
        return f"<Result of {self.method or self.command} on {cells} cells of {self.geometry}: {self.status}>"


def read_result(path: str | os.PathLike[str], *, fields: bool = True) -> Result:
    """Read a result, perhaps without its bulky `fields`. Raises `InputError` on any other file."""
    return Result(**reading.read_contents(Path(path), fields))
