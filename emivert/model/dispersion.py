"""How the complex permittivity varies with frequency. It is a sum of terms, each with a real amount:

ε̃ = permittivity + i conductivity / (ω ε₀) + Σ strength / (1 - iω time) + what a measured table adds
"""

import math
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from emivert.model.constants import EPSILON_0
from emivert.numerics.arrays import RealArray

Frequency = TypeVar("Frequency", float, RealArray)


def loss_scale(frequency: Frequency) -> Frequency:
    """1 / (ω ε₀), which turns conductivity into the imaginary part of ε̃."""
    return 1 / (2 * math.pi * EPSILON_0 * frequency)


@dataclass(frozen=True)
class Relaxation:
    """A Debye term, whose `time` is in seconds."""

    time: float


@dataclass(frozen=True)
class Tabulated:
    """How one property of a measured material departs from the `nominal` value that stands for it."""

    name: str
    frequencies: tuple[float, ...]
    values: tuple[float, ...]
    nominal: float


Term = str | Relaxation | Tabulated
"""The strings are "permittivity" and "conductivity"."""


def spectrum(term: Term, frequency: Any) -> Any:
    """What a unit amount of a term adds to ε̃, at a frequency in Hz or at an array of them."""
    if isinstance(term, Relaxation):
        return 1 / (1 - 2j * math.pi * frequency * term.time)
    if isinstance(term, Tabulated):
        departure = np.interp(frequency, term.frequencies, term.values) - term.nominal
        return departure * spectrum(term.name, frequency)
    return 1j * loss_scale(frequency) if term == "conductivity" else 1 + 0j * frequency
