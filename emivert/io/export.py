"""A result's model for other programs: a table of cells, or a rectilinear grid for ParaView."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from emivert.model.errors import InputError
from emivert.model.grid import Grid
from emivert.model.medium import PROPERTIES, Medium
from emivert.numerics.arrays import RealArray


def write_model_csv(path: Path, grid: Grid, model: Medium, target: Medium | None = None) -> None:
    """One row a cell: its centre in metres, then its properties in SI, with every digit kept."""
    columns = dict(zip(grid.axes, grid.points().T, strict=True)) | _cell_values(model, target)
    rows = np.column_stack([values.ravel() for values in columns.values()])
    with path.open("w", encoding="utf-8") as stream:
        stream.write(",".join(columns) + "\n")
        stream.writelines(",".join(map(repr, row.tolist())) + "\n" for row in rows)


def write_model_vtr(path: Path, grid: Grid, model: Medium, target: Medium | None = None) -> None:
    """The grid's axes become x, y and z in order; a missing one is a single cell thick."""
    try:
        from pyevtk.hl import gridToVTK
    except ImportError:
        raise InputError('writing .vtr needs the extra `vtk`: pip install "emivert[vtk]"') from None

    missing = 3 - len(grid.axes)
    edges = [*grid.edges, *[np.array([-0.5, 0.5]) * min(grid.spacing)] * missing]
    cells = {
        name: np.ascontiguousarray(values, float).reshape(grid.shape + (1,) * missing)
        for name, values in _cell_values(model, target).items()
    }
    # pyevtk chooses the file's name itself.
    with tempfile.TemporaryDirectory() as folder:
        shutil.copyfile(gridToVTK(f"{folder}/model", *map(np.ascontiguousarray, edges), cellData=cells), path)


def _cell_values(model: Medium, target: Medium | None) -> dict[str, RealArray]:
    media = {"": model} if target is None else {"": model, "target_": target}
    return {prefix + name: getattr(medium, name) for prefix, medium in media.items() for name in PROPERTIES}
