"""(N + γR) δ = b for the free unknowns, in model space, in data space, as a band, or matrix-free."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from emivert.inversion.linearised.jacobian import Jacobian
from emivert.inversion.linearised.penalty import Penalty
from emivert.model.errors import ComputationError
from emivert.numerics.arrays import Array, RealArray
from emivert.numerics.krylov import conjugate_gradients
from emivert.numerics.threads import threaded_blas

Solve = Callable[[RealArray], RealArray]

_LARGEST_SPARSE_FACTOR = {1: np.inf, 2: 300_000, 3: 6_000}
"""Unknowns, by the number of axes, above which the fill-in of a sparse factorisation costs too much."""


class NormalEquations:
    def __init__(self, jacobian: Jacobian, weights: RealArray, penalty: Penalty, free: Array) -> None:
        """`weights` is the diagonal of W², and `free` is a mask."""
        self.jacobian, self.weights, self.penalty, self.free = jacobian, weights, penalty, free
        self._index = np.flatnonzero(free)

    def apply(self, step: RealArray, weight: float) -> RealArray:
        """(N + γR) δ, over all unknowns."""
        return self.jacobian.adjoint(self.weights * self.jacobian.apply(step)) + weight * self.penalty.apply(
            step
        )

    def solver(self, weight: float) -> Solve:
        """b → δ, which is zero wherever an unknown is not free."""
        if not self._index.size:
            return np.zeros_like
        if self.jacobian.form == "banded":
            return self._as_a_band(weight)
        if self.jacobian.form == "model_space":
            solve = self._in_model_space(weight)
        elif self.jacobian.form == "data_space":
            solve = self._iterated(weight, self._in_data_space(weight), 1e-8, 20)
        else:
            solve = self._iterated(
                weight, self._sparse_inverse(weight, 0.05 * self._rough_diagonal), 0.02, 150
            )
        return lambda right: self._embed(solve(right[self._index]))

    def _embed(self, values: RealArray) -> RealArray:
        whole = np.zeros(len(self.free))
        whole[self._index] = values
        return whole

    def _iterated(self, weight: float, precondition: Solve, tolerance: float, iterations: int) -> Solve:
        def apply(values: RealArray) -> RealArray:
            return self.apply(self._embed(values), weight)[self._index]

        return lambda right: conjugate_gradients(
            apply, right, precondition, tolerance=tolerance, iterations=iterations
        )

    def _in_model_space(self, weight: float) -> Solve:
        matrix = self.penalty.added_to(self.jacobian.normal_matrix(self.weights), weight)
        return _cholesky(matrix if self.free.all() else matrix[self._index][:, self._index])

    def _as_a_band(self, weight: float) -> Solve:
        """An unknown that is held keeps its place, with a row and a column of the identity."""
        order = self.jacobian.banded.order
        free = self.free[order]
        band = self.jacobian.normal_matrix(self.weights) + weight * self._penalty_band
        if not free.all():
            band *= free * np.lib.stride_tricks.sliding_window_view(
                np.pad(free, (0, len(band) - 1)), len(free)
            )
        band[0] += np.where(free, 1e-13 * band[0] + 1e-280, 1.0)
        factor, failed = scipy.linalg.lapack.dpbtrf(band, lower=True)
        if failed:
            raise ComputationError("the equations for the step are singular or not finite")
        place = np.argsort(order)
        return lambda right: scipy.linalg.lapack.dpbtrs(factor, right[order] * free, lower=True)[0][place]

    @cached_property
    def _penalty_band(self) -> RealArray:
        return self.jacobian.banded.band_of(self.penalty.sparse())

    def _in_data_space(self, weight: float) -> Solve:
        """Woodbury's identity, with A = WJ:  γ (AᵀA + γR)⁻¹ = R⁻¹ - R⁻¹Aᵀ (A R⁻¹Aᵀ + γ)⁻¹ A R⁻¹."""
        inverse, spread, gram = self._data_space_parts
        solve = _cholesky(gram + weight * np.eye(len(gram)))
        return lambda right: (inverse(right) - spread @ solve(right @ spread)) / weight

    @cached_property
    def _data_space_parts(self) -> tuple[Solve, RealArray, RealArray]:
        # A roughness has no inverse. It is shifted a little, and the iteration around it removes the shift.
        inverse = self._sparse_inverse(1.0, 1e-6 * self.penalty.diagonal)
        weighted = self.jacobian.matrix[:, self._index] * np.sqrt(self.weights)[:, None]
        spread = inverse(weighted.T)
        with threaded_blas(2 * weighted.size * len(weighted)):
            return inverse, spread, weighted @ spread

    @cached_property
    def _rough_diagonal(self) -> RealArray:
        """diag N from a few random products, which is enough for a preconditioner."""
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (6, len(self.weights))) * np.sqrt(self.weights)
        diagonal = np.mean([self.jacobian.adjoint(probe) ** 2 for probe in probes], axis=0)
        return diagonal + diagonal.mean()

    def _sparse_inverse(self, weight: float, shift: RealArray) -> Solve:
        """(γR + shift)⁻¹ of a vector or of columns, or its diagonal part where that would cost too much."""
        shift = shift[self._index]
        if not len(self.penalty.first) or len(shift) > _LARGEST_SPARSE_FACTOR[self.jacobian.axes]:
            diagonal = weight * self.penalty.diagonal[self._index] + shift
            return lambda right: (right.T / diagonal).T
        matrix = (weight * self._sparse + scipy.sparse.diags_array(shift)).tocsc()
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        return scipy.sparse.linalg.splu(matrix, **options).solve

    @cached_property
    def _sparse(self) -> Any:
        return self.penalty.sparse()[self._index][:, self._index]


def _cholesky(matrix: RealArray) -> Solve:
    """A matrix that rounding has made indefinite is given the least relative shift that mends it."""
    lapack = scipy.linalg.lapack
    diagonal = matrix.diagonal().copy()
    for shift in (1e-13, 1e-10, 1e-7, 1e-4):
        with threaded_blas(len(matrix) ** 3 / 3):
            factor, failed = lapack.dpotrf(matrix.T, lower=True, clean=False)
        if not failed:
            return lambda right, factor=factor: lapack.dpotrs(factor, right, lower=True)[0]  # type: ignore[misc]
        matrix.flat[:: len(matrix) + 1] = diagonal + shift * max(diagonal.max(), 1e-280)
    raise ComputationError("the equations for the step are singular or not finite")
