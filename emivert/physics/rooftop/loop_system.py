"""A dense solve of (I - G_D χ) u = b, in as few unknowns as the scattered flux has.

G_D w is a curl, so it is a sum of loops Q: G_D = Qᵀ S Q. Then

    u = b + Qᵀ a,    (S⁻¹ - Q χ Qᵀ) a = Q χ b,

in which only the sparse term depends on the model. There are two loops for three faces in space, and one for
two in a plane, which makes the factorisation three and eight times cheaper.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from emivert.numerics.arrays import ComplexArray
from emivert.physics.rooftop.faces import Faces

_ROWS_AT_ONCE = 64


class LoopSystem:
    """Always in double precision: the loops are far from orthogonal."""

    def __init__(self, faces: Faces, domain: Callable[[ComplexArray], ComplexArray]) -> None:
        """`domain` applies G_D in double precision."""
        self._loops = loops = faces.loops()
        overlaps = loops @ loops.T
        batches = (loops[first : first + _ROWS_AT_ONCE] for first in range(0, loops.shape[0], _ROWS_AT_ONCE))
        # With M = Q Qᵀ, Q G_D Qᵀ = M S M.
        tested = np.concatenate([domain(batch.toarray().astype(complex)) @ loops.T for batch in batches])
        inverse = scipy.linalg.inv(tested, overwrite_a=True, check_finite=False)
        self._free_space = np.asfortranarray(overlaps @ (overlaps @ inverse).T)

    def factorise(self, contrast: Any) -> Callable[[ComplexArray], ComplexArray]:
        """The map from (count, samples) right-hand sides to their fields, for a sparse χ."""
        weighted = (self._loops @ contrast.astype(complex)).tocsr()
        coupling = (weighted @ self._loops.T).tocoo()
        matrix = self._free_space.copy(order="F")
        matrix[coupling.row, coupling.col] -= coupling.data
        factors = scipy.linalg.lu_factor(matrix, overwrite_a=True, check_finite=False)

        def solve(right: ComplexArray) -> ComplexArray:
            strengths = scipy.linalg.lu_solve(factors, weighted @ right.T, check_finite=False)
            return np.add(right, (self._loops.T @ strengths).T, out=np.empty_like(right))

        return solve
