"""(N + γR) δ = b for the free unknowns, in model space, in data space, as a band, or matrix-free.

N = JᵀW²J, for a real J and a diagonal W, and R is sparse. A solve may raise `LinAlgError`.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache, partial
from typing import Any, Literal, Protocol

import numpy as np
import scipy

from emivert.numerics.arrays import Array, RealArray
from emivert.numerics.band_inverse import band_of
from emivert.numerics.banded import BandedRows
from emivert.numerics.cholesky import Solve, cholesky, sparse_cholesky
from emivert.numerics.krylov import conjugate_gradients
from emivert.numerics.threads import threaded_blas

Form = Literal["model_space", "data_space", "matrix_free", "banded"]

_LARGEST_SPARSE_FACTOR = {1: np.inf, 2: 300_000, 3: 6_000}
"""Unknowns, by the number of axes, above which the fill-in of a sparse factorisation costs too much."""
_DENSE_BUDGET = 8e9
"""Floating-point operations for an iteration's dense algebra, beyond which conjugate gradients are faster."""
_MOST_PROBES, _ENOUGH_PROBED = 4, 50.0
"""Either finds a trace of 12 or more within a fifth."""
LARGEST_KEPT = 2**23
"""Entries of a J that is worth forming for the sake of a few of its columns."""


def form_for(rows: int, columns: int) -> Form:
    """The cheapest way to solve dense normal equations, about eight times an iteration."""
    in_model_space = rows * columns**2 + 8 * columns**3 / 3
    in_data_space = 3 * rows * columns * (2 * rows + 1000) + 8 * rows**3 / 3
    if min(in_model_space, in_data_space) > _DENSE_BUDGET:
        return "matrix_free"
    return "model_space" if in_model_space <= in_data_space else "data_space"


class Operator(Protocol):
    """J, whose columns lie on a grid with so many `axes`. Only its form decides which parts are asked for."""

    form: Form
    axes: int
    shape: tuple[int, int]

    @property
    def matrix(self) -> Any: ...

    @property
    def banded(self) -> BandedRows: ...

    def apply(self, step: RealArray) -> RealArray: ...

    def adjoint(self, residual: RealArray) -> RealArray: ...

    def normal_matrix(self, weights: RealArray) -> RealArray: ...


