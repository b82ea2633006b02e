"""Regularizers with a diagonal R, made afresh from each N = Re JᴴW²J."""

import numpy as np

from emivert.inversion.linearised.penalty import Context, Penalty

_COLUMNS_AT_ONCE = 512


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
