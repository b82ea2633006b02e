"""The misfit that a step lowers, as a function of the real residual r."""

import math

import numpy as np

from emivert.inversion.linearised.jacobian import Jacobian
from emivert.inversion.settings import Settings
from emivert.model.survey import Data
from emivert.numerics.arrays import RealArray

_HOPS, _ITERATIONS_PER_HOP = 5, 3
_L1_ROUNDING = 0.3
"""The share of the typical |W r| below which it is rounded off, so that it has a derivative."""
_RMS_PER_MEDIAN = math.sqrt(2) / 0.6745
"""For circular Gaussian noise: the rms modulus, over the median size of a real or imaginary part."""


class DataTerm:
    """Σ (W r)²; or, in the l1 norm, 2m Σ|W r| with m the median of |W r| before the step."""

    def __init__(self, weights: RealArray, scale: RealArray, is_l1: bool, residual: RealArray) -> None:
        """`weights` is the diagonal of W², zero for data not yet in use. `scale` is the unit of `level`."""
        self._weights, self._is_l1 = weights, is_l1
        self._used = np.flatnonzero(weights)
        self._scale = scale[self._used]
        self._typical = float(np.median(np.sqrt(weights * residual**2)[self._used])) if is_l1 else 0.0

    @property
    def count(self) -> int:
        """Real numbers in the data in use."""
        return len(self._used)

    def value(self, residual: RealArray) -> float:
        if self._typical:
            return 2 * self._typical * float(self._sizes(residual).sum())
        return float(self._weights @ residual**2)

    def weights(self, residual: RealArray) -> RealArray:
        """W² of a sum of squares with the same gradient at this residual. For l2, always the same array."""
        return self._weights * self._typical / self._sizes(residual) if self._typical else self._weights

    def level(self, residual: RealArray) -> float:
        """The rms of the data in use; in the l1 norm, an estimate of it that ignores outliers."""
        scaled = residual[self._used] / self._scale
        if self._is_l1:
            return _RMS_PER_MEDIAN * float(np.median(np.abs(scaled)))
        return math.sqrt(2 * (scaled @ scaled) / len(scaled))

    def _sizes(self, residual: RealArray) -> RealArray:
        return np.sqrt(self._weights * residual**2 + (_L1_ROUNDING * self._typical) ** 2)


class Weighting:
    """The weights of the data through a run, as the settings ask for them."""

    def __init__(self, data: Data, settings: Settings) -> None:
        self._settings, self._frequency = settings, np.repeat(data.survey.frequency, 2)
        self._scale = np.repeat(_data_scale(data, settings.data_weights), 2)
        self._unit = np.repeat(data.error, 2) if data.has_errors else self._scale
        frequencies = np.sort(data.survey.frequencies)
        is_hopping = settings.frequency_hopping and settings.start != "csi"  # That start does the hopping.
        groups = np.array_split(frequencies, min(_HOPS, len(frequencies)) if is_hopping else 1)
        self._ceilings = [group[-1] for group in groups[:-1] for _ in range(_ITERATIONS_PER_HOP)]

    def has_used_all(self, iterations: int) -> bool:
        return not self._ceilings or iterations > len(self._ceilings)

    def term(self, iteration: int, residual: RealArray, jacobian: Jacobian | None) -> DataTerm:
        weights = self._scale**-2.0
        if jacobian is not None and self._settings.data_weights == "row_max":
            maxima = jacobian.row_maxima()
            weights = np.repeat(np.maximum(maxima, 1e-12 * maxima.max() or 1.0) ** -2.0, 2)
        if iteration < len(self._ceilings):
            weights = weights * (self._frequency <= self._ceilings[iteration])
        return DataTerm(weights, self._unit, self._settings.data_norm == "l1", residual)

    def size(self, residual: RealArray) -> float:
        """The norm of the whole weighted residual, by which iterates can be compared."""
        return float(np.linalg.norm(residual / self._scale, 1 if self._settings.data_norm == "l1" else 2))


def _data_scale(data: Data, data_weights: str | None) -> RealArray:
    """1/W for each datum. `row_max` changes with the model, so the nearest fixed weights judge it."""
    if data_weights == "errors" or (data_weights == "row_max" and data.has_errors):
        return data.error
    moduli = np.abs(data.observed)
    typical = math.sqrt(np.mean(moduli**2)) or 1.0
    if data_weights in ("relative", "row_max"):
        return np.maximum(moduli, 1e-3 * (np.median(moduli) or typical))
    return np.full(len(moduli), typical)
