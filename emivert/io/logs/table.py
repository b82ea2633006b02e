"""A log as a table: a depth column, and a column for each curve, as in `depth (ft), ILD (ohm m)`."""

import logging
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from emivert.io.formats import Format, Opening
from emivert.io.logs import readings
from emivert.io.logs.curves import (
    CUSTOMARY_NULLS,
    MAX_BYTES,
    MAX_READINGS,
    Curve,
    Curves,
    curve_unit,
    length_unit,
    metres_in,
)
from emivert.io.table import Column, read_table
from emivert.io.table_header import DELIMITERS, MAX_TITLE_LINES, header_fields, is_comment
from emivert.io.text import read_text
from emivert.model.errors import InputError
from emivert.model.sonde import Recording
from emivert.numerics.arrays import RealArray

logger = logging.getLogger(__name__)

_DEPTH = ("depth", "dept", "md")
_BRACKETED = re.compile(r"(.+?)\s*[(\[](.*)[)\]]")


def read_log_table(path: Path) -> Curves:
    """The rows may come in any order. A column without a unit is in metres, or in S/m."""
    headings, has_unit_line = _headings(read_text(path, MAX_BYTES))
    if not headings:
        raise InputError(f"{path}: no line names the columns of a log, as in `depth (ft), ILD (ohm m)`")
    depth_column, *others = (curve for curve in headings if curve.name.lower() in _DEPTH)
    if others:
        raise InputError(
            f"{path}: '{headings[depth_column]}' and '{headings[others[0]]}' are both depths; keep one"
        )
    unit = length_unit(depth_column.unit or "m")
    if unit is None:
        raise InputError(f"{path}: in the column '{headings[depth_column]}', the unit is not one of length")

    told = set[str]()

    def read(*curves: Curve) -> list[RealArray]:
        """With the depth, which tells the header from a title that names a curve."""
        names = [headings[curve] for curve in (depth_column, *curves)]
        table = read_table(
            path,
            dict.fromkeys(names, Column()),
            names,
            quietly=True,
            skip=has_unit_line,
            max_rows=MAX_READINGS,
        )
        table.require(names[0], np.isfinite(table[names[0]]), "every row needs a depth")
        for doubt in (doubt for doubt in table.doubts if doubt not in told):
            logger.warning(doubt)
        told.update(table.doubts)
        return [table.lines, *(table[name] for name in names)]

    lines, depth = read()
    order = np.argsort(depth, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(depth[order]) == 0)):
        first, second = order[repeats[0] : repeats[0] + 2]
        raise InputError(
            f"{path}, line {lines[second]}: depth {depth[second]:g} is on line {lines[first]} too; keep one"
        )

    def values(curve: Curve) -> RealArray:
        column = read(curve)[-1]
        return np.where(np.isinf(column) | np.isin(column, CUSTOMARY_NULLS), np.nan, column)[order]

    curves = tuple(curve for curve in headings if curve != depth_column)
    return Curves(
        path, depth[order] * metres_in(unit), Recording(depth_unit=unit), curves, values, default_unit="S/m"
    )


def _headings(head: str) -> tuple[dict[Curve, str], bool]:
    """The columns with their headings as written, and whether a line of units stands below those.

    The header is the last line above the numbers that names a depth, and is a comment only if all such are.
    """
    found, has_unit_line, is_plain = dict[Curve, str](), False, False
    for line, below in pairwise([*head.split("\n", MAX_TITLE_LINES)[:MAX_TITLE_LINES], ""]):
        if found and re.match(r"[\s\"']*[-+]?\.?[0-9]", line) and not is_comment(line):
            break
        if (is_plain and is_comment(line)) or not any(name in line.lower() for name in _DEPTH):
            continue
        for mark in DELIMITERS:
            texts, units = (
                header_fields(line, mark),
                [unit.strip("()[]") for unit in header_fields(below, mark)],
            )
            curves = [_curve(text) for text in texts]
            depths = [place for place, curve in enumerate(curves) if curve.name.lower() in _DEPTH]
            if depths and sum(map(bool, texts)) > 1:
                if has_unit_line := len(units) == len(texts) and bool(length_unit(units[depths[0]])):
                    curves = [replace(c, unit=unit or c.unit) for c, unit in zip(curves, units, strict=True)]
                found = {curve: text for curve, text in zip(curves, texts, strict=True) if text}
                is_plain = not is_comment(line)
                break
    return found, has_unit_line


def _curve(heading: str) -> Curve:
    """Reads `ILD (ohm m)`, `ILD [ohm m]`, `ILD_ohmm` and `ILD.OHMM`."""
    if match := _BRACKETED.fullmatch(heading):
        return Curve(match[1], match[1], match[2].strip())
    for gap in re.finditer(r" in |[\s_./]+", heading[:60]):
        name, unit = heading[: gap.start()], heading[gap.end() :]
        if length_unit(unit) if name.lower() in _DEPTH else curve_unit(unit):
            return Curve(name, name, unit)
    return Curve(heading, heading, "")


def _recognises(opening: Opening) -> bool:
    """A table of complex data may have a depth too."""
    names = {curve.name.lower() for curve in _headings(opening.text)[0]}
    return bool(names) and not names & {"frequency", "period"}


FORMAT = Format(
    description="a table of well logs",
    measures=("log",),
    recognises=_recognises,
    read=lambda request: readings.measured(read_log_table(request.files[0]), request),
    keys=readings.KEYS,
    needs_illumination=True,
)
