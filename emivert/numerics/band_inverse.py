"""The inverse of a positive definite band, applied to columns or within the band, in linear time.

Cut into blocks as wide as the band, the matrix is block tridiagonal, with diagonal blocks D and lower ones L.
Elimination leaves S_i = D_i - F_i L_iᵀ, where F_i = L_i S_(i-1)⁻¹. The blocks X of the inverse then follow
from the last backwards (Takahashi, Fagan and Chin, 1973):

    X_(i, i-1) = -X_(i, i) F_i,        X_(i-1, i-1) = S_(i-1)⁻¹ - F_iᵀ X_(i, i-1)

A band is in LAPACK's lower form, as in `emivert.numerics.banded`.
"""

from typing import Any

import numpy as np
import scipy

from emivert.numerics.arrays import IndexArray, RealArray

_LEAST_BLOCK = 32
"""Smaller blocks spend their time in Python."""


def band_of(symmetric: Any, order: IndexArray, least_width: int = 0) -> RealArray:
    """A sparse matrix as a band, with its rows and columns in this order."""
    entries, place = scipy.sparse.coo_array(symmetric), np.argsort(order)
    rows, columns = place[entries.row], place[entries.col]
    offsets, is_lower = rows - columns, rows >= columns
    band = np.zeros((max(int(offsets.max(initial=0)), least_width) + 1, len(order)))
    np.add.at(band, (offsets[is_lower], columns[is_lower]), entries.data[is_lower])
    return band


def positive_inverse(matrix: RealArray) -> RealArray:
    """Of a symmetric matrix, given by its lower triangle. Raises `LinAlgError` unless it is positive."""
    factor = scipy.linalg.cholesky(matrix, lower=True, check_finite=False)
    lower = np.tril(scipy.linalg.lapack.dpotri(factor, lower=True)[0])
    return lower + np.tril(lower, -1).T


class BandInverse:
    def __init__(self, band: RealArray) -> None:
        """Raises `LinAlgError` unless the matrix is positive definite."""
        self._shape, size = band.shape, max(len(band) - 1, _LEAST_BLOCK)
        self._blocks = [slice(i, min(i + size, band.shape[1])) for i in range(0, band.shape[1], size)]
        self._inverses: list[RealArray] = []
        self._factors: list[RealArray] = [np.zeros(0)]
        for before, block in zip([None, *self._blocks], self._blocks, strict=False):
            remainder = self._block_of(band, block, block)
            if before is not None:
                lower = self._block_of(band, block, before)
                self._factors.append(lower @ self._inverses[-1])
                remainder -= self._factors[-1] @ lower.T
            self._inverses.append(positive_inverse(remainder))

    def apply(self, columns: RealArray) -> RealArray:
        """The inverse times a matrix."""
        values, blocks = np.array(columns, float), self._blocks
        for i in range(1, len(blocks)):
            values[blocks[i]] -= self._factors[i] @ values[blocks[i - 1]]
        for i in reversed(range(len(blocks))):
            values[blocks[i]] = self._inverses[i] @ values[blocks[i]]
            if i + 1 < len(blocks):
                values[blocks[i]] -= self._factors[i + 1].T @ values[blocks[i + 1]]
        return values

    def band(self) -> RealArray:
        """The entries of the inverse that lie within the band."""
        band, blocks, diagonal = np.zeros(self._shape), self._blocks, self._inverses[-1]
        for i in reversed(range(len(blocks))):
            is_inside, places = self._places(blocks[i], blocks[i])
            band[places] = diagonal[is_inside]
            if i:
                lower = -diagonal @ self._factors[i]
                is_inside, places = self._places(blocks[i], blocks[i - 1])
                band[places] = lower[is_inside]
                diagonal = self._inverses[i - 1] - self._factors[i].T @ lower
        return band

    def _block_of(self, band: RealArray, rows: slice, columns: slice) -> RealArray:
        is_inside, places = self._places(rows, columns)
        block = np.zeros(is_inside.shape)
        block[is_inside] = band[places]
        return block

    def _places(self, rows: slice, columns: slice) -> tuple[Any, tuple[IndexArray, IndexArray]]:
        """Which entries of a block the band holds, and where."""
        along = np.arange(columns.start, columns.stop)
        offsets = np.arange(rows.start, rows.stop)[:, None] - along
        is_inside = (offsets >= 0) & (offsets < self._shape[0])
        return is_inside, (offsets[is_inside], np.broadcast_to(along, offsets.shape)[is_inside])
