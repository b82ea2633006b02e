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
from emivert.model.survey import Data
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray

_SWEEPS = 4
"""Of alternating least squares, which finds the phases from any start but then converges slowly."""
_NEWTON_STEPS = 10
_RIDGE = 1e-10
"""Raising every transmitter's gain and lowering every receiver's changes nothing. This fixes that freedom."""


class Gains:
    """The factors of some data. Those of one frequency, or one station, are a block of θ."""

    def __init__(self, data: Data, weights: RealArray) -> None:
        """`weights` multiply the squared residual of each datum."""
        survey = data.survey
        self.weights, self.is_real = weights, data.gains == "station"
        self.share = share_fitted(data) if self.is_real else np.ones(len(survey))
        """Of each datum's log gain, the share that is fitted."""
        self.direct = np.zeros(len(survey)) if data.direct is None else data.direct
        self._total = data.observed + self.direct
        block = survey.source if data.gains == "station" else survey.frequency_index
        members = [np.zeros(len(survey), int)]
        if data.gains == "antenna":
            places = np.column_stack([survey.position.round(12) + 0.0, survey.component])
            members = [
                survey.source,
                len(survey.sources) + np.unique(places, axis=0, return_inverse=True)[1].ravel(),
            ]
        self.block_size = int(members[-1].max()) + 1
        self._factors: list[IndexArray] = [block * self.block_size + member for member in members]
        rows = np.tile(np.arange(len(survey)), len(members))
        shape = len(survey), (int(block.max()) + 1) * self.block_size
        self.incidence = scipy.sparse.csr_array(
            (np.ones(len(rows)), (rows, np.concatenate(self._factors))), shape
        )

    @property
    def count(self) -> int:
        """Of the factors that some datum has."""
        return len(np.unique(self.incidence.indices))

    def fit(self, fields: ComplexArray) -> "FittedGains":
        """The gains that best take these fields to the data; 1 where there is no field to tell by."""
        unscaled, gain = fields + self.direct, np.ones(len(fields), complex)
        for factor in self._factors * (_SWEEPS if len(self._factors) > 1 else 1):
            gain *= self._best_factors(factor, gain * unscaled)[factor] ** self.share
        best = FittedGains(self, gain, gain * unscaled)
        for _ in range(_NEWTON_STEPS if len(self._factors) > 1 else 0):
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
        incidence, size = self.gains.incidence, self.gains.block_size
        normal = (
            incidence.T @ scipy.sparse.diags_array(self.gains.weights * np.abs(self.total) ** 2) @ incidence
        )
        ridge = np.where(normal.diagonal() > 0, _RIDGE * normal.diagonal(), 1.0)
        blocks = (normal + scipy.sparse.diags_array(ridge)).tobsr((size, size))
        return scipy.sparse.bsr_array((np.linalg.inv(blocks.data), blocks.indices, blocks.indptr)).tocsr()
