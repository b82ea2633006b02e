"""A result's model for other programs: a table of cells, or a rectilinear grid for ParaView."""

import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from emivert.model.errors import InputError
from emivert.model.grid import Grid
from emivert.model.medium import Medium
from emivert.numerics.arrays import RealArray
from emivert.physics.protocol import Geometry


def write_model_csv(path: Path, grid: Grid, values: Mapping[str, RealArray]) -> None:
    """One row a cell: its centre in metres, then its `values`, with every digit kept."""
    columns = dict(zip(grid.axes, grid.points().T, strict=True)) | dict(values)
    rows = np.column_stack([each.ravel() for each in columns.values()])
    with path.open("w", encoding="utf-8") as stream:
        stream.write(",".join(columns) + "\n")
        stream.writelines(",".join(map(repr, row.tolist())) + "\n" for row in rows)


def write_model_vtr(path: Path, grid: Grid, values: Mapping[str, RealArray]) -> None:
    """The grid's axes become x, y and z in order; a missing one is a single cell thick."""
    try:
        from pyevtk.hl import gridToVTK
    except ImportError:
        raise InputError('writing .vtr needs the extra `vtk`: pip install "emivert[vtk]"') from None

    missing = 3 - len(grid.axes)
    edges = [*grid.finite_edges, *[np.array([-0.5, 0.5]) * min(grid.spacing)] * missing]
    cells = {
        name: np.ascontiguousarray(each, float).reshape(grid.shape + (1,) * missing)
        for name, each in values.items()
    }
    # pyevtk chooses the file's name itself.
    with tempfile.TemporaryDirectory() as folder:
        shutil.copyfile(gridToVTK(f"{folder}/model", *map(np.ascontiguousarray, edges), cellData=cells), path)


def cell_values(geometry: Geometry, grid: Grid, model: Medium, target: Medium | None) -> dict[str, RealArray]:
    """In SI: the model's properties, the target's, and whatever the geometry adds."""
    media = {"": model} if target is None else {"": model, "target_": target}
    values = {
        prefix + name: medium.amounts[term]
        for prefix, medium in media.items()
        for name, term in medium.names.items()
    }
    return values | geometry.exported(grid, model)
