"""Regularizers on the first differences g = D y between neighbouring cells.

All are scaled once, to the first N, and all are of degree two in y, so that a weight means the same for a
faint target as for a strong one. For a uniform y each is a multiple of DᵀD.
"""

from dataclasses import dataclass, replace

import numpy as np

from emivert.inversion.linearised.penalty import Context, Penalty, Term
from emivert.inversion.method import Problem
from emivert.numerics.arrays import IndexArray, RealArray

_L1_SCALE = 1 / 4
"""Reweighting stiffens most couplings severalfold. This leaves a weight about as strong as in l2."""
_L1_ROUNDING, _TV_ROUNDING = 0.005, 0.1
"""The share of the mean |g| below which |g| is rounded off, so that it has a derivative."""


def roughness_l2(context: Context) -> Penalty:
    """Σ g²."""
    size = len(context.departure)
    first, second, coupling = _neighbours(context.problem)
    scale = context.first_scale * size / (2 * coupling.sum()) if len(first) else 0.0
    return Penalty(np.zeros(size), first, second, scale * coupling)


def roughness_l1(context: Context) -> Term:
    """½ mean|g| Σ|g|, by iterative reweighting (Lam, 2009, section 3.8). The mean is that before the step."""
    smooth = roughness_l2(context)
    smooth = replace(smooth, coupling=_L1_SCALE * smooth.coupling)
    return _rounded_l1(smooth, np.arange(len(smooth.first)), context.departure, _L1_ROUNDING)


def total_variation(context: Context) -> Term:
    """As `roughness_l1`, but of the length of each cell's gradient, over all axes and unknowns."""
    smooth = roughness_l2(context)
    return _rounded_l1(
        smooth, smooth.first % context.problem.parameters.grid.size, context.departure, _TV_ROUNDING
    )


@dataclass(frozen=True, eq=False)
class _RoundedL1:
    """2·unit Σ √(|g|² + rounding²), where the differences of one group make up one |g|."""

    smooth: Penalty
    group: IndexArray
    unit: float
    rounding: float

    def value(self, y: RealArray) -> float:
        return 2 * self.unit * float(self._sizes(y).sum())

    def quadratic(self, y: RealArray) -> Penalty:
        return replace(self.smooth, coupling=self.smooth.coupling * (self.unit / self._sizes(y))[self.group])

    def _sizes(self, y: RealArray) -> RealArray:
        return np.sqrt(_squares(self.smooth, self.group, y) + self.rounding**2)


def _rounded_l1(smooth: Penalty, group: IndexArray, departure: RealArray, rounding: float) -> Term:
    mean = float(np.sqrt(_squares(smooth, group, departure)).mean()) if len(group) else 0.0
    if mean**2 <= 1e-24 * smooth.coupling.max(initial=0):
        return smooth
    return _RoundedL1(smooth, group, mean * float(np.hypot(1, rounding)), rounding * mean)


def _squares(smooth: Penalty, group: IndexArray, y: RealArray) -> RealArray:
    return np.bincount(group, smooth.coupling * (y[smooth.second] - y[smooth.first]) ** 2)


def _neighbours(problem: Problem) -> tuple[IndexArray, IndexArray, RealArray]:
    """Each pair of adjacent unknowns in the region, and how strongly the geometry ties them."""
    parameters, firsts, seconds, couplings = problem.parameters, [], [], []
    index = np.arange(len(parameters.start)).reshape(-1, *parameters.grid.shape)
    for axis, coupling in enumerate(problem.geometry.coupling(parameters.grid)):
        pairs = parameters.neighbours[axis]
        firsts.append(np.delete(index, -1, axis + 1)[:, pairs].ravel())
        seconds.append(np.delete(index, 0, axis + 1)[:, pairs].ravel())
        couplings.append(np.tile(np.broadcast_to(coupling, pairs.shape)[pairs], len(index)))
    return np.concatenate(firsts), np.concatenate(seconds), np.concatenate(couplings)
