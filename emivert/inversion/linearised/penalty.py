"""The term that a regularizer adds to the misfit, and what a regularizer is given to build it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import scipy

from emivert.inversion.linearised.jacobian import Jacobian
from emivert.inversion.method import Problem
from emivert.inversion.settings import Regularization
from emivert.numerics.arrays import IndexArray, RealArray

_NO_PAIRS = np.zeros(0, int)


class Term(Protocol):
    """A convex function of y, which is the step, or the model's departure from its reference."""

    def value(self, y: RealArray) -> float: ...

    def quadratic(self, y: RealArray) -> "Penalty":
        """A quadratic form with the same gradient at y, and no less curvature."""


@dataclass(frozen=True, eq=False)
class Penalty:
    """yᵀR y = Σ damping·y² + Σ coupling·(y[second] - y[first])²."""

    damping: RealArray
    first: IndexArray
    second: IndexArray
    coupling: RealArray

    @classmethod
    def of_diagonal(cls, damping: RealArray) -> "Penalty":
        """Kept positive, so that a cell to which the data are blind stays put."""
        return cls(np.maximum(damping, max(1e-14 * damping.max(), 1e-300)), _NO_PAIRS, _NO_PAIRS, np.zeros(0))

    def value(self, y: RealArray) -> float:
        return float(self.damping @ y**2 + self.coupling @ (y[self.second] - y[self.first]) ** 2)

    def quadratic(self, y: RealArray) -> "Penalty":
        return self

    def apply(self, y: RealArray) -> RealArray:
        flow = self.coupling * (y[self.second] - y[self.first])
        return (
            self.damping * y + np.bincount(self.second, flow, len(y)) - np.bincount(self.first, flow, len(y))
        )

    @cached_property
    def diagonal(self) -> RealArray:
        ends = (np.bincount(end, self.coupling, len(self.damping)) for end in (self.first, self.second))
        return self.damping + sum(ends)

    def added_to(self, matrix: RealArray, weight: float) -> RealArray:
        total = matrix.copy()
        total.flat[:: len(total) + 1] += weight * self.diagonal
        total[self.first, self.second] -= weight * self.coupling
        total[self.second, self.first] -= weight * self.coupling
        return total

    def sparse(self) -> Any:
        size = len(self.damping)
        upper = scipy.sparse.csc_array((-self.coupling, (self.first, self.second)), shape=(size, size))
        return (upper + upper.T + scipy.sparse.diags_array(self.diagonal)).tocsc()


@dataclass(frozen=True, eq=False)
class Context:
    problem: Problem
    settings: Regularization
    jacobian: Jacobian
    weights: RealArray
    """The diagonal of W²."""
    departure: RealArray
    """y before the step."""
    first_scale: float
    """The mean of diag N in the first iteration."""


Regularizer = Callable[[Context], Term]
