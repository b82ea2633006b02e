"""Solvers for symmetric matrices that are positive definite but for rounding."""

from collections.abc import Callable
from typing import Any

import scipy

from emivert.numerics.arrays import RealArray
from emivert.numerics.threads import threaded_blas

Solve = Callable[[RealArray], RealArray]

_SHIFTS = (1e-13, 1e-10, 1e-7, 1e-4)
"""Relative to the largest entry. A matrix that rounding has made indefinite gets the least that mends it."""


def cholesky(matrix: RealArray, is_band: bool = False) -> Solve:
    """b → A⁻¹b, for a dense A or its lower band, which may be overwritten. Raises `LinAlgError`."""
    lapack = scipy.linalg.lapack
    factorise, solve = (lapack.dpbtrf, lapack.dpbtrs) if is_band else (lapack.dpotrf, lapack.dpotrs)
    place = slice(matrix.shape[1]) if is_band else slice(None, None, len(matrix) + 1)
    diagonal = matrix.flat[place]
    for shift in _SHIFTS:
        with threaded_blas(matrix.size * len(matrix) / 3):
            factor, failed = factorise(matrix if is_band else matrix.T, lower=True)
        if not failed:
            return lambda right: solve(factor, right, lower=True)[0]
        matrix.flat[place] = diagonal + shift * max(diagonal.max(), 1e-280)
    raise scipy.linalg.LinAlgError("the matrix is not positive definite")


def sparse_cholesky(matrix: Any) -> Solve:
    """SciPy has none, but its LU is the same thing if told that the matrix is symmetric."""
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return scipy.sparse.linalg.splu(matrix.tocsc(), **options).solve
