"""Circular complex Gaussian noise: n = error · (a + ib) / √2 with a, b ~ N(0, 1), so E|n|² = error²."""

import logging
from dataclasses import dataclass
from typing import Literal

import numpy as np

from emivert.model.survey import Data, Survey
from emivert.numerics.arrays import ComplexArray, RealArray

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Noise:
    """The level is a share of each frequency's RMS datum, a share of each datum, or in the data's units."""

    kind: Literal["relative", "per_datum", "absolute"] = "absolute"
    level: float = 0.0
    seed: int = 0

    def error(self, survey: Survey, clean: ComplexArray) -> RealArray:
        if self.kind == "absolute":
            return np.full(len(survey), self.level)
        if self.kind == "per_datum":
            return self.level * np.abs(clean)
        group = np.unique(survey.frequency, return_inverse=True)[1]
        return self.level * np.sqrt(np.bincount(group, np.abs(clean) ** 2) / np.bincount(group))[group]

    def add(self, survey: Survey, clean: ComplexArray) -> Data:
        """The data as they would be measured. The same seed gives the same draws."""
        clean = clean.astype(complex)
        if not self.level:
            return Data(survey, clean, np.zeros(len(survey)))
        error = self.error(survey, clean)
        if error.any() and not error.all():
            logger.warning(
                "%d data are exactly zero and so get no noise and no error; an inversion will treat all "
                "errors as unknown. Use noise.relative or noise.absolute to give every datum one",
                np.sum(error == 0),
            )
        draws = np.random.default_rng(self.seed).standard_normal((len(survey), 2))
        return Data(survey, clean + error * (draws[:, 0] + 1j * draws[:, 1]) / np.sqrt(2), error)
