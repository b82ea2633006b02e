"""Soundings as tables against frequency or period: impedances or curves, of one mode or of the tensor."""

import math
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np

from emivert.io.formats import ENGINEERS, OURS, Opening
from emivert.io.soundings.impedance_units import USUAL, ohms_in
from emivert.io.soundings.reading import SoundingFormat
from emivert.io.soundings.sounding import (
    ELEMENTS,
    MISSING,
    Sounding,
    independent,
    square_axes,
    station_at,
    tensor_of_curves,
)
from emivert.io.table import Column, Table, read_table
from emivert.io.table_header import MAX_TITLE_LINES, Header, find_header, readings
from emivert.io.text import read_opening
from emivert.model.errors import InputError
from emivert.model.stations import MAX_STATIONS
from emivert.model.units import ANGLE, FREQUENCY, LENGTH, RESISTIVITY, TIME, Dimension
from emivert.numerics.arrays import ComplexArray, RealArray


class _AsWritten(Dimension):
    """Leaves impedances in the header's unit, which `data.units` may yet override."""

    def find(self, unit: str) -> Decimal | None:
        return Decimal(1) if ohms_in(unit) else None


_IMPEDANCE = _AsWritten("impedance", dict.fromkeys(USUAL, "1"), {})
_ERROR = ("error", "err", "std")
_RHO = ("apparent_resistivity", "rho_a", "rho_app", "app_res", "rho", "res")
_PHASE = ("phase", "phi", "phs")


def _column(dimension: Dimension | None, *names: str) -> dict[str, Column]:
    return {names[0]: Column(dimension, names[1:])}


def _impedance_columns(z: str) -> dict[str, Column]:
    """Those of one element, such as `zxy`."""
    return (
        _column(_IMPEDANCE, f"{z}_re", f"{z}_real", f"{z}r", f"re_{z}", f"real_{z}", f"re({z})")
        | _column(_IMPEDANCE, f"{z}_im", f"{z}_imag", f"{z}i", f"im_{z}", f"imag_{z}", f"im({z})")
        | _column(_IMPEDANCE, *(f"{z}_{word}" for word in _ERROR), *(f"{word}_{z}" for word in _ERROR))
        | _column(None, f"{z}_variance", f"{z}_var", f"var_{z}")
    )


def _curve_columns(mode: str) -> dict[str, Column]:
    """Those of one mode, such as `_xy`, or of no stated mode."""
    columns: dict[str, Column] = {}
    for dimension, words in (RESISTIVITY, _RHO), (ANGLE, _PHASE):
        errors = [f"{w}{mode}_{e}" for w in words for e in _ERROR] + [
            f"{w}_{e}{mode}" for w in words for e in _ERROR
        ]
        columns |= _column(dimension, *(word + mode for word in words)) | _column(dimension, *errors)
    return columns


_PLACES = ("source", "distance", "latitude", "longitude", "elevation")
_ALWAYS = (
    _column(FREQUENCY, "frequency", "freq", "f")
    | _column(TIME, "period", "t", "per")
    | _column(None, "source")
    | _column(LENGTH, "distance")
    | _column(LENGTH, "depth")
    | _column(ANGLE, "latitude", "lat")
    | _column(ANGLE, "longitude", "lon", "long")
    | _column(LENGTH, "elevation", "elev")
    | _column(ANGLE, "rotation", "zrot")
)
_TENSOR = {name: column for element in ELEMENTS for name, column in _impedance_columns(f"z{element}").items()}
_MODES = _curve_columns("_xy") | _curve_columns("_yx")
_ONE_IMPEDANCE = (
    _column(_IMPEDANCE, "re", "real", "z_re", "z_real")
    | _column(_IMPEDANCE, "im", "imag", "imaginary", "z_im", "z_imag")
    | _column(_IMPEDANCE, *_ERROR, "z_error", "z_err")
    | dict.fromkeys(("predicted_re", "predicted_im"), Column(_IMPEDANCE))
    | _column(None, "component")
)
_LAYOUTS = (
    (_TENSOR, ("zxy_re", "zxy_im")),
    (_TENSOR, ("zyx_re", "zyx_im")),
    (_MODES, ("apparent_resistivity_xy", "phase_xy")),
    (_MODES, ("apparent_resistivity_yx", "phase_yx")),
    (_ONE_IMPEDANCE, ("re", "im")),
    (_curve_columns(""), ("apparent_resistivity", "phase")),
)
"""The columns that a table may have, and those that it must. The first that fits is taken."""
_ALL = _ALWAYS | {name: column for columns, _ in _LAYOUTS for name, column in columns.items()}


