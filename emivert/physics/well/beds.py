"""Beds that reach from the axis to infinity. The sum over modes is then a Hankel integral,

    H ∝ ∫ λ³ g(z, z′; λ) dλ,        g″ + (k² - λ²) g = -δ(z - z′),

whose modes f = J₁(λρ) √(λ dλ) are the same in every row, so that each is reflected by itself.
"""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from emivert.model.sonde import Sonde
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.physics.well.waves import Path, Placed, Span, Waves

_DIP = math.pi / 8
"""The angle by which the path of λ dips below the real axis, clear of the branch points of lossless rock.

It is also the step in ln λ, which leaves an error near 1e-5.
"""
_LARGEST, _SMALLEST = 22.0, 1e-5
"""The range of λL. The share of a reading that lies below λ is at most λL."""
_KNEE = 0.01
"""Below this λL, where so little lies, the steps lengthen."""


class HankelModes:
    """The trapezoidal rule in t, which converges exponentially, with ln λL = t - exp(t_knee - t)."""

    def __init__(self, sondes: Sequence[Sonde]) -> None:
        shortest = min(sonde.spacings.min() for sonde in sondes)
        longest = max(sonde.spacings.max() for sonde in sondes)
        # Off the real axis J₁(λa)² grows, and must stay well below what exp(-λL) takes away.
        steepest = min(math.atan2(sonde.spacings.min(), 2 * sonde.radius) for sonde in sondes)
        dip = _DIP * steepest / (math.pi / 2)
        t = np.arange(math.log(_LARGEST * longest / shortest), math.log(_SMALLEST), -dip)
        stretch = _KNEE * np.exp(-t)
        modulus = np.exp(t - stretch)
        self.count = int((modulus > _SMALLEST).sum()) + 1
        self.radial = modulus[: self.count] * np.exp(-1j * dip) / longest
        self._scale = self.radial * np.sqrt(dip * (1 + stretch[: self.count]))

    def coupling(self, radius: float) -> ComplexArray:
        """2 f(a) / a."""
        if not radius:
            return self.radial * self._scale
        from scipy.special import jv

        return 2 * jv(1, self.radial * radius) / radius * self._scale

    def formation(self, edges: RealArray, squares: ComplexArray, mud: complex) -> "Beds":
        """From k² as (1, rows). There is no mud."""
        return Beds(self, edges, squares[0])


class Beds:
    """A `Formation`. Its coefficients are (rows, modes): at each row's bottom, and at its top."""

    def __init__(self, modes: HankelModes, edges: RealArray, squares: ComplexArray) -> None:
        self._modes, self.edges = modes, edges
        self.rows = Path.over(1j * np.sqrt(modes.radial**2 - squares[:, None]), np.diff(edges))
        # One recursion serves both ways: upwards from the last row, and downwards from the first.
        kz, twice = (np.stack([a[::-1], a], axis=1) for a in (self.rows.wavenumbers, self.rows.crossing**2))
        fresnel = (kz[1:] - kz[:-1]) / (kz[1:] + kz[:-1])
        reflection, transmission = np.zeros((2, *kz.shape), complex)
        for row, own in enumerate(fresnel):
            echo = twice[row] * reflection[row]
            reflection[row + 1] = (own + echo) / (1 + own * echo)
        transmission[1:] = (1 + reflection[1:]) / (1 + twice[:-1] * reflection[:-1])
        self._reflection = reflection[::-1, 0], reflection[:, 1]
        self._transmission = transmission[::-1, 0], transmission[:, 1]
        self._ringing = 1 / (1 - self._reflection[0] * self._reflection[1] * twice[:, 1])

    def coupling(self, radius: float, row: IndexArray) -> ComplexArray:
        return self._modes.coupling(radius)

    def waves(self, coils: list[Placed], span: Span, margin: int) -> Waves:
        """One row without coils is kept at each end, from which `integrals` carries the waves on."""
        total, depths = len(self._ringing), np.arange(len(span[0]))
        count = min(int((span[1] - span[0]).max()) + 3, total)
        first = np.clip(span[0] - 1, 0, total - count)
        (below, above), crossing = self._reflection, self.rows.crossing
        to_bottom, to_top, falling, rising = np.zeros((4, count, len(depths), self._modes.count), complex)
        for coil in coils:
            n, direct = coil.row, coil.direct
            down, up = direct * coil.downwards.crossing, direct * coil.upwards.crossing
            down = (down + up * above[n] * crossing[n]) * self._ringing[n]
            to_bottom[n - first, depths] += down
            to_top[n - first, depths] += up + down * below[n] * crossing[n]
        wave = 0
        for k in range(count):
            n = first + k
            falling[k] = wave
            wave = wave * crossing[n] + to_bottom[k]
            rising[k] = wave * below[n]
            wave *= self._transmission[0][n]
        wave = 0
        for k in reversed(range(count)):
            n = first + k
            rising[k] += wave
            wave = wave * crossing[n] + to_top[k]
            falling[k] += wave * above[n]
            wave *= self._transmission[1][n]
        return Waves(first, falling, rising)

    def integrals(
        self, other: Self, own: Waves, others: Waves, margin: int
    ) -> tuple[IndexArray, ComplexArray]:
        count, depths, _ = own.falling.shape
        near = slice(max(own.first.min() - margin, 0), own.first.max() + count + margin)
        mine, theirs = self.rows[near], other.rows[near]
        along, against = mine.along(theirs), mine.against(theirs)
        first = own.first - near.start
        band = np.empty((count + 2 * margin, depths), complex)
        for k in range(count):
            falling, rising = others.falling[k], others.rising[k]
            band[margin + k] = _dot(along[first + k], own.falling[k] * falling + own.rising[k] * rising)
            band[margin + k] += _dot(against[first + k], own.falling[k] * rising + own.rising[k] * falling)

        # Beyond the coils a wave and its echo keep one shape, so only the product of two amplitudes matters.
        downwards = own.falling[-1] * others.falling[-1], first + count - 1, 1, band[margin + count :]
        upwards = own.rising[0] * others.rising[0], first, -1, band[:margin][::-1]
        for side, (product, row, step, outer) in enumerate([downwards, upwards]):
            echo = mine.crossing * self._reflection[side][near]
            other_echo = theirs.crossing * other._reflection[side][near]
            integral = along * (1 + echo * other_echo) + against * (echo + other_echo)
            onwards = mine.crossing * theirs.crossing
            onwards *= self._transmission[side][near] * other._transmission[side][near]
            for k in range(margin):
                product *= onwards.take(row, axis=0, mode="clip")
                row = row + step
                outer[k] = _dot(product, integral.take(row, axis=0, mode="clip"))
        return own.first - margin, band.T[:, None]

    def pair(self, own: Path, others: Path) -> tuple[Path, Path]:
        return own, others

    def across(
        self, other: Self, row: IndexArray, own: ComplexArray, terms: list[tuple[ComplexArray, ComplexArray]]
    ) -> ComplexArray:
        return np.sum([_dot(own, integral * amplitudes) for integral, amplitudes in terms], axis=0)[:, None]


def _dot(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    """The sum over modes of a product."""
    return np.einsum("dm,dm->d", first, second)
