"""How much each datum, source and frequency counts in the cost."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from emivert.model.survey import Data
from emivert.numerics.arrays import RealArray

_LEAST_ERROR = 1e-4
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

    @classmethod
    def of(cls, data: Data, kind: str) -> Self:
        """By `errors`, or `uniform` within each frequency.

        Under `uniform` every frequency counts alike, since the strength of its sources is arbitrary.
        """
        survey = data.survey
        order = np.argsort(survey.frequencies)
        frequency = order[np.searchsorted(survey.frequencies[order], survey.frequency)]
        if kind == "errors":
            usual = np.sqrt(np.bincount(frequency, data.error**2) / np.bincount(frequency))
            scale = np.maximum(data.error, _LEAST_ERROR * usual[frequency])
        else:
            scale = np.sqrt(np.bincount(frequency, np.abs(data.observed) ** 2))[frequency]
            scale[scale == 0] = scale.max() or 1
        pair = np.unique(frequency * len(survey.sources) + survey.source, return_inverse=True)[1]
        source = np.sqrt(np.bincount(pair) / np.bincount(pair, scale**2))[pair]
        energy = np.bincount(frequency, np.abs(data.observed / scale) ** 2)
        total = energy.sum() or 1
        noise = float(np.sum((data.error / scale) ** 2)) / total if kind == "errors" else math.inf
        return cls(1 / (scale * np.sqrt(total)), source / source.max(), energy / total, noise)