def read_sounding_table(path: Path) -> list[Sounding]:
    """A station for each `source` or place. Impedances are under exp(-iωt), in the header's unit or Ω."""
    lines = read_opening(path).split("\n", MAX_TITLE_LINES)
    names = _named_columns(lines)
    columns, required = max(_LAYOUTS[::-1], key=lambda layout: _fit(layout[1], names))
    columns, required = next((layout for layout in _LAYOUTS if set(layout[1]) <= names), (columns, required))
    table = read_table(path, _ALWAYS | columns, required)
    frequency = _frequency(table)
    is_curves = "phase" in required[1]
    impedance, covariance = _curves(table, frequency) if is_curves else _impedances(table)
    whole = Sounding(
        path=path,
        station=station_at(path.stem, math.nan, math.nan, math.nan),
        frequency=frequency,
        impedance=impedance,
        covariance=covariance,
        azimuths=square_axes(_values(table, "rotation")),
        unit=_unit(path, find_header(lines, _ALWAYS | columns, required)),
        convention=ENGINEERS if is_curves else OURS,
        place="the columns of Z{0}",
        from_curves=is_curves,
        is_scalar=columns not in (_TENSOR, _MODES),
        lines=table.lines,
    )
    stations = _by_station(table, whole)
    # What `emivert export --data` wrote reads back row for row.
    return stations if "re" in table else [station.in_order() for station in stations]


def _named_columns(lines: list[str]) -> set[str]:
    """Those of the line that is likeliest to be the header."""
    return max((set(header.names) for header in readings(lines, _ALL)), key=len, default=set())


def _fit(required: tuple[str, str], names: set[str]) -> int:
    return len(names.intersection(required))


def _values(table: Table, name: str) -> RealArray:
    """NaN where the value is missing, or the whole column."""
    values = table[name] if name in table else np.full(len(table), np.nan)
    return np.where(np.abs(values) < MISSING, values, np.nan)


def _pair(table: Table, first: str, second: str) -> tuple[RealArray, RealArray]:
    for name, partner in (first, second), (second, first):
        if name in table and partner not in table:
            raise InputError(f"{table.path}: the column {name} needs the column {partner}, which is missing")
    return _values(table, first), _values(table, second)


def _error(table: Table, name: str) -> RealArray:
    error = _values(table, name)
    table.require(name, ~(error < 0), "an error cannot be negative")
    return error


def _frequency(table: Table) -> RealArray:
    given = [name for name in ("frequency", "period") if name in table]
    if not given:
        raise InputError(f"{table.path}: a sounding needs a column 'frequency' or 'period'")
    is_blank = np.all(
        [np.isnan(_values(table, name)) for name in table.columns if name not in _ALWAYS], axis=0
    )
    if is_blank.all():
        raise InputError(f"{table.path}: no row has any values")
    for name in given:
        is_sound = (table[name] > 1 / MISSING) & (table[name] < MISSING)
        table.require(name, is_blank | is_sound, "it must be above zero")
    if len(given) == 2:
        agree = np.isclose(table["frequency"] * table["period"], 1, rtol=0.02)
        table.require("period", is_blank | agree, "it is not 1 / frequency; keep one of the two columns")
    return np.where(is_blank, np.nan, table["frequency"] if "frequency" in table else 1 / table["period"])


