"""τ(w) = tan(x) / x with w = x², and its derivatives by w.

With x = k h / 2 this one function describes a layer. It is even in x, so no branch of k need be chosen, and
it tends to i / x in a thick conductor, where sines and cosines would overflow.
"""

from functools import cached_property
from typing import Self

import numpy as np

from emivert.numerics.arrays import ComplexArray

SERIES = np.polynomial.Polynomial([1, 1 / 3, 2 / 15, 17 / 315, 62 / 2835, 1382 / 155925])
SLOPE_SERIES, CURVATURE_SERIES = SERIES.deriv().coef, SERIES.deriv(2).coef
THIN = 1e-3
"""The |w| below which the closed forms of the derivatives cancel, and the series is exact."""


class Tangent:
    def __init__(self, w: ComplexArray) -> None:
        self.w = w
        x = np.sqrt(w)
        # NumPy vectorises real tangents only.
        real, imaginary = np.tan(x.real), np.tanh(x.imag)
        self.value = (real + 1j * imaginary) / ((1 - 1j * (real * imaginary)) * x)
        self.tan_squared = w * self.value**2

    @cached_property
    def slope(self) -> ComplexArray:
        """τ′."""
        return self._mended((1 + self.tan_squared - self.value) / (2 * self.w), SLOPE_SERIES)

    @cached_property
    def curvature(self) -> ComplexArray:
        """τ″."""
        closed = (self.value**2 + (2 * self.w * self.value - 3) * self.slope) / (2 * self.w)
        return self._mended(closed, CURVATURE_SERIES)

    def secant(self, other: Self) -> ComplexArray:
        """(τ(w) - τ(w_other)) / (w - w_other), which is τ′ where the two are equal."""
        if other is self:
            return self.slope
        step = self.w - other.w
        apart = np.abs(step) > 1e-5 * np.sqrt(1 + np.abs(self.w))
        return np.divide(self.value - other.value, step, out=(self.slope + other.slope) / 2, where=apart)

    def _mended(self, closed: ComplexArray, series: ComplexArray) -> ComplexArray:
        thin = np.abs(self.w) < THIN
        closed[thin] = np.polynomial.polynomial.polyval(self.w[thin], series)
        return closed
