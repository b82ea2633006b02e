"""A measured total field beside its model, once the instrument's gains are fitted out of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np

from emivert.model import antennas
from emivert.model.survey import Survey
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray

Gains = Literal["frequency", "antenna"]

_SWEEPS = 50
_SETTLED = 1e-4


@dataclass(frozen=True, eq=False)
class GainModel:
    """A row's gain is the product of one complex factor for each of the groups that it belongs to."""

    groups: tuple[IndexArray, ...]

    @classmethod
    def of(cls, survey: Survey, gains: Gains | None) -> Self:
        """A factor for each frequency; or for each source and each receiver at each frequency; or none."""
        if gains != "antenna":
            return cls((survey.frequency_index,) if gains else ())
        ends = survey.source, antennas.receiver_numbers(survey)
        keys = (survey.frequency_index * (end.max() + 1) + end for end in ends)
        return cls(tuple(np.unique(key, return_inverse=True)[1] for key in keys))

    @property
    def count(self) -> int:
        return sum(int(group.max()) + 1 for group in self.groups)

    def fit(
        self, ratio: ComplexArray, weight: RealArray | None = None, sweeps: int = _SWEEPS
    ) -> ComplexArray:
        """The gain of each row, given its measured field over its modelled one.

        Moduli are fitted as logarithms and phases as unit vectors, so that no pair outweighs the rest.
        """
        weight = np.ones(len(ratio)) if weight is None else weight
        level, turn = np.log(np.abs(ratio)), ratio / np.abs(ratio)
        for _ in range(sweeps):
            change = 0.0
            for group in self.groups:
                mean = np.bincount(group, weight * level) / np.bincount(group, weight)
                angle = np.arctan2(*(np.bincount(group, weight * part) for part in (turn.imag, turn.real)))
                level, turn = level - mean[group], turn * np.exp(-1j * angle)[group]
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
    gains: Gains | None
    freedom: float
    """The share of the rows that fitting the gains has not used up."""

    @classmethod
    def of(cls, survey: Survey, measured: ComplexArray, modelled: ComplexArray, gains: Gains | None) -> Self:
        """If the antennas' gains are so many that they would fit anything, those of the frequencies serve."""
        model = GainModel.of(survey, gains)
        if gains == "antenna" and 2 * model.count > len(survey):
            return cls.of(survey, measured, modelled, "frequency")
        ratio = measured / modelled
        gain = model.fit(ratio)
        # Pairs that are lost in noise, or wrongly wired, are then given less say.
        for _ in range(2):
            distance = distances(ratio / gain)
            gain *= model.fit(ratio / gain, 1 / (distance**2 + (2 * np.median(distance)) ** 2 + 1e-20))
        return cls(survey, measured / gain, modelled, gains, max(1 - model.count / len(survey), 0.1))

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
