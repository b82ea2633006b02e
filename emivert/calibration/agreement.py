"""A measured total field beside its model, once the instrument's gains are fitted out of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from emivert.measurement.gains import Factors
from emivert.model.survey import Survey
from emivert.numerics.arrays import ComplexArray, RealArray

_SWEEPS = 50
_SETTLED = 1e-4


def fit_ratios(
    factors: Factors, ratio: ComplexArray, weight: RealArray | float = 1.0, sweeps: int = _SWEEPS
) -> ComplexArray:
    """The gain of each row, given its measured field over its modelled one.

    Moduli are fitted as logarithms and phases as unit vectors. Unlike least squares, that gives a gain of
    the right size even where the model is quite wrong.
    """
    weight = np.broadcast_to(weight, len(ratio))
    level, turn = np.log(np.abs(ratio)), ratio / np.abs(ratio)
    turn /= factors.phases(weight * turn)
    totals = [np.bincount(index, weight)[index] for index in factors.indices]
    for _ in range(sweeps):
        change = 0.0
        for index, total in zip(factors.indices, totals, strict=True):
            mean = np.bincount(index, weight * level)[index] / total
            angle = np.arctan2(*(np.bincount(index, weight * part) for part in (turn.imag, turn.real)))
            level, turn = level - mean, turn * np.exp(-1j * angle)[index]
            change = max(change, np.abs(mean).max(), np.abs(angle).max())
        if change < _SETTLED:
            break
    return ratio / (np.exp(level) * turn)


def distances(ratio: ComplexArray) -> RealArray:
    """|a - b| / √((|a|² + |b|²) / 2) for a ratio a / b: the relative difference, and at most 2."""
    return np.abs(ratio - 1) / np.sqrt((np.abs(ratio) ** 2 + 1) / 2)


@dataclass(frozen=True, eq=False)
class Agreement:
    """`measured` has been divided by the fitted gains, whose kind is `gains`."""

    survey: Survey
    measured: ComplexArray
    modelled: ComplexArray
    gains: str | None
    freedom: float
    """The share of the rows that fitting the gains has not used up."""

    @classmethod
    def of(cls, survey: Survey, measured: ComplexArray, modelled: ComplexArray, gains: str | None) -> Self:
        """If the antennas' gains are so many as to fit anything, those of the frequencies serve."""
        if gains is None:
            return cls(survey, measured, modelled, None, 1.0)
        factors = Factors(survey, gains)
        if gains == "antenna" and 2 * factors.count > len(survey):
            return cls.of(survey, measured, modelled, "frequency")
        ratio = measured / modelled
        gain = fit_ratios(factors, ratio)
        # Pairs that are lost in noise, or wrongly wired, are then given less say.
        for _ in range(2):
            distance = distances(ratio / gain)
            gain *= fit_ratios(
                factors, ratio / gain, 1 / (distance**2 + 4 * np.median(distance) ** 2 + 1e-20)
            )
        return cls(survey, measured / gain, modelled, gains, max(1 - factors.count / len(survey), 0.1))

    @cached_property
    def distances(self) -> RealArray:
        return distances(self.measured / self.modelled)

    @property
    def mismatch(self) -> float:
        """The root mean square of the relative differences."""
        return float(np.sqrt(np.mean(self.distances**2) / self.freedom))

    @property
    def typical_mismatch(self) -> float:
        """The same from their median, which pairs that are lost in noise do not raise."""
        return float(np.median(self.distances) / np.sqrt(np.log(2) * self.freedom))

    @property
    def summary(self) -> str:
        fitted = f", with a gain fitted for each {self.gains}" if self.gains else ""
        return f"{percent(self.mismatch)} from the modelled field without a target{fitted}"


def percent(share: float) -> str:
    return f"{100 * share:.2g} %" if 1e-4 <= share < 0.995 else f"{100 * share:.0f} %"
