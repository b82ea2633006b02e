"""The domain equation (I - G_D χ) u = b, for many right-hand sides.

Iteration works on the complex-symmetric form (I - √χ G_D √χ) x = √χ b, from which u = b + G_D √χ x. It needs
only the block of the grid in which χ is not zero.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from emivert.model.errors import ComputationError
from emivert.model.scene import Scene
from emivert.numerics.arrays import Array, ComplexArray, IndexArray, RealArray
from emivert.numerics.krylov import row_norms, solve_symmetric
from emivert.numerics.threads import parallel_map, thread_count, threaded_blas
from emivert.physics.contrast import SampleContrast
from emivert.physics.operators import Domain, Operators

_BATCH_BYTES = 256 * 1024
_RESTARTS = 4
_WORTH_A_BLOCK = 0.7
"""The share of the grid below which a block of it repays the making of its own kernel."""
_LARGEST_RESCUE = 4096
"""The most samples for which a stagnating iteration gives way to a dense factorisation."""


class _Block(NamedTuple):
    """The samples to iterate on, with χ and G_D among them."""

    samples: IndexArray | slice
    contrast: SampleContrast
    domain: Domain


class FieldSolver:
    def __init__(self, operators: Operators, permittivity: ComplexArray, tolerance: float) -> None:
        if not np.isfinite(permittivity).all():
            raise ComputationError("the field solve was given a model that is not finite")
        self.operators = operators
        self.contrast = operators.full_contrast(permittivity)
        self.tolerance = tolerance
        self._window = _window(operators.scene, permittivity != operators.background)

    def solve(
        self, right: ComplexArray, guess: ComplexArray | None = None, slack: RealArray | float = 1.0
    ) -> ComplexArray:
        """The fields for each row of `right`, each to `slack` times the tolerance."""
        if not self.contrast.own.any():
            return right
        if not np.isfinite(self.contrast.diagonal).all():
            raise ComputationError("the field solve was given a model that is not finite")
        if "_inverse" in vars(self) or self.operators.prefers_direct_solve(len(right)):
            return self._solve_directly(right)
        tolerance = np.broadcast_to(np.minimum(self.tolerance * slack, 0.3), len(right))
        fields, block = np.empty_like(right), self._block

        def solve_batch(rows: slice) -> RealArray:
            start = None if guess is None else guess[rows]
            fields[rows], residual = self._iterate(block, right[rows], start, tolerance[rows])
            return residual

        size = max(self.operators.least_batch, _BATCH_BYTES // block.contrast.own.nbytes)
        size = min(size, -(-len(right) // thread_count()))
        batches = (slice(first, first + size) for first in range(0, len(right), size))
        residual = np.concatenate(parallel_map(solve_batch, batches))
        if (residual <= tolerance).all():
            return fields
        if right.shape[1] <= _LARGEST_RESCUE:
            fields, contrast = self._solve_directly(right), self.contrast
            mismatch = right + self.operators.domain(contrast.times(fields)) - fields
            left, whole = (np.sqrt(contrast.diagonal) * contrast.extended(each) for each in (mismatch, right))
            residual = row_norms(left) / _scale(whole)
            if (residual <= tolerance).all():
                return fields
        raise ComputationError(self._explain(float(residual.max())))

    def _iterate(
        self, block: _Block, right: ComplexArray, guess: ComplexArray | None, tolerance: RealArray
    ) -> tuple[ComplexArray, RealArray]:
        """Fields and their true relative residuals, less what rounding alone accounts for."""
        samples, contrast, domain = block
        root = np.sqrt(contrast.diagonal)

        def unknowns_of(fields: ComplexArray) -> ComplexArray:
            return root * contrast.extended(fields[:, samples])

        def apply(x: ComplexArray) -> ComplexArray:
            scattered = contrast.extended(domain(contrast.folded(root * x)))
            scattered *= root
            return np.subtract(x, scattered, out=scattered)

        driven, sources = unknowns_of(right), np.zeros_like(right)
        scale, x = _scale(driven), np.zeros_like(driven) if guess is None else unknowns_of(guess)
        residual = driven if guess is None else driven - apply(x)
        for attempt in range(_RESTARTS):
            x += solve_symmetric(apply, residual, 0.8 * tolerance * scale)
            sources[:, samples] = contrast.folded(root * x)
            fields = right + self.operators.domain(sources)
            residual = unknowns_of(fields) - x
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
        strong = np.flatnonzero(np.abs(contrast.own) > 1)
        fields[:, np.arange(right.shape[1])[samples][strong]] = x[:, strong] / root[strong]
        return fields, relative

    @cached_property
    def _block(self) -> _Block:
        if self._window and (within := self.operators.domain_within(self._window)):
            return _Block(within[0], self.contrast.within(within[0]), within[1])
        return _Block(slice(None), self.contrast, self.operators.domain)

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


def _scale(driven: ComplexArray) -> RealArray:
    return np.maximum(row_norms(driven), np.finfo(driven.dtype).tiny)


def _window(scene: Scene, scatters: Array) -> tuple[slice, ...] | None:
    """The block of field cells that holds all the cells that scatter and their neighbours, if it is small."""
    cells = np.nonzero(scatters.reshape(scene.grid.shape))
    if not len(cells[0]):
        return None
    window = tuple(
        slice(max(found.min() - 1, 0) * scene.subcells, min(found.max() + 2, count) * scene.subcells)
        for found, count in zip(cells, scene.grid.shape, strict=True)
    )
    size = math.prod(part.stop - part.start for part in window)
    return window if size < _WORTH_A_BLOCK * scene.field_grid.size else None
