"""LAS 1.2 and 2.0, the Log ASCII Standard of the Canadian Well Logging Society.

lasio parses the header. The numbers are read here, line by line, since lasio reshapes them in silence when
they do not fit the curves, and a message needs their lines.
"""

import bisect
import logging
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from emivert.io.formats import Format
from emivert.io.logs import readings
from emivert.io.logs.curves import (
    CUSTOMARY_NULLS,
    MAX_BYTES,
    MAX_READINGS,
    NULL,
    Curve,
    Curves,
    metres_in,
)
from emivert.io.logs.las_header import MAX_HEADER_LINES, LasHeader, read_header
from emivert.io.text import is_numbers, may_be_cut, parse_number, read_text
from emivert.model.errors import InputError
from emivert.model.sonde import Recording
from emivert.numerics.arrays import IndexArray, RealArray

logger = logging.getLogger(__name__)

_NULL_WORD = re.compile(r"null|none|n/?a|-+|\*+|[-+]?1\.#.*|#n/a|\(null\)|", re.IGNORECASE)
_FIELD = re.compile(r"\"[^\"]*\"|'[^']*'|\S+")
_RUN_TOGETHER = re.compile(r"(?<=[0-9])-(?=[0-9]*\.[0-9])")
"""A negative number that fills its column touches the one before."""


def read_las(path: Path) -> Curves:
    """Every curve, at those depths that are in order."""
    text = read_text(path, MAX_BYTES)
    lines = text.partition("\x1a")[0].split("\n")  # Under DOS that byte ends a file.
    opening = lines[:MAX_HEADER_LINES]
    start = next((n for n, line in enumerate(opening) if line.lstrip()[:2].upper() == "~A"), None)
    header = read_header(path, opening[:start])
    if start is None:
        limit = f" within the limit of {MAX_HEADER_LINES:,} lines of header" * (len(lines) > len(opening))
        raise InputError(f"{path}: no line begins the data with ~A{limit}")
    _warn_of_rows_above(path, opening[:start], header)
    body = _Body(path, header, lines, start + 1)
    depth = body.column(0)
    rows = _in_order(path, depth, body.lines)
    _compare_with_stop(path, header, depth[rows])

    def values(curve: Curve) -> RealArray:
        return body.column(header.curves.index(curve))[rows]

    metres = depth[rows] * metres_in(header.depth_unit)
    recording = Recording(depth_unit=header.depth_unit, well=header.well, identifier=header.identifier)
    return Curves(path, metres, recording, header.curves[1:], values, header.casing, header.borehole)


class _Body:
    """The ~A section: the fields of each depth, as text, and the line on which they begin."""

    def __init__(self, path: Path, header: LasHeader, lines: Sequence[str], first: int) -> None:
        self._path, self._header = path, header
        self._width, self._records, self._is_cut = len(header.curves), list[str](), False
        numbers, fields = list[int](), list[str]()
        for number, line in enumerate(lines[first:], first + 1):
            line = line.strip()
            if line.startswith("~"):
                self._refuse_second_log(lines, number)
                break
            if not line or line.startswith("#"):
                continue
            if not fields:
                numbers.append(number)
            fields += self._split(line)
            if len(fields) > self._width or (len(fields) < self._width and not header.is_wrapped):
                raise self._misfit(numbers[-1], len(fields))
            if len(fields) == self._width:
                self._records.append("\n".join(fields))
                fields, self._is_cut = [], number == len(lines)
            if len(numbers) > MAX_READINGS:
                raise InputError(f"{path}: the log has more than the limit of {MAX_READINGS:,} depths")
        if fields:
            raise self._misfit(numbers[-1], len(fields))
        if not numbers:
            raise InputError(f"{path}: there are no data below the ~A on line {first}")
        self.lines = np.array(numbers)

    def column(self, index: int) -> RealArray:
        """NaN where it is null."""
        name, null = self._header.curves[index].label, self._header.null
        words = (record.split("\n", index + 1)[index] for record in self._records)
        values = np.array([self._number(*field, name) for field in zip(words, self.lines, strict=True)])
        values[(values == null) | np.isinf(values)] = np.nan
        if (unstated := np.isin(values, CUSTOMARY_NULLS if index else NULL)).any():
            stated = "gives no NULL" if null is None else f"says that NULL is {null:g}"
            logger.warning(
                f"{self._path}, line {self.lines[unstated.argmax()]}: {name} is {values[unstated][0]:g}, "
                f"the usual mark of a missing value, though the header {stated}; "
                f"it is taken as missing{_times(unstated.sum())}"
            )
        if self._is_cut and index == self._width - 1:
            logger.warning(may_be_cut(f"{self._path}, line {self.lines[-1]}", name, f"{values[-1]:g}"))
        return np.where(unstated, np.nan, values)

    def _split(self, line: str) -> list[str]:
        fields = _FIELD.findall(line) if '"' in line or "'" in line else line.split()
        if len(fields) == self._width:
            return [field.rstrip(",;") for field in fields]
        for mark in ";\t,":
            if line.count(mark) == self._width - 1 and not self._header.is_wrapped:
                parts = [part.strip() for part in line.split(mark)]
                if not any(" " in part for part in parts):
                    return parts
        return _RUN_TOGETHER.sub(" -", line).split() if _RUN_TOGETHER.search(line) else fields

    def _number(self, word: str, line: int, name: str) -> float:
        try:
            return parse_number(word)
        except ValueError:
            if _NULL_WORD.fullmatch(word):
                return math.nan
            raise InputError(f"{self._path}, line {line}: {name} is {word[:40]!r}, not a number") from None

    def _misfit(self, line: int, count: int) -> InputError:
        names = ", ".join(curve.label for curve in self._header.curves[:12]) + ", ..." * (self._width > 12)
        return InputError(
            f"{self._path}, line {line}: this depth has {count} value{'s' * (count != 1)}, but the header "
            f"lists {self._width} curves ({names}), so there is no telling which column is which"
            + ("; if one depth runs over several lines, set WRAP to YES" if count == 1 else "")
        )

    def _refuse_second_log(self, lines: Sequence[str], first: int) -> None:
        for number, line in enumerate(lines[first - 1 :], first):
            if line.lstrip()[:2].upper() == "~A":
                raise InputError(f"{self._path}, line {number}: a second log begins; keep one in each file")


