"""Signs, in a station's impedance tensor, that the earth beneath it is not layered.

Over layers Z = [[0, z], [-z, 0]] in any axes. Two departures from that form need no choice of axes:

    split = (s₁ / s₂)²                            s₁ ≥ s₂ are the singular values of Z
    skew  = ½ arctan((Φ₁₂ - Φ₂₁) / (Φ₁₁ + Φ₂₂))    Φ = (Re Z)⁻¹ Im Z is the phase tensor

The split is the ratio of the two modes' apparent resistivities in the axes of the strike. A static shift or
2-D structure raises it above 1. The skew β (Caldwell, Bibby and Brown, 2004) is blind to both, and departs
from 0 only over 3-D structure.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray

WIDE_SPLIT = 2.0
"""Noise of 10 % in every element of Z splits the modes of a layered earth by about 1.4."""
LARGE_SKEW = 3.0
"""In degrees: the customary limit of a 2-D interpretation."""
_FEWEST_IN_A_BAND = 5
"""The median of fewer frequencies would follow two bad ones."""
_STANDARD_ERRORS = 4.0
"""By which a skew must stand out of its scatter. A line has a hundred bands, and three would flag some."""


@dataclass(frozen=True)
class Dimensionality:
    """Each sign is the median over a decade of frequency, in the decade where it stands out most.

    It is NaN where the file lacks the elements that it needs.
    """

    split: float = math.nan
    skew: float = math.nan
    """|β| in degrees."""
    is_skewed: bool = False
    """Whether the skew is large, and more than its noise."""

    @classmethod
    def of(cls, frequency: RealArray, tensor: ComplexArray) -> Self:
        """From a (frequencies, 2, 2) tensor, in which NaN is missing."""
        with np.errstate(all="ignore"):
            splits = split(tensor)
            widest = max((np.median(splits[band]) for band in _decades(frequency, splits)), default=math.nan)
            return cls(float(widest), *_clearest_skew(frequency, tensor))

    @property
    def is_split(self) -> bool:
        return self.split > WIDE_SPLIT

    def signs(self) -> list[str]:
        """Those that are beyond doubt, in words."""
        found = [f"the modes are {self.split:.3g} times apart in apparent resistivity"] * self.is_split
        return found + [f"the phase tensor's skew is {self.skew:.1f}°"] * self.is_skewed


def split(tensor: ComplexArray) -> RealArray:
    """At each frequency. A diagonal that is missing counts as zero."""
    xx, xy, yx, yy = tensor.reshape(-1, 4).T
    xx, yy = np.nan_to_num(xx), np.nan_to_num(yy)
    # s₁² + s₂² is the sum of |Z_ij|², and s₁ s₂ = |det Z|.
    ratio = (abs(xx) ** 2 + abs(xy) ** 2 + abs(yx) ** 2 + abs(yy) ** 2) / (2 * abs(xx * yy - xy * yx))
    return np.exp(2 * np.arccosh(np.maximum(ratio, 1)))


def skew(tensor: ComplexArray) -> RealArray:
    """β in degrees at each frequency. The time convention does not change it."""
    (a, b), (c, d) = tensor.real.transpose(1, 2, 0)
    # The adjugate serves for the inverse, since the determinant cancels.
    (xx, xy), (yx, yy) = np.einsum("ijn,njk->ikn", np.array([[d, -b], [-c, a]]), tensor.imag)
    return np.degrees(np.arctan((xy - yx) / (xx + yy))) / 2


def _clearest_skew(frequency: RealArray, tensor: ComplexArray) -> tuple[float, bool]:
    """Relative noise ε in each element scatters β by ε / (2 sin 2φ). Neighbouring frequencies tell ε."""
    (xx, xy), (yx, yy) = tensor.transpose(1, 2, 0)
    angles, sine = skew(tensor), np.abs(np.sin(np.angle(xx * yy - xy * yx)))
    if not (bands := _decades(frequency, angles)):
        return math.nan, False
    steps = np.abs(np.diff((angles * sine)[np.concatenate(bands)]))
    # The mean step is 1.13 standard deviations, and the median of n values errs by 1.25 / √n of one.
    noise = steps.mean() / 1.13 if len(steps) else 0.0
    sizes = np.array([abs(np.median(angles[band])) for band in bands])
    errors = np.array([1.25 * noise / math.sqrt(np.sum(sine[band] ** 2)) for band in bands])
    excess = sizes / np.fmax(LARGE_SKEW, _STANDARD_ERRORS * errors)
    return float(sizes[excess.argmax()]), bool(excess.max() > 1)


def _decades(frequency: RealArray, values: RealArray) -> list[IndexArray]:
    """The rows whose values are known, by rising frequency, in bands of about a decade."""
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return []
    count = max(1, min(round(np.ptp(np.log10(frequency[known]))), len(known) // _FEWEST_IN_A_BAND))
    return np.array_split(known[np.argsort(frequency[known])], count)
