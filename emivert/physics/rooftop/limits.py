"""What the rooftop scheme can compute, and at what cost: all that is known before anything is allocated."""

import math

import numpy as np

from emivert.model.errors import Mistake
from emivert.model.grid import Grid
from emivert.model.scene import Scene
from emivert.model.survey import PlaneWave
from emivert.numerics.arrays import RealArray
from emivert.physics.integral import working_type
from emivert.physics.protocol import Accuracy, Footprint
from emivert.physics.rooftop.faces import Faces

_SMALL = 4096
_MOST_LOOPS = 4096
"""The largest dense system: its two matrices take half a gigabyte."""
_FLOPS_AN_ITERATION = 1500
"""What BLAS does in the time of one Krylov iteration in single precision, for each sample."""
_USUAL_ITERATIONS = 30


def rounding(faces: Faces, dtype: type[np.complexfloating]) -> float:
    """The noise in G_D w, relative to w. The last curl takes small differences of a smooth potential."""
    across = max(edges[-1] - edges[0] for edges in faces.grid.edges) / min(faces.grid.spacing)
    return float(np.finfo(dtype).eps * across)


def precision(faces: Faces, accuracy: Accuracy) -> type[np.complexfloating]:
    """`auto` is double where that costs little, and where single would round away the tolerance given."""
    is_tight = accuracy.tolerance is not None and accuracy.tolerance < rounding(faces, np.complex64)
    if accuracy.precision == "auto" and (faces.size <= _SMALL or is_tight):
        return np.complex128
    return working_type(accuracy)


def is_dense_faster(faces: Faces, count: int, dtype: type[np.complexfloating]) -> bool:
    """Whether factorising beats iteration for `count` right-hand sides, by a count of operations."""
    loops = faces.size - faces.grid.size
    # Double precision takes twice as long an iteration, and goes on for more than twice the digits.
    effort = 1 if dtype == np.complex64 else 5
    iterating = count * effort * _USUAL_ITERATIONS * _FLOPS_AN_ITERATION * faces.size
    return loops <= _MOST_LOOPS and 8 * loops**2 * (loops / 3 + count) < iterating


def mistakes(scene: Scene) -> list[Mistake]:
    """Sources and receivers so near the grid that one sample on each face cannot follow their fields."""
    grid = scene.field_grid
    sources = [source.position for source in scene.survey.sources if not isinstance(source, PlaneWave)]
    antennas = [
        ("illumination", "source", np.reshape(sources, (-1, len(grid.axes)))),
        ("receivers", "receiver", scene.survey.position),
    ]
    clearance = max(grid.spacing) / 2
    found = []
    for key, name, points in antennas:
        close = points[_distance(grid, points) < clearance * (1 - 1e-9)]
        if len(close):
            others = len(np.unique(close, axis=0)) - 1
            place = "inside the grid or on its face" if grid.contains(close[0]) else "too near the grid"
            found.append(
                Mistake(
                    key,
                    f"the {name} at ({', '.join(f'{x:.4g}' for x in close[0])}) m is {place}"
                    + (f" ({others} more in or near it)" if others else "")
                    + f"; each must be at least half a cell, {clearance:.3g} m, outside it: "
                    f"move the {name}, or shrink the grid",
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
    return Footprint(faces.size, itemsize, len(scene.survey.frequencies) * kept + scratch)


def _distance(grid: Grid, points: RealArray) -> RealArray:
    low, high = np.array([edges[[0, -1]] for edges in grid.edges]).T
    return np.linalg.norm(points - points.clip(low, high), axis=1)
