"""From the curves of a log to the data of its sondes: which curve is whose, and which readings are sound."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from emivert.io.formats import Measured, Request
from emivert.io.logs.curves import Curve, Curves, CurveUnit, curve_unit, find_curve
from emivert.model.errors import InputError
from emivert.model.sonde import Sonde
from emivert.model.survey import Data, Survey
from emivert.numerics.arrays import Array, ComplexArray, RealArray

logger = logging.getLogger(__name__)

KEYS = ("interval", "units")
"""The keys of `data` that a log's reader acts on."""

_USUAL_SHARE, _USUAL_LEAST = 0.02, 1e-3
"""About the accuracy of induction sondes: a share of the reading, or else so many S/m."""
_FAINT = 5e-3
"""S/m, or 200 Ω·m, where an induction log's range ends. Below, a reading may even pass through zero, and a
share of it is no measure of its error."""
_ROUNDING = 1e-6
"""Metres by which a depth may miss the end of an interval that was meant to hold it."""
_BRINE = 3.0
"""S/m. Little rock conducts better, so a curve that mostly does is probably in another unit."""
_PLATEAU, _VARIED = 3, 10
"""So many equal readings, at one end of a curve that takes at least so many values, may be its limit."""
_MOST_LISTED = 40


def measured(log: Curves, request: Request) -> Measured:
    """R, with X where the log has it, and without the boost that a curve may carry."""
    is_wanted = _within(log, request.options.get("interval"))
    is_cased = _cased(log)
    sondes, depths, readings, read = [], [], [], []
    for sonde in (source for source in request.sources if isinstance(source, Sonde)):
        curve, quadrature = _curves_of(sonde, log)
        unit = _unit_of(curve, log, request.options.get("units"))
        in_phase = _sound(log, curve, unit, sonde, is_wanted, is_cased)
        x = np.full(len(in_phase), np.nan)
        if quadrature:
            x = _conductivity(log.values(quadrature), _unit_of(quadrature, log, request.options.get("units")))
        kept = np.isfinite(in_phase)
        recording = replace(
            log.recording, curve=curve.name.strip(". "), unit=unit.name, boosted=sonde.recording.boosted
        )
        sondes.append(replace(sonde, recording=recording))
        depths.append(log.depth[kept])
        readings.append([in_phase[kept], x[kept]])
        what = f"{'boosted ' * recording.boosted}R" + (f" and {quadrature} as X" if quadrature else "")
        read.append(f"{curve} as {what}, from {_span(log, *depths[-1][[0, -1]])}")
    in_phase, x = np.hstack(readings)
    is_real = ~np.isfinite(x)
    observed = in_phase + 1j * np.where(is_real, 0, x)
    error, told = _errors(observed, request.options)
    notes = {"curves": "; ".join(read)} | ({"errors": told} if told else {})
    if log.borehole:
        notes["header"] = f"gives {log.borehole}; only geometry.background.borehole puts a hole in the model"
    survey = Survey.logged(sondes, depths)
    return Measured(Data(survey, observed, error, is_real=is_real if is_real.any() else None), notes=notes)


def _errors(observed: ComplexArray, options: Mapping[str, Any]) -> tuple[RealArray, str]:
    """A log states none. These are what the spec's floors leave open, and what is to be said of them."""
    if "noise_floor" in options:
        return np.zeros(len(observed)), ""
    if "error_floor" in options:
        count = np.count_nonzero(np.abs(observed) < _FAINT)
        told = f"{count} readings below {1e3 * _FAINT:g} mS/m take data.error_floor as a share of that"
        return np.full(len(observed), options["error_floor"] * _FAINT), told * bool(count)
    return np.maximum(_USUAL_SHARE * np.abs(observed), _USUAL_LEAST), (
        f"a log states none, so they are taken as {100 * _USUAL_SHARE:g} % of a reading and at least "
        f"{1e3 * _USUAL_LEAST:g} mS/m; data.error_floor and data.noise_floor set others"
    )


def _span(log: Curves, top: float, bottom: float) -> str:
    return f"{log.recording.shown(top)} to {log.recording.shown(bottom)}"


def _within(log: Curves, interval: tuple[float, float] | None) -> Array:
    top, bottom = interval or (-np.inf, np.inf)
    is_within = (log.depth >= top - _ROUNDING) & (log.depth <= bottom + _ROUNDING)
    if not is_within.any():
        raise InputError(
            f"{log.path}: the log runs from {_span(log, *log.depth[[0, -1]])}, and has nothing in "
            f"data.interval, {_span(log, top, bottom)}; a bare length is in metres"
        )
    return is_within


