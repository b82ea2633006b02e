"""Whether a model explains the data, judged by what a forward solve of it leaves over."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emivert.measurement.comparison import Comparison, as_complex, data_fit
from emivert.model.appraisal import Verdict
from emivert.model.noise import exceeded
from emivert.numerics.arrays import ComplexArray, RealArray

_GOOD_RMS = 1.5
"""Errors are seldom known better than this, and the grid adds its own."""
_POOR_RMS = 3.0
"""Up to here the usual cause is that the errors were understated, and the image still means something."""
_LEEWAY = 1.5
"""The factor between what one frequency may leave, what all may together, and what is still `poor`."""
EMPTY = 0.8
"""A model that leaves this share of the data has explained about a third of their energy at most."""


@dataclass(frozen=True, eq=False)
class Fit:
    """`tolerance` is the share of such data that a right model may leave, where no errors say otherwise."""

    comparison: Comparison
    tolerance: float

    @property
    def verdict(self) -> Verdict:
        if self.meets_the_errors:
            return "unfitted" if self.leaves_the_signal else "fitted"
        if self.is_tolerable:
            return "poor" if self.comparison.data.has_errors else "fitted"
        is_near = self.unexplained <= _LEEWAY**2 * self.tolerance or self.rms <= _POOR_RMS
        return "poor" if is_near and self.share < EMPTY else "unfitted"

    @property
    def meets_the_errors(self) -> bool:
        return self.rms <= _GOOD_RMS

    @property
    def is_tolerable(self) -> bool:
        """Systematic errors grow towards a band's ends, so one frequency within `tolerance` will do."""
        best = self.shares.min() * math.sqrt(1 - self._noise)
        return bool(best <= self.tolerance and self.unexplained <= _LEEWAY * self.tolerance)

    @property
    def is_noise(self) -> bool:
        """Whether most of the residual is."""
        return self._noise > 0.5

    @cached_property
    def rms(self) -> float:
        """NaN if the errors are unknown."""
        return data_fit(self.comparison.data, self.comparison.predicted)["rms"]

    @cached_property
    def shares(self) -> RealArray:
        """At each frequency, the norm of the residual over that of the data."""
        index = self.comparison.data.survey.frequency_index
        return np.sqrt(np.bincount(index, np.abs(self.weights * self._residual) ** 2))

    @property
    def share(self) -> float:
        """Their rms."""
        return math.sqrt(np.mean(self.shares**2))

    @property
    def unexplained(self) -> float:
        """The `share` without its noise."""
        return self.share * math.sqrt(1 - self._noise)

    @property
    def leaves_the_signal(self) -> bool:
        """Whether most of the data are left, and each follows the last too closely to be noise."""
        along = (self.weights * self._residual)[self.comparison.data.survey.sequence]
        by_chance = np.linalg.norm(along[:-1] * along[1:])
        return self.share > EMPTY and bool(abs(np.vdot(along[:-1], along[1:])) > 3 * by_chance)

    @cached_property
    def weights(self) -> RealArray:
        """Those that give the signal a norm of 1 at each frequency."""
        data = self.comparison.data
        energy = np.bincount(data.survey.frequency_index, data.trust * np.abs(self._signal) ** 2)
        return np.sqrt(data.trust / np.where(energy > 0, energy, 1)[data.survey.frequency_index])

    @property
    def _residual(self) -> ComplexArray:
        return as_complex(self.comparison.residual)

    @cached_property
    def _signal(self) -> ComplexArray:
        """The data, less what the gains alone make of the direct field."""
        data, gains = self.comparison.data, self.comparison.gains
        return data.observed - (gains.gain - 1) * gains.gains.direct if gains else data.observed

    @cached_property
    def _noise(self) -> float:
        """The part of the residual's energy that is too rough to be a field.

        Where the model's own data are nearly as rough, noise cannot be told from signal, and none counts.
        """
        if self._roughness(self.comparison.predicted) > 0.25 or self.share > EMPTY:
            return 0.0
        return min(self._roughness(self._residual), 1.0)

    def _roughness(self, values: ComplexArray) -> float:
        """About 1 for noise, and 0 for what changes slowly from datum to datum.

        Fourth differences have 70 times the variance of noise. Their median ignores jumps between sources.
        """
        data = self.comparison.data
        along = (values * (np.sqrt(data.trust) / data.error if data.has_errors else self.weights))[
            data.survey.sequence
        ]
        if len(along) < 10 or not along.any():
            return 0.0
        variance = (np.median(np.abs(np.diff(along, 4))) / exceeded(0.5, not along.imag.any())) ** 2 / 70
        return float(variance / np.mean(np.abs(along) ** 2))
