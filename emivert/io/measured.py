"""What applies to measured data of every format."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from emivert.io.formats import Measured
from emivert.model import antennas
from emivert.model.errors import InputError
from emivert.model.noise import moduli
from emivert.model.survey import Data, Survey
from emivert.model.units import FREQUENCY
from emivert.numerics.arrays import Array, IndexArray, RealArray

_ROUNDING = 1e-9
_SAME_FREQUENCY = 1e-3
"""The most by which one frequency is written differently, as when it is rounded to four digits."""
_LISTED = 20


def at_frequencies(frequency: RealArray, wanted: RealArray) -> Array:
    """Which rows are at the frequencies nearest those wanted. Raises `InputError` if one is not there."""
    held = np.unique(frequency)
    nearest = held[np.searchsorted(np.sqrt(held[:-1] * held[1:]), wanted)]
    if (is_absent := np.abs(nearest / wanted - 1) > _SAME_FREQUENCY).any():
        hint = f". The nearest are {_listed(nearest[is_absent])}" * (len(held) > _LISTED)
        absent = _listed(wanted[is_absent])
        raise InputError(f"the data have nothing at {absent}; they are at {_listed(held)}{hint}")
    return np.isin(frequency, nearest)


def within_band(frequency: RealArray, lowest: float, highest: float) -> Array:
    """Which rows lie between two frequencies, ends included. Raises `InputError` if none does."""
    kept = (frequency >= lowest * (1 - _ROUNDING)) & (frequency <= highest * (1 + _ROUNDING))
    if not kept.any():
        raise InputError(f"the data have nothing in it; they are at {_listed(np.unique(frequency))}")
    return kept


def without_jitter(data: Data) -> Data:
    """Frequencies that nearly agree become their median, unless one datum was measured at both."""
    survey = data.survey
    held = np.sort(survey.frequencies)
    if not np.any(np.diff(held) < _SAME_FREQUENCY * held[1:]):
        return data
    order = np.argsort(survey.frequency, kind="stable")
    groups = np.split(order, np.searchsorted(survey.frequency[order], held[1:]))
    datum = antennas.place_numbers(survey.position) * (survey.component.max() + 1) + survey.component
    datum = datum * len(survey.sources) + survey.source
    first, seen, clusters = 0.0, set[int](), list[list[IndexArray]]()
    for frequency, rows in zip(held, groups, strict=True):
        measured = set(datum[rows].tolist())
        if frequency > first * (1 + _SAME_FREQUENCY) or seen & measured:
            first, seen = frequency, set()
            clusters.append([])
        clusters[-1].append(rows)
        seen |= measured
    merged = survey.frequency.copy()
    for rows in map(np.concatenate, clusters):
        merged[rows] = survey.frequency[rows[len(rows) // 2]]
    return replace(data, survey=replace(survey, frequency=merged))


def reinterpreted(measured: Measured, unit: float | None, convention: str | None) -> Data:
    """The data, if the file is really in this unit, whose size is in SI, and under this time convention."""
    data, factor = measured.data, (unit or measured.unit) / measured.unit
    observed = data.observed if convention in (None, measured.convention) else data.observed.conj()
    return replace(data, observed=factor * observed, error=factor * data.error)


def with_floors(data: Data, share: float, least: float) -> Data:
    """No error is below this share of its datum's modulus, nor below `least`."""
    floor = np.fmax(share * moduli(data.survey, data.observed), least) if share else least
    return replace(data, error=np.fmax(data.error, floor)) if share or least else data


def require_sound(data: Data, path: Path) -> None:
    """Refuse data that would make the misfit NaN, and name the first such datum."""
    unusable = {
        "is NaN or infinite; correct or remove it": ~np.isfinite(data.observed),
        "has an error that is negative, NaN or infinite": ~np.isfinite(data.error) | (data.error < 0),
        "has zero error, though others have one; set data.error_floor, such as 5 %": (data.error == 0)
        & (data.observed != 0)
        & data.error.any(),
        "is zero and so is its error, which no error_floor can raise; remove it, or set data.noise_floor": (
            data.error == 0
        )
        & data.error.any(),
    }
    for fault, rows in unusable.items():
        if count := np.count_nonzero(rows):
            others = f" (as do {count - 1} more)" if count > 1 else ""
            raise InputError(f"{path}: {_named(data.survey, int(rows.argmax()))}{others} {fault}")
    if not data.observed.any():
        raise InputError(f"{path}: every datum is zero, so there is nothing to fit")


def _named(survey: Survey, row: int) -> str:
    name = f"datum {row}, at {FREQUENCY.format(survey.frequency[row])}"
    if len(survey.stations) > 1:
        return f"{name} at station {survey.stations[survey.source[row]].name},"
    if not survey.sources:
        return f"{name},"
    position = ", ".join(f"{x:g}" for x in survey.position[row])
    return f"{name} from source {survey.source[row]} to the receiver at [{position}],"


def _listed(frequencies: RealArray) -> str:
    names = [FREQUENCY.format(frequency, digits=5) for frequency in frequencies[:_LISTED]]
    more = f", ... {FREQUENCY.format(frequencies[-1], digits=5)}" if len(frequencies) > _LISTED else ""
    return ", ".join(names) + more
