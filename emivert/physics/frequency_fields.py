"""The fields of one frequency in one medium, and the derivatives of its data.

With u the sources' total fields and v those that the receivers would radiate, δf = Σ v δχ u over the samples.
Changes here are of the complex permittivity ε̃ in each cell, of which the data are analytic functions, so
the transposes below take no conjugate.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from emivert.numerics.arrays import Array, ComplexArray, IndexArray
from emivert.numerics.low_rank import LowRank
from emivert.physics.field_solver import FieldSolver
from emivert.physics.operators import Operators

_BLOCK_BYTES = 4 * 2**20
_JACOBIAN_SLACK = 30.0
"""In single precision the receivers' fields, which only steer a step, may be this much less exact."""


class FrequencyFields:
    def __init__(
        self, operators: Operators, permittivity: ComplexArray, tolerance: float, near: Self | None
    ) -> None:
        self.operators = operators
        self.acquisition = operators.acquisition
        self.permittivity = permittivity
        self.solver = FieldSolver(operators, permittivity, tolerance)
        # In double precision nothing depends on earlier solves, so that a resumed run repeats to the bit.
        self._is_single = operators.dtype == np.complex64
        near = near if self._is_single else None
        self._receiver_guess: ComplexArray | None = near._receiver_guess if near else None
        self.total: ComplexArray = self.solver.solve(operators.incident, near.total if near else None)
        self.predicted = self._measure(self.solver.contrast.times(self.total))

    @cached_property
    def receivers(self) -> LowRank:
        """The total fields of the receivers, driven as sources."""
        slack = _JACOBIAN_SLACK if self._is_single else 1.0
        incident = self.operators.compressed_receivers(
            slack * self.solver.tolerance if self._is_single else 0
        )
        total = self.solver.solve(incident.basis, self._receiver_guess, slack / incident.importance)
        self._receiver_guess = total if self._is_single else None
        return replace(incident, basis=total)

    def apply(self, change: ComplexArray) -> ComplexArray:
        sources = self._spread(self._slope * change) * self.total
        scattered = self.solver.contrast.times(self._scattered_by(sources))
        return self._measure(sources + scattered)

    def transpose(self, weights: ComplexArray) -> ComplexArray:
        return self._slope * self._overlap(self._adjoint_fields(weights), self.total)

    def second_order(self, weights: ComplexArray) -> Callable[[ComplexArray], ComplexArray]:
        """change → Σ weights ∇²f · change."""
        adjoint = self._adjoint_fields(weights)
        local = self.operators.contrast_curvature(self.permittivity) * self._overlap(adjoint, self.total)

        def product(change: ComplexArray) -> ComplexArray:
            contrast = self._spread(self._slope * change)
            total_change = self._scattered_by(contrast * self.total)
            adjoint_change = self._scattered_by(contrast * adjoint)
            overlap = self._overlap(adjoint, total_change) + self._overlap(adjoint_change, self.total)
            return self._slope * overlap + local * change

        return product

    def cell_fields(self) -> ComplexArray:
        return self.operators.cell_fields(self.total, self.permittivity)

    @cached_property
    def _slope(self) -> ComplexArray:
        return self.operators.contrast_slope(self.permittivity, self.permittivity)

    def _measure(self, contrast_sources: ComplexArray) -> ComplexArray:
        if self.acquisition.is_sparse:
            return self.acquisition.pair(contrast_sources, self.operators.receivers)
        return self.acquisition.pick(self.operators.radiate(contrast_sources))

    def _spread(self, cells: ComplexArray) -> ComplexArray:
        return self.operators.sampling.spread(cells).astype(self.operators.dtype)

    def _overlap(self, first: ComplexArray, second: ComplexArray) -> ComplexArray:
        return self.operators.sampling.collect((first * second).sum(axis=0))

    def _scattered_by(self, contrast_sources: ComplexArray) -> ComplexArray:
        return self.solver.solve(self.operators.domain(contrast_sources))

    def _adjoint_fields(self, weights: ComplexArray) -> ComplexArray:
        return self.solver.solve(
            self.acquisition.weigh(weights.astype(self.operators.dtype), self.operators.receivers)
        )


class FrequencySensitivity:
    """The Jacobian of one frequency, kept as its two factors: the sources' and the receivers' fields."""

    def __init__(self, sources_in: FrequencyFields, receivers_in: FrequencyFields) -> None:
        self.operators = sources_in.operators
        self.acquisition = sources_in.acquisition
        self._sources = sources_in.total
        self._receivers = receivers_in.receivers
        self._each_receiver = self._receivers.dense() if self.acquisition.is_sparse else None
        self._slope = self.operators.contrast_slope(sources_in.permittivity, receivers_in.permittivity)

    def apply(self, change: ComplexArray) -> ComplexArray:
        contrast = self.operators.sampling.spread(self._slope * change).astype(self.operators.dtype)
        if self._each_receiver is not None:
            return self.acquisition.pair(contrast * self._sources, self._each_receiver)
        return self.acquisition.pick(self._receivers.apply(contrast * self._sources))

    def transpose(self, weights: ComplexArray) -> ComplexArray:
        weights = weights.astype(self.operators.dtype)
        if self._each_receiver is not None:
            fields = self.acquisition.weigh(weights, self._each_receiver)
        else:
            fields = self._receivers.combine(self.acquisition.tabulate(weights))
        fields *= self._sources
        return self._slope * self.operators.sampling.collect(fields.sum(axis=0))

    def blocks(self, wanted: Array | None = None) -> Iterator[tuple[IndexArray, ComplexArray]]:
        acquisition, receivers = self.acquisition, self._receivers.dense()
        slope = self._slope.astype(self.operators.dtype)
        size = max(1, _BLOCK_BYTES // receivers[0].nbytes)
        chosen = (
            np.arange(len(acquisition.rows)) if wanted is None else np.flatnonzero(wanted[acquisition.rows])
        )
        for first in range(0, len(chosen), size):
            part = chosen[first : first + size]
            products = receivers[acquisition.receiver_of_row[part]]
            products *= self._sources[acquisition.source_of_row[part]]
            block = self.operators.sampling.collect(products)
            block *= slope
            yield acquisition.rows[part], block
