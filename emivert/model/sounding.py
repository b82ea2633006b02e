"""A sounding's impedances, and the curves in which geophysicists state them:

    ρ_a = |Z|² / (ω μ₀),    φ = -arg Z.

Z is in Ω under exp(-iωt), so a half-space has its own resistivity in Ω·m, and φ = +45°.
"""

import numpy as np

from emivert.model.constants import MU_0
from emivert.model.survey import Data, Survey
from emivert.numerics.arrays import ComplexArray, RealArray


def sounding(
    frequency: RealArray, impedance: ComplexArray, error: RealArray, rotation: RealArray | None = None
) -> Data:
    """The data of one station at the surface, by rising frequency whatever order they came in."""
    order = np.lexsort((impedance.imag, impedance.real, frequency))
    zeros = np.zeros(len(order), int)
    survey = Survey((), frequency, zeros, np.zeros((len(order), 1)), zeros)
    return Data(survey, impedance, error, rotation).select(order)


def apparent_resistivity(frequency: RealArray, impedance: ComplexArray) -> RealArray:
    return np.abs(impedance) ** 2 / (2 * np.pi * frequency * MU_0)


def phase(impedance: ComplexArray) -> RealArray:
    """φ in degrees."""
    return -np.angle(impedance, deg=True)


def skin_depth(frequency: RealArray, impedance: ComplexArray) -> RealArray:
    """δ = √(2 ρ_a / (ω μ₀)) in metres: about how deep each datum sees."""
    return np.sqrt(apparent_resistivity(frequency, impedance) / (np.pi * frequency * MU_0))


def impedance_of(frequency: RealArray, resistivity: RealArray, degrees: RealArray) -> ComplexArray:
    """Z from ρ_a and φ."""
    return np.sqrt(2 * np.pi * frequency * MU_0 * resistivity) * np.exp(-1j * np.radians(degrees))


def relative_error(resistivity: RealArray, resistivity_error: RealArray, phase_error: RealArray) -> RealArray:
    """√E|δZ|² / |Z| from the standard deviations of ρ_a and φ, which are 0 where unknown.

    δZ/Z = δρ_a / (2 ρ_a) - i δφ, so the two parts add in squares. One that is unknown is taken to equal
    the other, as it does for circular noise.
    """
    along, across = resistivity_error / (2 * resistivity), np.radians(phase_error)
    return np.hypot(np.where(along > 0, along, across), np.where(across > 0, across, along))


def curve_errors(data: Data) -> tuple[RealArray, RealArray]:
    """The standard deviations of ln ρ_a, and of φ in degrees: the converse of `relative_error`."""
    each_part = data.error / np.abs(data.observed) / np.sqrt(2)
    return 2 * each_part, np.degrees(each_part)
