"""Normal equations of a sparse matrix whose rows each touch a short run of columns, in linear time.

A symmetric band is held in LAPACK's lower form: band[k, j] is the entry (j + k, j).
"""

from typing import Any

import numpy as np

from emivert.numerics.arrays import Array, IndexArray, RealArray
from emivert.numerics.cholesky import Solve, cholesky


class BandedRows:
    """A sparse matrix A, as dense blocks of rows that start near each other once it is put in `order`."""

    def __init__(self, matrix: Any, order: IndexArray, least_width: int) -> None:
        """`order` lists the columns. The band is at least `least_width` wide, to leave room for a penalty."""
        self.order, self._place = order, np.argsort(order)
        matrix = matrix.tocsr()
        rows = np.flatnonzero(np.diff(matrix.indptr))
        columns = self._place[matrix.indices]
        first, last = (end.reduceat(columns, matrix.indptr[rows]) for end in (np.minimum, np.maximum))
        self.width = min(max(int((last - first).max(initial=0)), least_width), len(order) - 1)
        ordered = type(matrix)((matrix.data, columns, matrix.indptr), matrix.shape)
        group = first // max(self.width // 2, 1)
        self._blocks = []
        for members in np.split(np.argsort(group), np.cumsum(np.unique(group, return_counts=True)[1]))[:-1]:
            start, stop = first[members].min(), last[members].max() + 1
            self._blocks.append((rows[members], start, ordered[rows[members], start:stop].toarray()))

    def gram(self, weights: RealArray) -> RealArray:
        """The band of Aᵀ diag(weights) A."""
        band = np.zeros((self.width + 1, len(self.order)))
        for rows, start, block in self._blocks:
            along = np.arange(block.shape[1])
            product = np.vstack([(block.T * weights[rows]) @ block, np.zeros((self.width, len(along)))])
            band[:, start + along] += product[along + np.arange(self.width + 1)[:, None], along]
        return band

    def cholesky(self, band: RealArray, free: Array) -> Solve:
        """Solves with the rows and columns that a mask keeps, in A's own order. The band is overwritten."""
        kept, place = free[self.order], self._place[free]
        if not kept.all():  # The others keep their places in the band, as part of the identity.
            band *= kept * np.lib.stride_tricks.sliding_window_view(np.pad(kept, (0, self.width)), len(kept))
            band[0, ~kept] = band[0].max()
        solve = cholesky(band, is_band=True)
        return lambda right: solve(np.bincount(place, right, len(kept)))[place]
