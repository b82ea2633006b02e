"""The term that a regularizer adds to the misfit, and what a regularizer is given to build it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from emivert.inversion.linearised.jacobian import Jacobian
from emivert.inversion.method import Problem
from emivert.numerics.arrays import RealArray


@dataclass(frozen=True, eq=False)
class Penalty:
    """‖D y‖² for a sparse D, where y is the step, or the model's departure from its reference."""

    operator: Any

    @staticmethod
    def of_diagonal(diagonal: RealArray) -> "Penalty":
        """R is kept positive, so that a cell to which the data are blind stays put."""
        return Penalty(scipy.sparse.diags_array(np.sqrt(diagonal + (1e-14 * diagonal.max() or 1.0))))

    def value(self, y: RealArray) -> float:
        return float(np.sum((self.operator @ y) ** 2))

    def matrix(self, y: RealArray) -> Any:
        """The sparse R of a quadratic yᵀR y that has the penalty's gradient at y, and no less curvature."""
        return self._gram

    @cached_property
    def _gram(self) -> Any:
        return (self.operator.T @ self.operator).tocsr()


@dataclass(frozen=True, eq=False)
class Context:
    """A regularizer is a function from this to a `Penalty`."""

    problem: Problem
    jacobian: Jacobian
    weights: RealArray
    """The diagonal of W²."""
    departure: RealArray
    """y before the step."""
    first_scale: float
    """The mean of diag N in the first iteration."""
