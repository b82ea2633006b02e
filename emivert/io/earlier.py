"""An earlier result, as the source of data or of a model."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from emivert.io.array_files import MAX_BYTES
from emivert.io.formats import Format, Measured, Request
from emivert.io.result_file import Result, looks_like_result, read_result
from emivert.io.result_file.damage import is_damaged
from emivert.model.errors import InputError
from emivert.model.grid import Grid
from emivert.model.medium import Medium
from emivert.model.resampling import resample
from emivert.physics.protocol import Geometry


def read_model(path: Path, geometry: Geometry, grid: Grid, known: Medium) -> Medium:
    """The result's model on this grid, and the `known` medium wherever it did not reach."""
    earlier = _read_result_of(geometry, path)
    if earlier.model is None:
        raise InputError(f"{path}: this result holds no model; name one of `emivert invert`")
    if not np.isfinite(earlier.model.stack()).all():
        raise InputError(f"{path}: the model is not finite everywhere")
    covered = earlier.grid.contains(grid.points()).reshape(grid.shape) | geometry.open_ended
    if not covered.any():
        raise InputError(f"{path}: its grid and this one do not overlap")
    inside, outside = resample(earlier.model, earlier.grid, grid).amounts, known.amounts
    if geometry.takes_any_edges:  # Its cells are beds, and not samples of something smooth.
        cells = earlier.grid.cells_at(grid.points())
        inside = {term: values[cells].reshape(grid.shape) for term, values in earlier.model.amounts.items()}
    return Medium.of(
        {term: np.where(covered, inside.get(term, 0.0), outside.get(term, 0.0)) for term in outside | inside}
    )


def _read_data(request: Request) -> Measured:
    earlier = _read_result_of(request.geometry, request.files[0])
    return Measured(replace(earlier.data, weight=None), earlier=earlier)


def _read_result_of(geometry: Geometry, path: Path) -> Result:
    result = read_result(path, fields=False)
    if result.geometry != geometry.kind:
        raise InputError(
            f"{path}: this result is of {result.geometry}, but the spec's geometry is {geometry.kind}"
        )
    if not len(result.data.survey):
        raise InputError(f"{path}: this run failed before it had any data ({result.stop_reason})")
    return result


def _is_foreign(path: Path) -> bool:
    """Whether it is a sound HDF5 file that another program wrote."""
    with suppress(OSError, KeyError, RuntimeError), path.open("rb") as stream:
        # A file that is too large for the other readers is not first searched for damage.
        if path.stat().st_size > MAX_BYTES or not is_damaged(stream):
            with h5py.File(stream, "r") as file:
                return "emivert_version" not in file.attrs
    return False


FORMAT = Format(
    description="an emivert result",
    measures=(),
    recognises=lambda opening: looks_like_result(opening.path) and not _is_foreign(opening.path),
    read=_read_data,
)
