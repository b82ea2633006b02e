"""A well's model, or its data, as a LAS 2.0 file in the log's own unit of depth."""

import re
import unicodedata
from itertools import count
from pathlib import Path

import numpy as np

from emivert import __version__
from emivert.io.logs.curves import MAX_READINGS, NULL, metres_in
from emivert.model.errors import InputError
from emivert.model.medium import Medium
from emivert.model.result import Result
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.physics.well.layout import gaps

Column = tuple[str, str, str, RealArray]
"""A curve's mnemonic, unit, description and values."""

_LAS_UNITS = {"ohm m": "OHMM", "mS/m": "MMHO/M", "S/m": "S/M"}
_DECIMALS = 6
"""Of a depth in metres. Depths that agree to so many are one."""
_OFF_STEP = 0.05
"""The share of a step by which a depth, rounded in its file, may miss its place."""


def write_las(path: Path, result: Result, model: Medium | None) -> None:
    """A model or, for None, the curves as their file held them, and each one's prediction."""
    depths = _depths(result)
    columns = _beds(result, model, depths) if model else _curves(result, result.data.observed, depths, "")
    if model is None and result.predicted is not None:
        columns += _curves(result, result.predicted, depths, "_PRED")
    _write(path, result, depths, columns)


def _beds(result: Result, model: Medium, depths: RealArray) -> list[Column]:
    """RT, and RXO if there are zones, each with its band. Both are null where no sonde came near."""
    # A depth on a boundary, but for its rounding, is the top of the bed below.
    rows = np.searchsorted(result.grid.edges[1][1:-1], depths + _OFF_STEP * result.grid.widths[1].min())
    is_seen = np.searchsorted(gaps(result.data.survey).ravel(), depths) % 2 == 0
    versions = [("", "", model.conductivity)]
    if result.appraisal and "conductivity" in result.appraisal.std:
        lowest, highest = result.appraisal.band(model)
        versions += [("_LO", ", low end of 2 std", highest), ("_HI", ", high end of 2 std", lowest)]
    zones = [("RT", -1, "true resistivity"), ("RXO", 0, "resistivity of the innermost zone")]
    with np.errstate(divide="ignore"):
        return [
            (name + suffix, "ohm m", what + which, np.where(is_seen, 1 / conductivity[zone, rows], np.nan))
            for suffix, which, conductivity in versions
            for name, zone, what in zones[: result.grid.shape[0]]
        ]


def _curves(result: Result, values: ComplexArray, depths: RealArray, suffix: str) -> list[Column]:
    data, columns, what = result.data, list[Column](), "predicted" if suffix else "observed"
    places = np.searchsorted((depths[:-1] + depths[1:]) / 2, data.survey.position[:, 1])
    has_x = np.ones(len(values), bool) if data.is_real is None else ~data.is_real
    for index, sonde in enumerate(data.survey.sondes):
        own, recording = data.survey.source == index, sonde.recording
        r, x = np.full((2, len(depths)), np.nan)
        r[places[own]], x[places[own & has_x]] = sonde.as_recorded(values[own].real), values[own & has_x].imag
        unit = "mS/m" if recording.unit == "mS/m" else "S/m"
        scale = 1e3 if unit == "mS/m" else 1
        with np.errstate(divide="ignore"):
            r = 1 / r if recording.unit == "ohm m" else r * scale
        boosted = ", boosted" * recording.boosted
        columns.append(
            ((recording.curve or f"{sonde.name}_R") + suffix, recording.unit, f"{what} R{boosted}", r)
        )
        if (own & has_x).any():
            columns.append((f"{sonde.name}_X{suffix}", unit, f"{what} X", x * scale))
    return columns


def _depths(result: Result) -> RealArray:
    """Those logged and, if they keep to one step, those in the gaps."""
    if not result.data.survey.sondes:
        raise InputError(f"a LAS file holds a well log, and this result is of {result.geometry}; write .csv")
    depths = result.data.survey.position[:, 1]
    depths = depths[np.unique(depths.round(_DECIMALS), return_index=True)[1]]
    if len(depths) > 1:
        steps = np.append(0, np.cumsum(np.maximum(np.round(np.diff(depths) / np.median(np.diff(depths))), 1)))
        is_even = np.abs((depths - depths[0]) / np.ptp(depths) * steps[-1] - steps).max() < _OFF_STEP
        if is_even and steps[-1] < MAX_READINGS:
            return np.interp(np.arange(steps[-1] + 1), steps, depths)
    return depths


def _write(path: Path, result: Result, depths: RealArray, columns: list[Column]) -> None:
    import lasio

    recording = result.data.survey.sondes[0].recording
    unit = "ft" if recording.depth_unit in ("ft", "in") else "m"
    depths = (depths / metres_in(unit)).round(_DECIMALS) + 0
    step = np.ptp(depths) / max(len(depths) - 1, 1)
    is_even = np.all(np.abs(np.diff(depths) - step) < 2 * _OFF_STEP * step)
    las = lasio.LASFile()
    del las.version["DLM"]
    las.well["NULL"].value = NULL
    for mnemonic, text in ("WELL", recording.well or result.title), ("UWI", recording.identifier):
        # A colon ends a value.
        las.well[mnemonic].value = " ".join(re.sub(r"[^ -9;-~]", " ", _without_accents(text)).split())
    las.other = f"Written by emivert {__version__}"
    las.append_curve("DEPT", depths, unit.upper(), "depth")
    for name, own_unit, description, values in columns:
        mnemonic = _mnemonic(name, las.keys())
        las.append_curve(
            mnemonic, np.where(np.isfinite(values), values, np.nan), _LAS_UNITS[own_unit], description
        )
    ends = {"STRT": depths[0], "STOP": depths[-1], "STEP": round(step, _DECIMALS) * is_even}
    with path.open("w", encoding="ascii") as stream:
        las.write(stream, version=2, fmt="%.8g", column_fmt={0: "%.12g"}, len_numeric_field=14, **ends)


def _mnemonic(name: str, taken: list[str]) -> str:
    """Without the characters that LAS gives a meaning, and unlike any that is taken, in either case."""
    plain = re.sub(r"[^\w+\-/]", "_", _without_accents(name), flags=re.ASCII)
    choices = (plain if number == 1 else f"{plain}_{number}" for number in count(1))
    return next(choice for choice in choices if choice.upper() not in map(str.upper, taken))


def _without_accents(text: str) -> str:
    """LAS is in ASCII, where Süd is best written Sud."""
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
