"""A sounding as a table of apparent resistivity and phase, against frequency or period."""

import logging
from pathlib import Path

import numpy as np

from emivert.io.formats import ENGINEERS, Format, Measured
from emivert.io.table import Column, Table, header_of, read_table
from emivert.model.errors import InputError
from emivert.model.sounding import impedance_of, phase, relative_error, sounding
from emivert.model.survey import Data
from emivert.model.units import ANGLE, FREQUENCY, RESISTIVITY, TIME
from emivert.numerics.arrays import RealArray

logger = logging.getLogger(__name__)

_RESISTIVITY = ("apparent_resistivity", "rho_a", "rhoa", "rho_app", "app_res", "rho")
_PHASE = ("phase", "phi", "phs")


def _errors_of(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"{name}_{word}" for name in names for word in ("error", "err", "std"))[1:]


COLUMNS = {
    "frequency": Column(FREQUENCY, ("freq", "f")),
    "period": Column(TIME, ("t",)),
    "apparent_resistivity": Column(RESISTIVITY, _RESISTIVITY[1:]),
    "phase": Column(ANGLE, _PHASE[1:]),
    "apparent_resistivity_error": Column(RESISTIVITY, _errors_of(_RESISTIVITY)),
    "phase_error": Column(ANGLE, _errors_of(_PHASE)),
}
REQUIRED = ("apparent_resistivity", "phase")


def looks_like_sounding(text: str) -> bool:
    return header_of(text, COLUMNS, REQUIRED[:1])


def read_sounding(path: str | Path) -> Data:
    """Impedances in Ω under exp(-iωt). Rows that lack a resistivity or a phase are dropped."""
    table = read_table(path, COLUMNS, REQUIRED)
    resistivity, degrees = (table[name] for name in REQUIRED)
    missing = np.isnan(resistivity) | np.isnan(degrees) | (resistivity > 1e30)
    if missing.all():
        raise InputError(f"{path}: no row has both an apparent resistivity and a phase")
    frequency = _frequency(table, missing)
    table.require("apparent_resistivity", missing | (resistivity > 0), "it must be above zero, in ohm m")
    table.require("phase", missing | (np.abs(degrees) <= 360), "it must be in degrees, +45 for a half-space")
    errors = [_error(table, f"{name}_error", missing)[~missing] for name in REQUIRED]
    if missing.any():
        count, first = np.count_nonzero(missing), table.lines[missing][0]
        message = "%s: dropped %d of %d rows, whose values are missing; the first is on line %d"
        logger.warning(message, path, count, len(table), first)

    frequency, resistivity, degrees = frequency[~missing], resistivity[~missing], degrees[~missing]
    impedance = impedance_of(frequency, resistivity, degrees)
    data = sounding(frequency, impedance, np.abs(impedance) * relative_error(resistivity, *errors))
    check_phases(path, data)
    return data


def check_phases(path: str | Path, data: Data) -> None:
    """Warn where most phases are ones that no layered earth has, with the likely cause."""
    degrees = phase(data.observed)
    if np.all((degrees > 0) & (degrees < np.pi / 2)):
        logger.warning("%s: every phase is below 1.6°; are they in radians? They must be in degrees", path)
    elif np.mean((degrees >= 0) & (degrees <= 90)) < 0.5:
        typical = np.angle(np.mean(np.exp(1j * np.radians(degrees))), deg=True)
        cause = (
            "they are under the other time convention" if -90 < typical < 0 else "a field's sign is reversed"
        )
        message = "%s: most phases are near %.0f°, but a layered earth's lie between 0° and 90°; perhaps %s"
        logger.warning(message, path, typical, cause)


def _frequency(table: Table, missing: RealArray) -> RealArray:
    given = [name for name in ("frequency", "period") if name in table]
    if not given:
        raise InputError(f"{table.path}: a sounding needs a column 'frequency' or 'period'")
    for name in given:
        table.require(name, missing | ((table[name] > 1e-30) & (table[name] < 1e30)), "it must be above zero")
    if len(given) == 2:
        agree = np.isclose(table["frequency"] * table["period"], 1, rtol=0.02)
        table.require("period", missing | agree, "it is not 1 / frequency; keep one of the two columns")
    return table["frequency"] if "frequency" in table else 1 / np.where(missing, 1, table["period"])


def _error(table: Table, name: str, missing: RealArray) -> RealArray:
    if name not in table:
        return np.zeros(len(table))
    error = np.where(np.abs(table[name]) < 1e30, table[name], 0)
    table.require(name, missing | (error >= 0), "an error cannot be negative")
    return error


FORMAT = Format(
    description="a table of apparent resistivities",
    measures=("impedance",),
    recognises=lambda opening: looks_like_sounding(opening.text),
    resembles=lambda opening: header_of(opening.text, COLUMNS, ["period"]),
    read=lambda request: Measured(read_sounding(request.files[0]), ENGINEERS),
)