class NormalEquations:
    def __init__(self, jacobian: Operator, weights: RealArray, penalty: Any, free: Array) -> None:
        """`weights` is the diagonal of W², `penalty` is the sparse R, and `free` is a mask."""
        self.jacobian, self.weights, self.penalty, self.free = jacobian, weights, penalty, free
        self._is_whole = bool(free.all())
        (rows, columns), count = jacobian.shape, np.count_nonzero(free)
        # Bounds often hold most of an image. Each pass of a step frees other unknowns, and forms its N anew.
        is_few = rows * columns <= LARGEST_KEPT and 16 * rows * count**2 < _DENSE_BUDGET and count < rows
        self._form = "few" if is_few and jacobian.form in ("data_space", "matrix_free") else jacobian.form
        self._last: tuple[float, Solve] | None = None

    def apply(self, step: RealArray, weight: float) -> RealArray:
        """(N + γR) δ, over all unknowns."""
        return self.jacobian.adjoint(self.weights * self.jacobian.apply(step)) + weight * (
            self.penalty @ step
        )

    def solver(self, weight: float) -> Solve:
        """b → δ, which is zero wherever an unknown is not free. The last weight's factors are kept."""
        if not (self._is_whole or self.free.any()):
            return np.zeros_like
        if self._last is None or self._last[0] != weight:
            self._last = weight, getattr(self, f"_{self._form}")(weight)
        solve = self._last[1]
        return solve if self._is_whole else lambda right: self._embed(solve(right[self.free]))

    def trace(self, weight: float) -> float:
        """p = trace (N + γR)⁻¹N, from vectors of random signs (Girard, 1989). n of them err by √(2/np)."""
        solve, signs = self.solver(weight), _signs(_MOST_PROBES, len(self.weights))
        if self._form == "data_space" and self.free.any():
            return float(np.sum(signs.T * (signs.T - weight * self._solve_gram(signs.T)))) / _MOST_PROBES
        total = 0.0
        for count, probe in enumerate(self._probes(_MOST_PROBES), 1):
            total += float(probe @ solve(probe))
            if total > _ENOUGH_PROBED and self._form == "matrix_free":
                return total / count
        return total / _MOST_PROBES

    def correction(self, weight: float, right: RealArray, step: RealArray) -> RealArray:
        """δ for one right-hand side, no more exactly than the `step` to which it will be added."""
        if self._form != "matrix_free" or not self.free.any():
            return self.solver(weight)(right)
        return self._embed(self._matrix_free(weight, float(np.linalg.norm(step)))(right[self.free]))

    def _model_space(self, weight: float) -> Solve:
        matrix = self.jacobian.normal_matrix(self.weights) + weight * self._dense_penalty
        return cholesky(matrix if self._is_whole else matrix[self.free][:, self.free])

    def _few(self, weight: float) -> Solve:
        normal, penalty = self._free_parts
        return cholesky(normal + weight * penalty)

    def _banded(self, weight: float) -> Solve:
        band = self.jacobian.normal_matrix(self.weights) + weight * self._dense_penalty
        return self.jacobian.banded.cholesky(band, self.free)

    def _data_space(self, weight: float) -> Solve:
        """Woodbury's identity, with A = WJ:  γ (AᵀA + γR)⁻¹ = R⁻¹ - R⁻¹Aᵀ (A R⁻¹Aᵀ + γ)⁻¹ A R⁻¹."""
        inverse, spread, gram = self._data_space_parts
        solve = self._solve_gram = cholesky(gram + weight * np.eye(len(gram)))
        return self._iterated(weight, lambda b: (inverse(b) - spread @ solve(b @ spread)) / weight, 1e-8, 20)

    def _matrix_free(self, weight: float, size: float = 0.0) -> Solve:
        """Preconditioned by γR and a little of diag N, which a few random products tell well enough."""
        precondition = self._sparse_inverse(weight, 0.05 * self._rough_diagonal)
        return partial(self._iterated(weight, precondition, 0.02, 150), size=size)

    def _iterated(
        self, weight: float, precondition: Solve, tolerance: float, iterations: int
    ) -> Callable[..., RealArray]:
        return partial(
            conjugate_gradients,
            lambda values: self.apply(self._embed(values), weight)[self.free],
            precondition=precondition,
            tolerance=tolerance,
            iterations=iterations,
        )

    def _embed(self, values: RealArray) -> RealArray:
        whole = np.zeros(len(self.free))
        whole[self.free] = values
        return whole

    def _sparse_inverse(self, weight: float, shift: RealArray) -> Solve:
        """(γR + shift)⁻¹ of a vector or of columns, or its diagonal part where that would cost too much."""
        matrix = (weight * self.penalty + scipy.sparse.diags_array(shift))[self.free][:, self.free]
        if matrix.nnz > matrix.shape[0] and matrix.shape[0] <= _LARGEST_SPARSE_FACTOR[self.jacobian.axes]:
            return sparse_cholesky(matrix)
        diagonal = matrix.diagonal()
        return lambda right: (right.T / diagonal).T

    @cached_property
    def _dense_penalty(self) -> RealArray:
        if self.jacobian.form == "banded":
            return band_of(self.penalty, self.jacobian.banded.order, self.jacobian.banded.width)
        return self.penalty.toarray()

    @cached_property
    def _free_parts(self) -> tuple[RealArray, RealArray]:
        weighted = self.jacobian.matrix.compress(self.free, axis=1)
        weighted *= np.sqrt(self.weights)[:, None]
        return weighted.T @ weighted, self.penalty[self.free][:, self.free].toarray()

    @cached_property
    def _data_space_parts(self) -> tuple[Solve, RealArray, RealArray]:
        # A roughness has no inverse. It is shifted a little, and the iteration around it removes the shift.
        diagonal = self.penalty.diagonal()
        inverse = self._sparse_inverse(1.0, 1e-6 * np.where(diagonal > 0, diagonal, diagonal.max() or 1))
        weighted = self.jacobian.matrix[:, self.free] * np.sqrt(self.weights)[:, None]
        spread = inverse(weighted.T)
        with threaded_blas(2 * weighted.size * len(weighted)):
            return inverse, spread, weighted @ spread

    @cached_property
    def _rough_diagonal(self) -> RealArray:
        diagonal = np.mean(np.square(list(self._probes(6))), axis=0)
        return diagonal + diagonal.mean()

    def _probes(self, count: int) -> Iterator[RealArray]:
        """JᵀW z, for vectors z of random signs that are the same at every call."""
        return map(self.jacobian.adjoint, _signs(count, len(self.weights)) * np.sqrt(self.weights))


@lru_cache(maxsize=2)
def _signs(*shape: int) -> RealArray:
    return np.random.default_rng(0).choice([-1.0, 1.0], shape)
