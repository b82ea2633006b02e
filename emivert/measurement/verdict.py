"""Whether a model explains the data, judged by what a forward solve of it leaves over."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emivert.measurement.comparison import Comparison, as_complex, data_fit
from emivert.model.appraisal import Verdict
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
        """Whether most of the data are left, and are too smooth to be noise by three standard deviations."""
        return self.share > EMPTY and self._smoothness(self._residual) > 3 / math.sqrt(len(self._residual))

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
        """The part of the residual's energy that changes from datum to datum faster than the model's data do.

        Where those themselves change so fast, noise cannot be told from signal, and none counts as noise.
        """
        of_signal = self._smoothness(self.comparison.predicted)
        if of_signal < 0.5 or self.share > EMPTY:
            return 0.0
        return max(1 - self._smoothness(self._residual) / of_signal, 0.0)

    def _smoothness(self, values: ComplexArray) -> float:
        """The correlation of each value with the next: 1 for a slow change, and about 0 for noise."""
        along = (self.weights * values)[self.comparison.data.survey.sequence]
        return abs(np.vdot(along[:-1], along[1:])) / (float(np.vdot(along, along).real) or 1.0)