def _impedances(table: Table) -> tuple[ComplexArray, RealArray]:
    """An error is √E|δZ|², and a variance its square."""
    prefixes = [f"z{element}_" for element in ELEMENTS]
    prefixes[1] = "" if "re" in table else prefixes[1]
    for name in filter(table.__contains__, ("re", "im")):
        table.require(name, np.abs(table[name]) < MISSING, "correct the datum or delete its row")
    real, imaginary = np.stack([_pair(table, f"{z}re", f"{z}im") for z in prefixes], axis=-1)
    variance = [np.fmax(_error(table, f"{z}error") ** 2, _error(table, f"{z}variance")) for z in prefixes]
    return real + 1j * imaginary, independent(np.column_stack(variance))


def _curves(table: Table, frequency: RealArray) -> tuple[ComplexArray, RealArray]:
    modes = ["_xx", "" if "phase" in table else "_xy", "_yx", "_yy"]
    curves = []
    for rho, phase in ((f"apparent_resistivity{mode}", f"phase{mode}") for mode in modes):
        resistivity, degrees = _pair(table, rho, phase)
        table.require(rho, ~(resistivity <= 0) | np.isnan(degrees), "it must be above zero, in ohm m")
        table.require(phase, ~(np.abs(degrees) > 360), "it must be in degrees, +45 for a half-space")
        curves.append((resistivity, degrees, _error(table, f"{rho}_error"), _error(table, f"{phase}_error")))
    resistivity, degrees, resistivity_error, phase_error = np.stack(curves, axis=-1)
    return tensor_of_curves(frequency, resistivity, degrees, (resistivity_error, phase_error))


def _unit(path: Path, header: Header | None) -> str:
    """A column of impedances that names no unit has that of the others."""
    headings = [heading for heading in header.headings if heading.name] if header else []
    units = {ohms_in(h.unit): h.unit for h in headings if _ALL[h.name or ""].dimension is _IMPEDANCE}
    units.pop(None, None)
    if len(units) > 1:
        raise InputError(f"{path}: the impedances are in {' and '.join(units.values())}; give them one unit")
    return next(iter(units.values()), "ohm")


def _by_station(table: Table, whole: Sounding) -> list[Sounding]:
    for name in filter(table.__contains__, ("depth", "component")):
        table.require(name, table[name] == 0, "a sounding is one component, measured at the surface")
    for name in filter(table.__contains__, _PLACES[:4]):
        table.require(name, np.abs(table[name]) < MISSING, "every row must say which station it is of")
    places = np.column_stack([_values(table, name) for name in _PLACES])
    _, firsts, station = np.unique(
        np.nan_to_num(places[:, :4]), axis=0, return_index=True, return_inverse=True
    )
    if len(firsts) > MAX_STATIONS:
        raise InputError(f"{table.path}: the table has more stations than the limit of {MAX_STATIONS:,}")
    groups = np.split(
        np.argsort(station.ravel(), kind="stable"), np.cumsum(np.bincount(station.ravel()))[:-1]
    )
    soundings = []
    for number, (rows, (source, distance, *coordinates)) in enumerate(
        zip(groups, places[firsts], strict=True)
    ):
        name = whole.station.name if len(groups) == 1 else f"{number if np.isnan(source) else source:g}"
        place = replace(station_at(name, *map(float, coordinates)), distance=float(distance))
        soundings.append(replace(whole.select(rows), station=place))
    return soundings


def _recognises(opening: Opening) -> bool:
    names = _named_columns(opening.text.split("\n", MAX_TITLE_LINES))
    return any(set(required) <= names for _, required in _LAYOUTS)


def _resembles(opening: Opening) -> bool:
    names = _named_columns(opening.text.split("\n", MAX_TITLE_LINES))
    return bool(names & {"frequency", "period"}) or any(_fit(required, names) for _, required in _LAYOUTS)


FORMAT = SoundingFormat(
    description="a table of a sounding",
    recognises=_recognises,
    resembles=_resembles,
    parse=read_sounding_table,
)
