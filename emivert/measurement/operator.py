"""The one place where a method meets the data."""

import math
from collections.abc import Callable

import numpy as np

from emivert.measurement.comparison import Comparison
from emivert.measurement.gains import Gains
from emivert.measurement.misfit import Misfit
from emivert.model.survey import Data
from emivert.numerics.arrays import ComplexArray, RealArray

_LEAST_RELATIVE = 1e-3
"""Of the median datum. Relative weights would otherwise fit the rounding in a datum that is nearly zero."""


class Measurement:
    """Compares fields with the data, and weighs what is left.

    The error of a complex datum is √2 standard deviations of each part. A real datum gets half the weight of
    a complex one of the same error, so that Σ (W r)² is half of χ² for both.
    """

    def __init__(
        self, data: Data, weighting: str = "errors", norm: str = "l2", highest: float = math.inf
    ) -> None:
        """`weighting` and `norm` are as in the spec. Data above the `highest` frequency get no weight."""
        self.data, self._weighting, self._is_l1 = data, weighting, norm == "l1"
        self._trust = data.trust
        self.scale = _scale(data, weighting) / np.sqrt(self._trust)
        """1/W for each datum."""
        is_real = np.zeros(len(data.survey), bool) if data.is_real is None else data.is_real
        self._parts = np.where(is_real[:, None], [0.5, 0.0], 1.0)
        error = data.error / np.sqrt(self._trust) if data.has_errors else self.scale
        self._deviation = np.repeat(np.where(is_real, error, error / math.sqrt(2)), 2)
        self._in_use = data.survey.frequency <= highest
        self._gains = Gains(data, self.scale**-2.0) if data.gains else None

    @property
    def uses_all(self) -> bool:
        return bool(self._in_use.all())

    def compare(self, fields: ComplexArray) -> Comparison:
        """The data that these fields at the receivers predict, with whatever gains suit them best."""
        gains = self._gains.fit(fields) if self._gains else None
        predicted = gains.total - gains.gains.direct if gains else fields
        if self.data.is_real is not None:
            predicted = np.where(self.data.is_real, predicted.real, predicted)
        return Comparison(self.data, predicted, gains)

    def fields_for(self, gain: ComplexArray) -> ComplexArray:
        """The fields at the receivers that would give the observed data under these gains."""
        direct = 0 if self.data.direct is None else self.data.direct
        return (self.data.observed + direct) / gain - direct

    def misfit(self, residual: RealArray, row_maxima: Callable[[], RealArray] | None = None) -> Misfit:
        """The misfit near a real residual. `row_maxima` gives the largest entry in each row of J."""
        weights = self.scale**-2.0
        if row_maxima and self._weighting == "row_max":
            maxima = row_maxima()
            weights = self._trust * np.maximum(maxima, 1e-12 * maxima.max() or 1.0) ** -2.0
        weights = ((weights * self._in_use)[:, None] * self._parts).ravel()
        return Misfit(weights, self._deviation, self._is_l1, residual)

    def size(self, residual: RealArray) -> float:
        """The norm of the whole weighted residual, by which models can be compared."""
        weighted = residual * (np.sqrt(self._parts) / self.scale[:, None]).ravel()
        return float(np.linalg.norm(weighted, 1 if self._is_l1 else 2))


def _scale(data: Data, weighting: str) -> RealArray:
    """`row_max` changes with the model, so the nearest fixed weights stand for it."""
    if weighting in ("errors", "row_max") and data.has_errors:
        return data.error
    moduli = np.abs(data.observed)
    energy = data.trust * moduli**2
    typical = math.sqrt(np.mean(energy)) or 1.0
    if weighting in ("relative", "row_max"):
        return np.maximum(moduli, _LEAST_RELATIVE * (np.median(moduli) or typical))
    if weighting == "per_frequency":
        norms = np.sqrt(np.bincount(data.survey.frequency_index, energy))
        return np.where(norms > 0, norms, norms.max() or 1)[data.survey.frequency_index]
    return np.full(len(moduli), typical)
