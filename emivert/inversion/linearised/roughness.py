"""Regularizers on the first differences g = D y between neighbouring cells.

All are scaled once, to the first N, and all are of degree two in y, so that a weight means the same for a
faint target as for a strong one.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from emivert.inversion.linearised.penalty import Context, Penalty
from emivert.inversion.parameters import ParameterMap
from emivert.numerics.arrays import IndexArray, RealArray
from emivert.physics.protocol import Geometry

_ROUNDING = 0.005
"""The share of the mean |g| below which |g| is rounded off, so that it has a derivative."""


def roughness_l2(context: Context) -> Penalty:
    """Σ g²."""
    return _differences(context.problem.parameters, context.problem.geometry, context.first_scale)


def roughness_l1(context: Context) -> Penalty:
    """½ mean|g| Σ|g|, by iterative reweighting (Lam, 2009, section 3.8). The mean is that before the step."""
    operator = roughness_l2(context).operator / 2
    return _rounded_l1(operator, np.arange(operator.shape[0]), context.departure)


def total_variation(context: Context) -> Penalty:
    """2 mean|g| Σ|g|, where |g| is the length of a cell's gradient over all axes and unknowns."""
    operator = roughness_l2(context).operator
    cell = operator.indices[::2] % context.problem.parameters.grid.size
    return _rounded_l1(operator, cell, context.departure)


@dataclass(frozen=True, eq=False)
class _RoundedL1(Penalty):
    """2·unit Σ|g|, where the differences of one group make up one |g|."""

    group: IndexArray
    unit: float

    def value(self, y: RealArray) -> float:
        return 2 * self.unit * float(self._sizes(y).sum())

    def matrix(self, y: RealArray) -> Any:
        stiffness = scipy.sparse.diags_array((self.unit / self._sizes(y))[self.group])
        return (self.operator.T @ (stiffness @ self.operator)).tocsr()

    def _sizes(self, y: RealArray) -> RealArray:
        return np.sqrt(np.bincount(self.group, (self.operator @ y) ** 2) + (_ROUNDING * self.unit) ** 2)


def _rounded_l1(operator: Any, group: IndexArray, departure: RealArray) -> Penalty:
    """A uniform model has no |g| to go by, so its first step is smooth."""
    sizes = np.sqrt(np.bincount(group, (operator @ departure) ** 2, minlength=1))
    if sizes.mean() <= 1e-12 * operator.data.max(initial=0):
        return Penalty(operator)
    return _RoundedL1(operator, group, float(sizes.mean()))


@lru_cache(maxsize=1)
def _differences(parameters: ParameterMap, geometry: Geometry, scale: float) -> Penalty:
    """A row for each pair of adjacent unknowns in the region, and a mean diagonal of `scale` in DᵀD."""
    size, pairs, couplings = len(parameters.start), [], []
    index = np.arange(size).reshape(-1, *parameters.grid.shape)
    for axis, coupling in enumerate(geometry.coupling(parameters.grid)):
        inside = parameters.neighbours[axis]
        pairs.append(np.stack([np.delete(index, end, axis + 1)[:, inside] for end in (-1, 0)], -1).ravel())
        couplings.append(np.tile(np.broadcast_to(coupling, inside.shape)[inside], len(index)))
    ties = np.concatenate(couplings)
    entries = np.outer(np.sqrt(ties * scale * size / (2 * ties.sum())), [-1, 1]).ravel()
    starts = np.arange(0, len(entries) + 1, 2)
    return Penalty(scipy.sparse.csr_array((entries, np.concatenate(pairs), starts), (len(ties), size)))
