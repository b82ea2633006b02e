"""The misfit that a step lowers, as a function of the real residual r."""

import math

import numpy as np

from emivert.model.noise import exceeded
from emivert.numerics.arrays import RealArray

_L1_ROUNDING = 0.3
"""The share of the typical |W r| below which it is rounded off, so that it has a derivative."""


class Misfit:
    """Σ (W r)²; or, in the l1 norm, 2m Σ|W r| with m the median of |W r| before the step."""

    def __init__(self, weights: RealArray, deviation: RealArray, is_l1: bool, residual: RealArray) -> None:
        """`weights` is the diagonal of W², zero for what is not in use. `deviation` is that of the noise."""
        self._weights, self._is_l1 = weights, is_l1
        self._used = np.flatnonzero(weights)
        self._deviation = deviation[self._used]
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
        scaled = residual[self._used] / self._deviation
        if self._is_l1:
            return float(np.median(np.abs(scaled)) / exceeded(0.5, is_real=True))
        return math.sqrt((scaled @ scaled) / len(scaled))

    def _sizes(self, residual: RealArray) -> RealArray:
        return np.sqrt(self._weights * residual**2 + (_L1_ROUNDING * self._typical) ** 2)
