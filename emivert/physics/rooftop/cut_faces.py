"""The contrast on the faces of cells that an edge cuts, where it is a tensor.

With means over the cell-sized box about a face, and n the edge's normal,

    χ = (1 - ε̃_b / mean ε̃) I - ε̃_b (mean 1/ε̃ - 1 / mean ε̃) n nᵀ

The first term acts on the face's own sample, and the second on the flux across the edge, n·d. The faces
normal to each axis a carry the share n_a² of that. An edge along the faces then gets just what whole cells
give it, and the error is of second order.

A metal or a void goes without the second term, by which its thinnest wedges would carry waves of their own.
"""

from typing import Any

import numpy as np
import scipy

from emivert.model.cuts import Edges
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.physics.contrast import SampleContrast
from emivert.physics.rooftop.faces import Faces

METAL = 200.0
"""|ε̃/ε̃_b| of a metal. At 1000 the tensor's waves stop the field solve; at 100 it is still the better."""
_VOID = 20.0
"""|ε̃_b/ε̃| of a void. Its wedges would block the flux: air in brine comes out over ten times worse."""
_CONDUCTING = 0.25
"""The share of metal with which a face conducts. With a half, a disc comes out too small."""


def with_edges(
    whole: ComplexArray, faces: Faces, edges: Edges, permittivity: ComplexArray, background: complex
) -> SampleContrast:
    """From χ on the faces of `whole` cells, and the mean ε̃ in each cell of the faces' grid."""
    around = faces.around(edges.cells)
    cut, place = np.unique(around, return_inverse=True)
    # As (face, side): the lower half of a cell lies above its lower face.
    sides = place.reshape(around.shape), np.resize([1, 0], around.shape)
    axis, beside = faces.beside(cut)
    halves = np.where(beside >= 0, permittivity[beside], background)
    inverses, least, normals = (
        1 / halves,
        np.zeros(len(cut), complex),
        np.zeros((*halves.shape, len(faces.axes))),
    )
    halves[sides], inverses[sides], normals[sides] = edges.halves, edges.inverses(), edges.normals[:, None]
    least[sides[0]] = edges.least[:, None]
    mean = halves.mean(axis=1)

    is_staircase = abs(background) > _VOID * np.abs(least)
    if np.abs(permittivity).max() > METAL * abs(background):
        sizes = scipy.ndimage.maximum_filter(np.abs(permittivity).reshape(faces.grid.shape), 3)
        nearby = sizes.ravel()[beside.max(axis=1)]
        is_staircase |= (is_metal := nearby > METAL * abs(background))
        mean = np.where(is_metal & (np.abs(mean) < _CONDUCTING * nearby), least, mean)

    lower, upper = normals[:, 0], normals[:, 1]
    normal = lower + np.where(np.vecdot(lower, upper)[:, None] < 0, -upper, upper)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    further = background * normal[np.arange(len(cut)), axis] ** 2 * (1 / mean - inverses.mean(axis=1))
    kept = ~is_staircase & (np.abs(further) > 1e-12)
    own = whole.copy()
    own[cut] = 1 - background / mean
    across = _across(faces, cut[kept], axis[kept], beside[kept], normal[kept]).astype(whole.real.dtype)
    return SampleContrast(own, further[kept].astype(whole.dtype), across)


def _across(faces: Faces, cut: IndexArray, axis: IndexArray, beside: IndexArray, normal: RealArray) -> Any:
    """The sparse map to n·d on these faces. Its other components are means over the two cells beside each."""
    is_inside, count = beside >= 0, 4 * len(faces.axes)
    others = normal.repeat(2, axis=1) * (np.repeat(faces.axes, 2) != axis[:, None])
    weights = others[:, None] * (is_inside / (2 * is_inside.sum(axis=1, keepdims=True)))[..., None]
    entries = np.column_stack([normal[np.arange(len(cut)), axis], weights.reshape(-1, count)])
    columns = np.column_stack([cut, faces.around(beside.clip(0).ravel()).reshape(-1, count)])
    is_entry = entries != 0
    starts = np.append(0, np.cumsum(is_entry.sum(axis=1)))
    return scipy.sparse.csr_array((entries[is_entry], columns[is_entry], starts), (len(cut), faces.size))
