"""How much each datum, source and frequency counts in the cost."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from emivert.measurement import Comparison, Measurement
from emivert.numerics.arrays import RealArray

_LEAST_SCALE = 1e-4
"""Of the RMS error at a frequency. Else the rounding in a datum that is zero by symmetry is fitted."""


@dataclass(frozen=True, eq=False)
class Weights:
    """`datum` and `source` have an entry for each row of the survey."""

    datum: RealArray
    """W, scaled so that ‖W f‖ = 1."""
    source: RealArray
    """The weight of the row's source in the domain term: a better known source counts for more there too."""
    share: RealArray
    """Each frequency's part of ‖W f‖², which is also its part of the domain term."""
    noise: float
    """The F_S that the errors alone would give, or infinity where they are not used."""
    empty: Comparison
    """The data beside no scattered field. Unknown gains start as the direct field alone gives them."""

    @classmethod
    def of(cls, measurement: Measurement, by_errors: bool) -> Self:
        """The measurement's weights, normalised as the cost needs them."""
        data, scale = measurement.data, measurement.scale
        survey, frequency = data.survey, data.survey.frequency_index
        usual = np.sqrt(np.bincount(frequency, scale**2) / np.bincount(frequency))
        scale = np.maximum(scale, _LEAST_SCALE * usual[frequency])
        pair = np.unique(frequency * len(survey.sources) + survey.source, return_inverse=True)[1]
        source = np.sqrt(np.bincount(pair) / np.bincount(pair, scale**2))[pair]
        empty = measurement.compare(np.zeros_like(data.observed))
        fields = measurement.fields_for(empty.gains.gain) if empty.gains else data.observed
        energy = np.bincount(frequency, np.abs(fields / scale) ** 2)
        total = energy.sum() or 1
        noise = float(np.sum((data.error / scale) ** 2)) / total if by_errors else math.inf
        return cls(1 / (scale * np.sqrt(total)), source / source.max(), energy / total, noise, empty)