def _cased(log: Curves) -> Array:
    is_cased = log.depth < (log.casing or -np.inf) - _ROUNDING
    if log.casing and is_cased.all():
        logger.warning(
            f"{log.path}: the header has casing down to {log.recording.shown(log.casing)}, below the whole "
            "log. It is taken to have been set afterwards, since a sonde reads no rock through steel"
        )
        return ~is_cased
    return is_cased


def _curves_of(sonde: Sonde, log: Curves) -> tuple[Curve, Curve | None]:
    """That of R, and that of X if there is one."""
    chosen = sonde.recording.curve
    names = [chosen] if chosen else [f"{sonde.name}_R", sonde.name]
    for name in names:
        if curve := find_curve(log.curves, name, log.path):
            return curve, None if chosen else find_curve(log.curves, f"{sonde.name}_X", log.path)
    listed = ", ".join(map(str, log.curves[:_MOST_LISTED])) + ", ..." * (len(log.curves) > _MOST_LISTED)
    raise InputError(
        f"{log.path}: there is no curve {' or '.join(names)} for the sonde {sonde.name}. The curves are "
        f"{listed}; choose one by giving the sonde `curve: MNEMONIC`"
    )


def _unit_of(curve: Curve, log: Curves, stated: str | None) -> CurveUnit:
    if unit := curve_unit(stated or curve.unit or log.default_unit or ""):
        return unit
    fault = f"is in {curve.unit}, which is no resistivity or conductivity" if curve.unit else "has no unit"
    raise InputError(
        f"{log.path}: the curve {curve.label} {fault}; if it is the right one, give data.units, "
        "such as `ohm m` or `mS/m`"
    )


def _conductivity(values: RealArray, unit: CurveUnit) -> RealArray:
    with np.errstate(all="ignore"):
        return 1 / (values * unit.factor) if unit.is_resistivity else values * unit.factor


def _sound(
    log: Curves, curve: Curve, unit: CurveUnit, sonde: Sonde, is_wanted: Array, is_cased: Array
) -> RealArray:
    """R in S/m, and NaN wherever it is left out. Says how often that is, and why."""
    values = log.values(curve)
    conductivity = _conductivity(values, unit)
    highest = sonde.highest_boosted if sonde.recording.boosted else 1 / _ROUNDING
    faults = {
        "null": np.isnan(values),
        f"in the casing, above {log.recording.shown(log.casing or 0)}": is_cased,
        "not above zero": (values <= 0) & unit.is_resistivity,
        **{f"clipped at {limit:g}": values == limit for limit in _limits(values[~is_cased], unit)},
        f"beyond the {highest:.3g} S/m that the sonde can read": np.abs(conductivity) > highest,
    }
    kept, counts = is_wanted.copy(), []
    for fault, holds in faults.items():
        counts += [f"{count} {fault}"] if (count := np.count_nonzero(holds & kept)) else []
        kept &= ~holds
    left_out = (
        f"{is_wanted.sum() - kept.sum()} of {is_wanted.sum()} readings are left out: {', '.join(counts)}"
    )
    if not kept.any():
        raise InputError(f"{log.path}: in {curve}, {left_out}")
    if counts:
        logger.warning(f"{log.path}: in {curve.label}, {left_out}")
    if (typical := np.median(conductivity[kept])) > _BRINE:
        logger.warning(
            f"{log.path}: {curve.label}, taken to be in {unit.name}, mostly reads {typical:.3g} S/m, more "
            "than almost any rock; if its unit is another, such as `ohm m` or `mS/m`, give that in data.units"
        )
    conductivity = np.where(kept, conductivity, np.nan)
    return sonde.unboost(conductivity) if sonde.recording.boosted else conductivity


def _limits(values: RealArray, unit: CurveUnit) -> list[float]:
    """The ends of the curve's range at which it was cut off.

    A sonde's response is smooth, so it does not run into a plateau at a slope. A resistivity beyond the
    accuracy of a sonde is also a limit if it is round, like 2000, however few readings reach it.
    """
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if len(levels) < 2:
        return []
    limits = []
    for end in 0, -1:
        level, is_at = float(levels[end]), values == levels[end]
        slopes = np.abs(values[2:] - values[:-2])[is_at[2:] != is_at[:-2]]
        is_abrupt = slopes > max(_USUAL_SHARE * abs(level), _PLATEAU * np.diff(levels).min())
        is_plateau = counts[end] >= _PLATEAU and len(levels) >= _VARIED and is_abrupt.any()
        is_tight = unit.is_resistivity and end == -1 and level * unit.factor > 1 / _USUAL_LEAST
        if is_plateau or (is_tight and (counts[end] >= _PLATEAU or level == float(f"{level:.2g}"))):
            limits.append(level)
    return limits