def _warn_of_rows_above(path: Path, lines: Sequence[str], header: LasHeader) -> None:
    """Only the section ~Other is free to hold numbers."""
    section = ""
    for number, line in enumerate(lines, 1):
        section = line.lstrip()[:2].upper() if line.lstrip().startswith("~") else section
        fits = header.is_wrapped or len(line.split()) == len(header.curves)
        if section != "~O" and fits and is_numbers(line):
            logger.warning(f"{path}, line {number}: these numbers stand above ~A, so they are not read")
            return


def _in_order(path: Path, depth: RealArray, lines: IndexArray) -> IndexArray:
    """The most rows whose depths all rise or all fall, by rising depth. One out of turn is not trusted."""
    rows = np.flatnonzero(np.isfinite(depth))
    kept = max(rows[_longest_rise(depth[rows])], rows[_longest_rise(-depth[rows])][::-1], key=len)
    if len(stray := np.setdiff1d(np.arange(len(depth)), kept)):
        fault = "missing" if np.isnan(depth[stray[0]]) else f"{depth[stray[0]]:g}, which is out of order"
        place = f"{path}, line {lines[stray[0]]}: the depth is {fault}"
        if len(stray) > len(kept):
            raise InputError(f"{place}, as are most of the others; the first column must rise or fall")
        logger.warning(f"{place}; the row is left out{_times(len(stray))}")
    return kept


def _longest_rise(values: RealArray) -> IndexArray:
    """The indices of a longest strictly rising subsequence, by patience sorting."""
    lowest_ends, last, before = list[float](), list[int](), list[int]()
    for index, value in enumerate(values.tolist()):
        length = bisect.bisect_left(lowest_ends, value)
        before.append(last[length - 1] if length else -1)
        if length == len(last) or value < lowest_ends[length]:
            lowest_ends[length : length + 1], last[length : length + 1] = [value], [index]
    chain = last[-1:]
    while chain and before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return np.array(chain[::-1], int)


def _compare_with_stop(path: Path, header: LasHeader, depth: RealArray) -> None:
    if header.stop is None or header.stop == header.null:
        return
    half_step = np.median(np.diff(depth)) / 2 if len(depth) > 1 else 0
    if np.abs(depth[[0, -1]] - header.stop).min() > half_step:
        logger.warning(
            f"{path}: the data run from {depth[0]:g} to {depth[-1]:g} {header.depth_unit}, but the header "
            f"says that they stop at {header.stop:g}; the file may have been cut short"
        )


def _times(count: int) -> str:
    return f" ({count} rows in all)" if count > 1 else ""


FORMAT = Format(
    description="a LAS well log",
    measures=("log",),
    recognises=lambda opening: bool(re.search(r"^[ \t]*~[VWC]", opening.text, re.MULTILINE | re.IGNORECASE)),
    read=lambda request: readings.measured(read_las(request.files[0]), request),
    keys=readings.KEYS,
    needs_illumination=True,
)
