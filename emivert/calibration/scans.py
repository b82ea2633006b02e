"""The scans of one experiment, row for row: with the target, without it, and with a known object."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from emivert.model import antennas
from emivert.model.errors import InputError
from emivert.model.survey import Data, Survey
from emivert.model.target import Stroke
from emivert.model.units import FREQUENCY
from emivert.numerics.arrays import Array

logger = logging.getLogger(__name__)

_SAME_FREQUENCY = 1e-5
"""Two files may round one sweep differently."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Scans:
    """Data as their files hold them, but in SI and under exp(-iωt), and what the spec asks to be done."""

    target: Data
    reference: Data | None = None
    known: Data | None = None
    known_shapes: tuple[Stroke, ...] = ()
    is_total: bool = False
    is_absolute: bool = True
    """Whether the fields are those of unit sources."""
    is_noise_free: bool = False
    may_be_thinned: bool = False
    """Whether a few frequencies may be picked, if there are many."""
    error_floor: float = 0.0
    noise_floor: float = 0.0
    """These two are for the calibrated data."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """What has been done so far, under a word for each step."""

    @property
    def survey(self) -> Survey:
        return self.target.survey

    @property
    def are_ready(self) -> bool:
        """Whether the target's scan is to be inverted as it stands."""
        return not self.is_total and not self.known

    @property
    def each(self) -> dict[str, Data]:
        scans = {"target": self.target, "reference": self.reference, "known": self.known}
        return {name: scan for name, scan in scans.items() if scan}

    def select(self, rows: Array) -> Self:
        """`rows` is a mask."""
        if rows.all():
            return self
        return replace(self, **{name: scan.select(rows) for name, scan in self.each.items()})  # type: ignore[arg-type]

    def noting(self, **notes: str) -> Self:
        return replace(self, notes={**self.notes, **notes})


def aligned(other: Data, survey: Survey, path: Path, name: str) -> Data:
    """The values of the scan in `path` for the rows of `survey`, which is that of the file `name`.

    Raises `InputError` if its sources or frequencies differ, or it lacks a row.
    """
    theirs, axes = other.survey, survey.position.shape[1]
    places = [antennas.positions_of(each.sources, axes) for each in (theirs, survey)]
    if len(theirs.sources) != len(survey.sources):
        raise InputError(
            f"{path}: it has {len(theirs.sources)} sources, but {name} has {len(survey.sources)}"
        )
    if not np.allclose(places[0], places[1], equal_nan=True):
        moved = int(np.nanargmax(np.abs(places[0] - places[1]).max(axis=1)))
        raise InputError(
            f"{path}: its source {moved} is at {_point(places[0][moved])}, but that of {name} is not"
        )
    sweeps = [np.sort(each.frequencies) for each in (theirs, survey)]
    if len(sweeps[0]) != len(sweeps[1]):
        raise InputError(
            f"{path}: it has {describe_sweep(sweeps[0])}, but {name} has {describe_sweep(sweeps[1])}"
        )
    if (differs := np.abs(sweeps[0] / sweeps[1] - 1) > _SAME_FREQUENCY).any():
        first, second = (FREQUENCY.format(sweep[differs][0], digits=7) for sweep in sweeps)
        raise InputError(
            f"{path}: its frequencies differ from those of {name}: it has {first} in place of {second}"
        )

    frequency = np.searchsorted(sweeps[0], theirs.frequency), np.searchsorted(sweeps[1], survey.frequency)
    columns = [frequency, *((getattr(theirs, n), getattr(survey, n)) for n in ("source", "component"))]
    if np.array_equal(theirs.position, survey.position) and all(np.array_equal(*pair) for pair in columns):
        return replace(other, survey=survey)
    place = antennas.place_numbers(np.vstack([theirs.position, survey.position]))
    keys = np.column_stack([place, *map(np.concatenate, columns)])
    _, first_row, key = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    rows = first_row[key.ravel()[len(theirs) :]]
    if len(absent := np.flatnonzero(rows >= len(theirs))):
        row = absent[0]
        pair = f"source {survey.source[row]} and the receiver at {_point(survey.position[row])}"
        raise InputError(
            f"{path}: it lacks {len(absent)} of the data of {name}; the first is for the pair of {pair}, "
            f"at {FREQUENCY.format(survey.frequency[row])}"
        )
    return replace(other.select(rows), survey=survey)


def placeholders(scan: Data) -> Array:
    """The rows written as exactly zero. One component may vanish by symmetry, but not all of a receiver's."""
    is_zero, survey = scan.observed == 0, scan.survey
    if is_zero.any() and survey.component.any():
        receiver = antennas.vector_numbers(survey)
        is_zero &= np.bincount(receiver, ~is_zero)[receiver] == 0
    return is_zero


def without_gaps(scans: Scans, skip_neighbours: int, path: Path) -> Scans:
    """Only the rows that are data in every scan, with a note of the rest. Raises `InputError` if none is."""
    survey, reasons = scans.survey, {}
    if scans.is_total:
        reasons["at their own source, where the total field has no model"] = antennas.separations(survey) == 0
    if skip_neighbours:
        words = f"within {skip_neighbours} antenna{'s' * (skip_neighbours > 1)} of their source"
        reasons[words] = antennas.is_neighbour(survey, skip_neighbours)
    for name, scan in scans.each.items():
        where = {"target": "", "reference": " in the reference", "known": " for the known object"}[name]
        reasons[f"written as exactly zero{where}, and so not measured"] = placeholders(scan)

    kept, counts = np.ones(len(survey), bool), []
    for reason, rows in reasons.items():
        if count := np.count_nonzero(rows & kept):
            counts.append(f"{count} {reason}")
        kept &= ~rows
    if not kept.any():
        raise InputError(
            f"{path}: there is nothing to fit, since of {len(survey)} values there are {'; '.join(counts)}"
        )
    note = f"of {len(survey)} values, {'; '.join(counts)}"
    # Instruments write zeros as a matter of course, but a scattered field of zero might have been meant.
    if not scans.is_total and (zeros := np.count_nonzero(placeholders(scans.target))):
        logger.warning(f"{path}: {zeros} values are exactly zero, and are dropped as not measured")
    return scans.select(kept).noting(dropped=note) if counts else scans


def describe_sweep(frequencies: Array) -> str:
    low, high = (FREQUENCY.format(end, digits=5) for end in (frequencies.min(), frequencies.max()))
    return (
        f"one frequency, {low}"
        if len(frequencies) == 1
        else f"{len(frequencies)} frequencies, {low} to {high}"
    )


def _point(coordinates: Array) -> str:
    return f"[{', '.join(f'{x:.4g}' for x in coordinates.round(9) + 0.0)}]"
