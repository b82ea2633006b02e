"""Unknown factors on the data, fitted anew to each model: variable projection (Golub and Pereyra, 1973).

    observed + direct ≈ gain · (fields + direct),        log gain = B θ

B says which factors θ each datum has. The derivative by the fields lets the gains follow to first order, so
that a step does not spend the model on what a gain explains (Kaufman, 1975).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from emivert.measurement.static_shifts import share_fitted
from emivert.model import antennas
from emivert.model.survey import Data, Survey
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray

_SWEEPS = 2
"""Of alternating least squares, which finds the moduli from any start but then converges slowly."""
_NEWTON_STEPS = 10
_RIDGE = 1e-10
"""Raising every transmitter's gain and lowering every receiver's changes nothing. This fixes that freedom."""


class Factors:
    """Which factors each datum has. Those of one frequency, or one station, are a block of θ."""

    def __init__(self, survey: Survey, kind: str) -> None:
        self._block = survey.source if kind == "station" else survey.frequency_index
        self._members = [np.zeros(len(survey), int)]
        if kind == "antenna":
            receiver = np.unique(antennas.receiver_numbers(survey), return_inverse=True)[1]
            self._members = [survey.source, receiver]
        self._shape = [int(each.max()) + 1 for each in (self._block, *self._members)]
        self.block_size = sum(self._shape[1:])
        self.size = self._shape[0] * self.block_size
        firsts = np.cumsum([0, *self._shape[1:-1]])
        self.indices: list[IndexArray] = [
            self._block * self.block_size + first + member
            for first, member in zip(firsts, self._members, strict=True)
        ]
        """For the source's factor and the receiver's, or for the only one: where it is in θ."""

    @property
    def count(self) -> int:
        """Of those that some datum has."""
        return len(np.unique(self.indices))

    def phases(self, products: ComplexArray) -> ComplexArray:
        """Gains of modulus 1 that turn the `products` nearly real, from their first singular vectors.

        Fitting sources and receivers in turn can instead leave a whole turn of phase round a ring.
        """
        if len(self._members) == 1:
            return np.ones(len(products), complex)
        table, (source, receiver) = np.zeros(self._shape, complex), self._members
        np.add.at(table, (self._block, source, receiver), np.nan_to_num(products))
        left, _, right = np.linalg.svd(table, full_matrices=False)
        return np.exp(
            1j * (np.angle(left[self._block, source, 0]) + np.angle(right[self._block, 0, receiver]))
        )


class Gains:
    """The factors of some data, and their fit by least squares."""

    def __init__(self, data: Data, weights: RealArray) -> None:
        """`weights` multiply the squared residual of each datum."""
        count = len(data.survey)
        self.weights, self.is_real = weights, data.gains == "station"
        self.share = share_fitted(data) if self.is_real else np.ones(count)
        """Of each datum's log gain, the share that is fitted."""
        self.direct = np.zeros(count) if data.direct is None else data.direct
        self._total = data.observed + self.direct
        self.factors = Factors(data.survey, data.gains or "frequency")
        columns = np.concatenate(self.factors.indices)
        self.incidence = scipy.sparse.csr_array(
            (np.ones(len(columns)), (np.arange(len(columns)) % count, columns)), (count, self.factors.size)
        )

    def fit(self, fields: ComplexArray) -> "FittedGains":
        """The gains that best take these fields to the data; 1 where there is no field to tell by."""
        unscaled, indices = fields + self.direct, self.factors.indices
        gain = self.factors.phases(self.weights * unscaled.conj() * self._total)
        for factor in indices * (_SWEEPS if len(indices) > 1 else 1):
            gain *= self._best_factors(factor, gain * unscaled)[factor] ** self.share
        best = FittedGains(self, gain, gain * unscaled)
        for _ in range(_NEWTON_STEPS if len(indices) > 1 else 0):
            gain = best.gain * np.exp(best.following(self._total - best.total))
            trial = FittedGains(self, gain, gain * unscaled)
            if not self._misfit(trial) < (1 - 1e-9) * self._misfit(best):
                break
            best = trial
        return best

    def _best_factors(self, factor: IndexArray, total: ComplexArray) -> ComplexArray:
        products = self.weights * total.conj() * self._total
        overlap = np.bincount(factor, products.real) + 1j * np.bincount(factor, products.imag)
        overlap = np.abs(overlap.real) if self.is_real else overlap
        power = np.bincount(factor, self.weights * np.abs(total) ** 2)
        return np.divide(overlap, power, out=np.ones_like(overlap), where=(power > 0) & (overlap != 0))

    def _misfit(self, fitted: "FittedGains") -> float:
        return float(self.weights @ np.abs(self._total - fitted.total) ** 2)


@dataclass(frozen=True, eq=False)
class FittedGains:
    gains: Gains
    gain: ComplexArray
    """For each datum."""
    total: ComplexArray
    """gain · (fields + direct)."""

    def apply(self, change: Any) -> Any:
        """The change of the predicted data for a change of the fields: a vector, or columns."""
        scaled = scipy.sparse.diags_array(self.gain) @ change
        return scaled - scipy.sparse.diags_array(self.gains.share * self.total) @ self.following(scaled)

    def adjoint(self, residual: ComplexArray) -> ComplexArray:
        shared = self._within_blocks(self.gains.share * self.total.conj() * residual)
        return self.gain.conj() * (residual - self.gains.weights * self.total * shared)

    def following(self, change: Any) -> Any:
        """The change of log gain, at each datum, that best accounts for a change of the data."""
        return self._within_blocks(scipy.sparse.diags_array(self.gains.weights * self.total.conj()) @ change)

    def _within_blocks(self, values: Any) -> Any:
        """B (Bᵀ diag(weights |total|²) B)⁻¹ Bᵀ values, of which real gains take the real part."""
        sums = self.gains.incidence.T @ values
        return self.gains.incidence @ (self._inverse @ (sums.real if self.gains.is_real else sums))

    @cached_property
    def _inverse(self) -> Any:
        incidence, size = self.gains.incidence, self.gains.factors.block_size
        normal = (
            incidence.T @ scipy.sparse.diags_array(self.gains.weights * np.abs(self.total) ** 2) @ incidence
        )
        ridge = np.where(normal.diagonal() > 0, _RIDGE * normal.diagonal(), 1.0)
        blocks = (normal + scipy.sparse.diags_array(ridge)).tobsr((size, size))
        return scipy.sparse.bsr_array((np.linalg.inv(blocks.data), blocks.indices, blocks.indptr)).tocsr()
