"""The term that a regularizer adds to the misfit, and the regularizers whose R is diagonal."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from emivert.inversion.linearised.jacobian import Jacobian
from emivert.inversion.method import Problem
from emivert.numerics.arrays import RealArray

_COLUMNS_AT_ONCE = 512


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


def tikhonov(context: Context) -> Penalty:
    """R = max(diag N) · I."""
    diagonal = context.jacobian.diagonal(context.weights)
    return Penalty.of_diagonal(np.full_like(diagonal, diagonal.max()))


def jacobian_diagonal(context: Context) -> Penalty:
    """R = diag N."""
    return Penalty.of_diagonal(context.jacobian.diagonal(context.weights))


def balanced(context: Context) -> Penalty:
    """R = diag(α q_max p_max + diag PᴴP), with P = WJ: Xiong, Zhao and Nie (2007), equations 13 and 14.

    p_max(i) = max_j |PᴴP|_ij and q_max = max_i (PᴴP)_ii / p_max(i).
    """
    weighted = context.jacobian.matrix * np.sqrt(context.weights)[:, None]
    weighted = weighted.toarray() if context.jacobian.form == "banded" else weighted
    columns = (weighted[0::2] + 1j * weighted[1::2]).T
    adjoint = columns.conj().T
    starts = range(0, len(columns), _COLUMNS_AT_ONCE)
    p_max = np.concatenate([np.abs(columns[i : i + _COLUMNS_AT_ONCE] @ adjoint).max(axis=1) for i in starts])
    diagonal = (weighted**2).sum(axis=0)
    q_max = np.divide(diagonal, p_max, out=np.zeros_like(p_max), where=p_max > 0).max()
    alpha = context.problem.settings.regularizer.alpha or 0
    return Penalty.of_diagonal(alpha * q_max * p_max + diagonal)
