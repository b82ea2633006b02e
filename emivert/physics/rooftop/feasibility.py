"""What the rooftop scheme can compute, and at what cost: all that is known before anything is allocated."""

import math

import numpy as np

from emivert.model.errors import Mistake
from emivert.model.grid import Grid
from emivert.model.scene import Scene
from emivert.model.survey import PlaneWave
from emivert.numerics.arrays import Array, RealArray
from emivert.physics.integral import working_type
from emivert.physics.protocol import Accuracy, Footprint
from emivert.physics.rooftop.faces import Faces

_CLEARANCE = {2: (0.5, "half a cell"), 3: (1.0, "one cell")}
"""By the number of axes. The near field is steeper in space."""
_MOST_LOOPS = 4096
"""The largest dense system: its two matrices take half a gigabyte."""
_SMALL_CUBE = 4096
"""Samples up to which a Jacobian in space comes from a dense solve, which is in double precision anyway."""
_USES_OF_FACTORS = 4
"""There the sources' factors go on to serve the Jacobian or the adjoint, and are worth this many solves."""
_FLOPS_A_CONVOLUTION = 1300
"""What BLAS does, for each sample, in the time of a Krylov iteration that has one convolution."""
_ITERATIONS: dict[type, int] = {np.complex64: 30, np.complex128: 110}


def rounding(faces: Faces, dtype: type[np.complexfloating]) -> float:
    """The noise in G_D w, relative to w. The last curl takes small differences of a smooth potential."""
    across = max(edges[-1] - edges[0] for edges in faces.grid.edges) / min(faces.grid.spacing)
    return float(np.finfo(dtype).eps * across)


def precision(faces: Faces, accuracy: Accuracy) -> type[np.complexfloating]:
    """`auto` is double where that costs little, and where single would round away the tolerance given."""
    is_tight = accuracy.tolerance is not None and accuracy.tolerance < rounding(faces, np.complex64)
    if accuracy.precision == "auto" and (_is_small_cube(faces) or is_tight):
        return np.complex128
    return working_type(accuracy)


def is_dense_faster(faces: Faces, count: int, dtype: type[np.complexfloating]) -> bool:
    """Whether factorising beats iteration for `count` right-hand sides, by a count of operations."""
    loops = faces.size - faces.grid.size
    iterating = count * _ITERATIONS[dtype] * _FLOPS_A_CONVOLUTION * len(faces.planes) * faces.size
    if _is_small_cube(faces):
        iterating *= _USES_OF_FACTORS
    return loops <= _MOST_LOOPS and 8 * loops**2 * (loops / 3 + count) < iterating


def clearance(grid: Grid) -> float:
    """In metres. Nearer to an antenna than this, one sample on each face cannot follow its field."""
    return _CLEARANCE[len(grid.axes)][0] * max(grid.spacing) * (1 - 1e-9)


def mistakes(scene: Scene) -> list[Mistake]:
    """Sources and receivers without `clearance` from the cells that may scatter."""
    grid = scene.field_grid
    sources = [source.position for source in scene.survey.sources if not isinstance(source, PlaneWave)]
    antennas = [
        ("illumination", "source", np.reshape(sources, (-1, len(grid.axes)))),
        ("receivers", "receiver", scene.survey.position),
    ]
    cells = "the grid" if scene.region is None else "the region or the prior" if scene.prior else "the region"
    remedy = (
        "shrink the grid or its cells, or give geometry.region"
        if scene.region is None
        else "use smaller cells"
    )
    found = []
    for key, name, points in antennas:
        close = points[_distance(grid, points) < clearance(grid)]
        if scene.support is not None:
            close = np.unique(close, axis=0)
            close = close[_distance_to_cells(scene.grid, scene.support, close) < clearance(grid)]
        if len(close):
            others = len(np.unique(close, axis=0)) - 1
            is_inside = scene.region is None and grid.contains(close[0])
            place = "inside the grid or on its face" if is_inside else f"too near {cells}"
            found.append(
                Mistake(
                    key,
                    f"the {name} at ({', '.join(f'{x:.4g}' for x in close[0])}) m is {place}"
                    + (f" ({others} more in or near it)" if others else "")
                    + f"; each must be at least {_CLEARANCE[len(grid.axes)][1]}, {clearance(grid):.3g} m, "
                    f"outside it: move the {name}, or {remedy}",
                )
            )
    return found


def footprint(scene: Scene, accuracy: Accuracy) -> Footprint:
    faces = Faces(scene.field_grid)
    dtype = precision(faces, accuracy)
    itemsize = np.dtype(dtype).itemsize
    padded = 2 ** len(faces.axes) * math.prod(faces.nodes)
    kept = padded * itemsize + 32 * faces.size
    scratch = 2 * padded * itemsize + 14 * faces.size * itemsize
    frequencies = len(scene.survey.frequencies)
    # Each frequency keeps its free-space matrix and the factors of one model; the first needs three to make.
    dense = (2 * frequencies + 2) * 16 * (faces.size - faces.grid.size) ** 2
    receivers = len(np.unique(scene.survey.position, axis=0)) * len(np.unique(scene.survey.component))
    workspace, factors = frequencies * kept + scratch, 0
    if is_dense_faster(faces, len(scene.survey.sources), dtype):
        workspace += dense
    elif is_dense_faster(faces, receivers, dtype) and dtype == np.complex128:
        # In single precision the receivers are compressed to too few for a dense solve to pay.
        factors = dense
    return Footprint(faces.size, itemsize, workspace, factors, holds_receivers=False)


def _is_small_cube(faces: Faces) -> bool:
    return len(faces.axes) == 3 and faces.size <= _SMALL_CUBE


def _distance(grid: Grid, points: RealArray) -> RealArray:
    low, high = np.array([edges[[0, -1]] for edges in grid.edges]).T
    return np.linalg.norm(points - points.clip(low, high), axis=1)


def _distance_to_cells(grid: Grid, chosen: Array, points: RealArray) -> RealArray:
    centres, half = grid.points()[chosen.ravel()], np.array(grid.spacing) / 2
    return np.array([np.linalg.norm((abs(centres - point) - half).clip(0), axis=1).min() for point in points])
