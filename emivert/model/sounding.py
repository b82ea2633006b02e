"""A sounding's impedances, and the curves in which geophysicists state them:

    ρ_a = |Z|² / (ω μ₀),    φ = -arg Z.

Z is in Ω under exp(-iωt), so a half-space has its own resistivity in Ω·m, and φ = +45°.
"""

import math
from dataclasses import dataclass

import numpy as np

from emivert.model.constants import MU_0
from emivert.model.dimensionality import LARGE_SKEW, WIDE_SPLIT, Dimensionality
from emivert.model.grid import Grid
from emivert.model.medium import Medium
from emivert.model.stations import Station, some_of
from emivert.model.survey import Data, Survey
from emivert.numerics.arrays import ComplexArray, RealArray


def sounding(frequency: RealArray, impedance: ComplexArray, error: RealArray) -> Data:
    """The data of one station at the surface."""
    zeros = np.zeros(len(frequency), int)
    return Data(Survey((), frequency, zeros, np.zeros((len(zeros), 1)), zeros), impedance, error)


def apparent_resistivity(frequency: RealArray, impedance: ComplexArray) -> RealArray:
    return np.abs(impedance) ** 2 / (2 * np.pi * frequency * MU_0)


def phase(impedance: ComplexArray) -> RealArray:
    """φ in degrees."""
    return -np.angle(impedance, deg=True)


def skin_depth(frequency: RealArray, impedance: ComplexArray) -> RealArray:
    """δ = √(2 ρ_a / (ω μ₀)) in metres: about how deep each datum sees."""
    return np.sqrt(apparent_resistivity(frequency, impedance) / (np.pi * frequency * MU_0))


def depth_reached(grid: Grid, model: Medium, data: Data) -> RealArray:
    """For each column of a section, the depth in metres at which its longest period has fallen to 1/e.

    That is one skin depth in the model, and about where `Appraisal.depth_of_investigation` lies for a station
    alone. On a line that measure fails, since tied stations share out the resolution of what they all see.
    """
    trusted = data.survey.select(data.trust == 1)
    lowest = np.full(grid.shape[0], np.inf)
    np.minimum.at(lowest, grid.cells_at(trusted.position)[0], trusted.frequency)
    has_station = np.isfinite(lowest)
    lowest = np.interp(grid.centres[0], grid.centres[0][has_station], lowest[has_station])
    rate = np.sqrt(np.pi * MU_0 * lowest[:, None] * np.maximum(model.conductivity, 0))
    decay = np.cumsum(rate * grid.widths[1], axis=1)
    return np.array([np.interp(1, [0, *column], grid.edges[1]) for column in decay])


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


@dataclass(frozen=True)
class StationReport:
    """What the data, and a model's fit to them, say of one station. NaN is unknown."""

    station: Station
    dimensionality: Dimensionality
    rms: float
    """Over its data, each counted by its weight."""
    shift: float
    """The fitted static shift: the factor on its apparent resistivities, which is the square of its gain."""


def station_reports(
    data: Data, predicted: ComplexArray | None = None, gain: ComplexArray | None = None
) -> list[StationReport]:
    """One for each of the survey's stations."""
    survey, reports = data.survey, []
    order = np.argsort(survey.source, kind="stable")
    groups = np.split(order, np.searchsorted(survey.source[order], np.arange(1, len(survey.stations))))
    for station, rows in zip(survey.stations, groups, strict=False):
        own, rms = data.select(rows), math.nan
        if predicted is not None and len(rows) and own.has_errors:
            squares = np.abs((own.observed - predicted[rows]) / own.error) ** 2
            rms = math.sqrt(np.mean(squares if own.weight is None else own.weight * squares))
        signs = (
            Dimensionality() if own.tensor is None else Dimensionality.of(own.survey.frequency, own.tensor)
        )
        shift = float(np.abs(gain[rows[0]]) ** 2) if gain is not None and len(rows) else math.nan
        reports.append(StationReport(station, signs, rms, shift))
    return reports


def signs_of_no_layers(reports: list[StationReport]) -> str:
    """In words; empty if there are none."""
    if len(reports) == 1:
        return " and ".join(reports[0].dimensionality.signs())
    stations = {
        f"the modes are over {WIDE_SPLIT:g} times apart": [
            r.station.name for r in reports if r.dimensionality.is_split
        ],
        f"the phase tensor's skew is over {LARGE_SKEW:g}°": [
            r.station.name for r in reports if r.dimensionality.is_skewed
        ],
    }
    return "; ".join(f"{sign} at {some_of(names)}" for sign, names in stations.items() if names)
