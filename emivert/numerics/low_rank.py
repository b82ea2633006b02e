"""Compression of a wide matrix whose rows are nearly dependent, as those of close receivers are."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.numerics.krylov import row_norms
from emivert.numerics.threads import threaded_blas

_COLUMNS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class LowRank:
    """matrix ≈ mix @ basis. With no `mix`, the basis is the matrix itself."""

    mix: ComplexArray | None
    basis: ComplexArray
    importance: RealArray
    """For each row of the basis, the most that a relative error in it counts in a row of the matrix."""

    @classmethod
    def of(cls, matrix: ComplexArray, tolerance: float) -> Self:
        """Keep each row to a relative `tolerance`. Below 1e-6, or where little is gained, keep all."""
        whole = cls(None, matrix, np.ones(len(matrix)))
        if tolerance < 1e-6 or not 16 <= len(matrix) <= min(matrix.shape[1], 4096):
            return whole
        norms = np.maximum(row_norms(matrix), np.finfo(matrix.dtype).tiny).astype(float)
        gram = np.zeros((len(matrix), len(matrix)), complex, "F")
        for first in range(0, matrix.shape[1], _COLUMNS_AT_ONCE):
            part = matrix[:, first : first + _COLUMNS_AT_ONCE] / norms[:, None]
            with threaded_blas(4 * part.size * len(part)):
                gram = scipy.linalg.blas.zherk(1.0, part.T, 1.0, gram, trans=2, lower=True, overwrite_c=True)
        powers, vectors = _eigenpairs(gram.conj(), (tolerance / 10) ** 2)
        shares = np.abs(vectors) ** 2 * powers
        kept = np.cumsum(shares, axis=1).max(axis=0) > tolerance**2
        if kept.sum() > 0.8 * len(matrix) or not kept.any():
            return whole
        vectors = vectors[:, kept]
        basis = (vectors.conj().T / norms).astype(matrix.dtype) @ matrix
        mix = (vectors * norms[:, None]).astype(matrix.dtype)
        return cls(mix, basis, np.sqrt(shares[:, kept].max(axis=0)))

    def apply(self, vectors: ComplexArray) -> ComplexArray:
        """vectors @ matrixᵀ."""
        with threaded_blas(8 * len(vectors) * self.basis.size):
            table = vectors @ self.basis.T
        return table if self.mix is None else table @ self.mix.T

    def combine(self, table: ComplexArray) -> ComplexArray:
        """table @ matrix."""
        with threaded_blas(8 * len(table) * self.basis.size):
            return (table if self.mix is None else table @ self.mix) @ self.basis

    def dense(self) -> ComplexArray:
        return self.basis if self.mix is None else self.mix @ self.basis


def _eigenpairs(gram: ComplexArray, negligible: float) -> tuple[RealArray, ComplexArray]:
    """From the least up, given the lower triangle. A pivoted Cholesky factor first drops the negligible."""
    factor, pivots, rank, _ = scipy.linalg.lapack.zpstrf(gram, negligible, lower=True)
    vectors, values, _ = np.linalg.svd(np.tril(factor[:, :rank])[np.argsort(pivots)], full_matrices=False)
    return values[::-1] ** 2, vectors[:, ::-1]
