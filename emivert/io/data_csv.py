"""Data as a table: `frequency, source, <the axes>, [component,] re, im[, error]`."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from emivert.io.formats import Format, Measured, Opening, Request
from emivert.io.measured import without_jitter
from emivert.io.table import Column, Table, header_of, read_table
from emivert.model import antennas
from emivert.model.survey import Data, Source, Survey
from emivert.model.units import FREQUENCY, LENGTH, TIME, dimension_of
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.physics.protocol import Geometry

logger = logging.getLogger(__name__)

_ROWS_AT_ONCE = 10_000
_TELLING = {
    "frequency": Column(FREQUENCY, ("freq",)),
    "period": Column(TIME),
    "source": Column(),
    "re": Column(aliases=("real",)),
    "im": Column(aliases=("imag", "imaginary")),
}


def read_data_csv(
    path: str | Path, geometry: Geometry, sources: Sequence[Source], has_floor: bool = False
) -> Data:
    """The rows in the file's order and its time convention. An error may be missing only with `has_floor`."""
    required = ["frequency", "source", *geometry.axes, "re", "im"]
    required += ["component"] * (geometry.components > 1)
    table = read_table(path, _columns(geometry), required)

    table.require(
        "frequency", (table["frequency"] > 1e-30) & (table["frequency"] < 1e30), "it must be above 0"
    )
    is_real = np.isnan(table["im"]) & geometry.may_be_real
    table["im"][is_real] = 0
    for name in "re", "im":
        table.require(name, np.abs(table[name]) < 1e100, "correct the datum or delete its row")
    for axis in geometry.axes:
        table.require(axis, np.abs(table[axis]) < 1e30, "every receiver needs finite coordinates")
    count = len(sources)
    numbering = f"the spec's illumination gives {count}, numbered from 0 to {count - 1}"
    table.require("source", np.isin(table["source"], np.arange(count)), numbering)
    if "component" in table:
        known = np.union1d(np.arange(geometry.components), antennas.own_components(sources))
        demand = f"{geometry.kind} has only {', '.join(map(str, range(geometry.components)))}"
        table.require("component", np.isin(table["component"], known), demand)

    def column(name: str) -> RealArray:
        return table[name] if name in table else np.zeros(len(table))

    position = np.column_stack([column(axis) for axis in geometry.axes])
    survey = Survey(
        tuple(sources),
        table["frequency"],
        column("source").astype(int),
        position,
        column("component").astype(int),
    )
    _warn_of_repeats(table, survey)
    observed = np.column_stack([table["re"], table["im"]]).view(complex).ravel()
    error = _errors(table, has_floor) if "error" in table else column("error")
    return Data(survey, observed, error, is_real=is_real if is_real.any() else None)


def write_data_csv(
    path: str | Path,
    data: Data,
    axes: Sequence[str],
    components: int = 1,
    predicted: ComplexArray | None = None,
) -> None:
    """In SI under exp(-iωt), with the digits that read back exactly. Unknown errors get no column."""
    survey = data.survey
    columns = {"frequency": survey.frequency, "source": survey.source}
    columns |= dict(zip(axes, survey.position.T, strict=True))
    if components > 1:
        columns["component"] = survey.component
    columns |= {"re": data.observed.real, "im": data.observed.imag}
    if data.is_real is not None:
        columns["im"] = np.where(data.is_real, np.nan, columns["im"])
    if data.error.any():
        columns["error"] = data.error
    if predicted is not None:
        columns |= {"predicted_re": predicted.real, "predicted_im": predicted.imag}
    with Path(path).open("w", encoding="utf-8") as file:
        file.write(",".join(columns) + "\n")
        for start in range(0, len(survey), _ROWS_AT_ONCE):
            cells = (map(repr, values[start : start + _ROWS_AT_ONCE].tolist()) for values in columns.values())
            file.write("\n".join(map(",".join, zip(*cells, strict=True))) + "\n")


def _columns(geometry: Geometry) -> dict[str, Column]:
    datum = dimension_of(geometry.units)
    letters = {f"{field}{axis}": index for field in ("", "e") for index, axis in enumerate(geometry.axes)}
    return {
        "frequency": Column(FREQUENCY, ("freq", "f")),
        "source": Column(),
        **dict.fromkeys(geometry.axes, Column(LENGTH)),
        "component": Column(words=letters if geometry.components > 1 else {}),
        "re": Column(datum, ("real",)),
        "im": Column(datum, ("imag", "imaginary")),
        "error": Column(datum, ("err", "std")),
        "predicted_re": Column(datum),
        "predicted_im": Column(datum),
    }


def _errors(table: Table, has_floor: bool) -> RealArray:
    error = np.where(np.isnan(table["error"]), 0, table["error"])
    table.require("error", (error >= 0) & (error < 1e100), "an error is a standard deviation")
    if not has_floor and error.any():
        table.require(
            "error",
            (error > 0) | ((table["re"] == 0) & (table["im"] == 0)),
            "give every datum an error, or set data.error_floor",
        )
    elif not has_floor:
        logger.warning(
            "%s: every error is zero or empty, so they count as unknown; data.error_floor sets them",
            table.path,
        )
    return error


def _warn_of_repeats(table: Table, survey: Survey) -> None:
    """Rows are compared by a hash of their bits, which takes one sort rather than one for each column."""
    mixed = np.zeros(len(table), np.uint64)
    for values in (survey.frequency, survey.source, *survey.position.T, survey.component):
        mixed = (mixed ^ (values + 0.0).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    ordered = np.sort(mixed)
    if len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]):
        first, second = table.lines[mixed == repeated[0]][:2]
        logger.warning(
            "%s: lines %d and %d have the same frequency, source and receiver (repeats: %d); all are fitted",
            *(table.path, first, second, len(repeated)),
        )


def _has_columns(opening: Opening, *names: str) -> bool:
    return header_of(opening.text, _TELLING, names)


def _read(request: Request) -> Measured:
    path = request.files[0]
    data = read_data_csv(path, request.geometry, request.sources, request.has_floor)
    merged = without_jitter(data)
    if (after := len(merged.survey.frequencies)) < (before := len(data.survey.frequencies)):
        logger.info(f"{path}: {before} frequencies are merged into {after}, since they agree to 0.1 %")
    return Measured(merged)


FORMAT = Format(
    description="a table of complex data",
    measures=("field", "log"),
    recognises=lambda opening: _has_columns(opening, "re", "im"),
    resembles=lambda opening: (
        (_has_columns(opening, "frequency") or _has_columns(opening, "source"))
        and not _has_columns(opening, "period")
    ),
    read=_read,
    needs_illumination=True,
)
