"""The domain equation (I - G_D χ) u = b, for many right-hand sides.

Iteration works on the complex-symmetric form (I - √χ G_D √χ) x = √χ b, from which u = b + G_D √χ x.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from emivert.model.errors import ComputationError
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.numerics.krylov import row_norms, solve_symmetric
from emivert.numerics.threads import parallel_map, thread_count, threaded_blas
from emivert.physics.operators import Operators

_BATCH_BYTES = 256 * 1024
_RESTARTS = 4
_LARGEST_RESCUE = 4096
"""The most samples for which a stagnating iteration gives way to a dense factorisation."""


class FieldSolver:
    def __init__(self, operators: Operators, contrast: ComplexArray, tolerance: float) -> None:
        """`contrast` is χ at the samples."""
        self.operators = operators
        self.contrast = contrast.astype(operators.dtype)
        self.tolerance = tolerance
        self._root = np.sqrt(self.contrast)

    def solve(
        self, right: ComplexArray, guess: ComplexArray | None = None, slack: RealArray | float = 1.0
    ) -> ComplexArray:
        """The fields for each row of `right`, each to `slack` times the tolerance."""
        if not self.contrast.any():
            return right
        if not np.isfinite(self.contrast).all():
            raise ComputationError("the field solve was given a model that is not finite")
        if "_inverse" in vars(self) or self.operators.prefers_direct_solve(len(right)):
            return self._solve_directly(right)
        tolerance = np.broadcast_to(np.minimum(self.tolerance * slack, 0.3), len(right))
        fields = np.empty_like(right)

        def solve_batch(rows: slice) -> RealArray:
            start = None if guess is None else guess[rows]
            fields[rows], residual = self._iterate(right[rows], start, tolerance[rows])
            return residual

        size = max(self.operators.least_batch, _BATCH_BYTES // right[0].nbytes)
        size = min(size, -(-len(right) // thread_count()))
        batches = (slice(first, first + size) for first in range(0, len(right), size))
        residual = np.concatenate(parallel_map(solve_batch, batches))
        if (residual <= tolerance).all():
            return fields
        if right.shape[1] <= _LARGEST_RESCUE:
            fields = self._solve_directly(right)
            mismatch = right + self.operators.domain(self.contrast * fields) - fields
            residual = row_norms(self._root * mismatch) / self._scale(right)
            if (residual <= tolerance).all():
                return fields
        raise ComputationError(self._explain(float(residual.max())))

    def _iterate(
        self, right: ComplexArray, guess: ComplexArray | None, tolerance: RealArray
    ) -> tuple[ComplexArray, RealArray]:
        """Fields and their true relative residuals, less what rounding alone accounts for."""
        root, domain = self._root, self.operators.domain

        def apply(x: ComplexArray) -> ComplexArray:
            scattered = domain(root * x)
            scattered *= root
            return np.subtract(x, scattered, out=scattered)

        scale = self._scale(right)
        x = np.zeros_like(right) if guess is None else root * guess
        residual = root * right if guess is None else root * right - apply(x)
        for attempt in range(_RESTARTS):
            x += solve_symmetric(apply, residual, 0.8 * tolerance * scale)
            fields = right + domain(root * x)
            residual = root * fields - x
            relative = (row_norms(residual) - self.operators.rounding * row_norms(x)).clip(min=0) / scale
            if (relative <= tolerance).all():
                break
            if attempt == 1:
                # A symmetric field can have bᵀb = 0, which stops the iteration dead. Noise breaks the tie.
                noise = np.random.default_rng(0).standard_normal(x.shape[1]) / np.sqrt(x.shape[1])
                nudge = np.outer(np.where(relative > tolerance, relative * scale, 0), noise).astype(x.dtype)
                x += nudge
                residual -= apply(nudge)
        # In a good conductor b + G_D w cancels to the solver's error, which χ would then magnify.
        strong = np.abs(root) > 1
        fields[:, strong] = x[:, strong] / root[strong]
        return fields, relative

    def _scale(self, right: ComplexArray) -> RealArray:
        return np.maximum(row_norms(self._root * right), np.finfo(right.dtype).tiny)

    @cached_property
    def _inverse(self) -> Callable[[ComplexArray], ComplexArray]:
        return self.operators.factorise(self.contrast)

    def _solve_directly(self, right: ComplexArray) -> ComplexArray:
        with threaded_blas(right.shape[1] ** 3 + 8 * right.shape[1] * right.size):
            fields = self._inverse(right)
        if not np.isfinite(fields).all():
            raise ComputationError("the field equations are singular for this model")
        return fields

    def _explain(self, residual: float) -> str:
        if residual < 300 * np.finfo(self.operators.dtype).eps:
            cause = (
                "that is as far as rounding allows: raise solver.tolerance, or set solver.precision: double"
            )
        else:
            cause = (
                "the likely cause is a very high contrast, a resonance, or too few cells for the wavelength "
                "inside the target: try more cells, solver.precision: double, or bounds on the model"
            )
        frequency = self.operators.acquisition.frequency
        return (
            f"the field solve at {frequency:.4g} Hz stagnated at a relative residual "
            f"of {residual:.2g}, short of the tolerance {self.tolerance:.2g}; {cause}"
        )
