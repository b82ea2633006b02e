"""Circular complex Gaussian noise: n = error · (a + ib) / √2 with a, b ~ N(0, 1), so E|n|² = error²."""

import logging
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from emivert.model.survey import Data, Survey
from emivert.numerics.arrays import Array, ComplexArray, RealArray

logger = logging.getLogger(__name__)

_NULL = 1e-4


def moduli(survey: Survey, values: ComplexArray) -> RealArray:
    """What an error that is a share of each datum is a share of.

    A component that vanishes by symmetry is only rounding, which no inversion should be made to fit. It takes
    the RMS of its receiver's components instead.
    """
    modulus = np.abs(values)
    if not survey.component.any():
        return modulus
    places = np.column_stack([survey.frequency, survey.source, survey.position])
    receiver = np.unique(places, axis=0, return_inverse=True)[1].ravel()
    typical = np.sqrt(np.bincount(receiver, modulus**2) / np.bincount(receiver))[receiver]
    return np.where(modulus < _NULL * typical, typical, modulus)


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
            return self.level * moduli(survey, clean)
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


def exceeded(chance: float, is_real: Array | bool = False) -> RealArray:
    """The modulus that real or complex Gaussian noise of unit rms exceeds with this chance."""
    return np.where(is_real, -NormalDist().inv_cdf(chance / 2), np.sqrt(-np.log(chance)))
