"""Tables of numbers as people, spreadsheets and Fortran programs save them."""

import logging
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, repeat
from pathlib import Path

import numpy as np

from emivert.io.table_header import (
    DELIMITERS,
    MAX_LINE_LENGTH,
    MAX_TITLE_LINES,
    Column,
    Header,
    Heading,
    find_header,
    is_comment,
    split_fields,
    why_no_header,
)
from emivert.io.text import MAX_BYTES, as_python, is_numbers, may_be_cut, parse_number, read_text
from emivert.model.errors import InputError
from emivert.model.units import LENGTH, PURE
from emivert.numerics.arrays import IndexArray, RealArray

__all__ = ["MAX_ROWS", "Column", "Table", "header_of", "read_points", "read_table"]

logger = logging.getLogger(__name__)

MAX_ROWS = 5_000_000

_ROWS_AT_ONCE = 2000
_MISSING = {"", "na", "n/a", "#n/a", "null", "none"}
_SURELY_DECIMAL_COMMA = re.compile(r"^(?!\s*[-+−]?[1-9][0-9]{0,2},[0-9]{3}\s*$).*,", re.MULTILINE)
_THOUSANDS_POINT = re.compile(r"(?<![\w.])[1-9][0-9]{0,2}\.[0-9]{3}(?![\w.])")


@dataclass(frozen=True, eq=False)
class Table:
    """The known columns of a file, in SI. An empty cell is NaN."""

    path: str | Path
    columns: Mapping[str, RealArray]
    lines: IndexArray
    """The line of each row, from 1."""
    doubts: Sequence[str] = ()
    """Warnings of what may have been lost or misread."""

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> RealArray:
        return self.columns[name]

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def require(self, name: str, good: RealArray, demand: str) -> None:
        """Refuse the first row of a column that is not `good`."""
        if len(bad := np.flatnonzero(~good)):
            value = self[name][bad[0]]
            found = "empty or NaN" if math.isnan(value) else f"{value:g}"
            more = f" (and likewise in {len(bad) - 1} more rows)" if len(bad) > 1 else ""
            raise InputError(f"{self.place(bad[0])}: {name} is {found}{more}; {demand}")


def header_of(text: str, columns: Mapping[str, Column], required: Sequence[str]) -> bool:
    """Whether this is a table with the required columns."""
    return find_header(text.split("\n", MAX_TITLE_LINES), columns, required) is not None


def read_table(
    path: str | Path,
    columns: Mapping[str, Column],
    required: Sequence[str] = (),
    bare: bool = False,
    quietly: bool = False,
    skip: int = 0,
    max_bytes: int = MAX_BYTES,
    max_rows: int | None = None,
) -> Table:
    """The columns that the header names. With `bare`, a file without one holds `required` in order.

    So many lines below the header are passed over as `skip` says. With `quietly`, other columns pass
    without a warning, and the table's `doubts` are left to the caller.
    """
    text, max_rows = read_text(path, max_bytes), max_rows or MAX_ROWS
    too_long = InputError(f"{path}: the table has more than the limit of {max_rows:,} rows")
    if text.count("\n") > MAX_ROWS + MAX_TITLE_LINES:
        raise too_long
    lines = text.split("\n")
    del text
    header = find_header(lines, columns, required) or (
        _implied_header(path, lines, required) if bare else None
    )
    if header is None:
        raise InputError(f"{path}: {why_no_header(lines, columns, required)}")
    factors = _factors(path, header, columns)
    unknown = [repr(heading.text) for heading in header.headings if heading.text and not heading.name]
    if unknown and not quietly:
        message = "%s, line %d: ignoring %s; the columns known are %s"
        logger.warning(message, path, header.line + 1, ", ".join(unknown), ", ".join(columns))
    numbers = [
        number
        for number, line in enumerate(lines[header.line + 1 + skip :], header.line + 2 + skip)
        if line[:1].isdigit() or (line.strip().strip(' \t;,|"\xa0') and not is_comment(line))
    ]
    if len(numbers) > max_rows:
        raise too_long
    if not numbers:
        raise InputError(f"{path}: there are no rows below the header on line {header.line + 1}")

    reader = _RowReader(path, header, columns, lines[numbers[0] - 1])
    batches = (numbers[start : start + _ROWS_AT_ONCE] for start in range(0, len(numbers), _ROWS_AT_ONCE))
    values = np.hstack([reader.read([lines[number - 1] for number in batch], batch) for batch in batches])
    reader.check_decimal_mark((number, lines[number - 1]) for number in numbers)
    with np.errstate(over="ignore"):
        # Dividing by 100 rounds as the reader of `15.24 cm` expects; multiplying by 0.01 may not.
        values = values * np.maximum(factors, 1)[:, None] / np.maximum(1 / factors, 1).round(12)[:, None]
    doubts = list(reader.doubts(lines, header.line, numbers))
    for doubt in () if quietly else doubts:
        logger.warning(doubt)
    return Table(path, dict(zip(header.names, values, strict=True)), np.array(numbers), doubts)


def read_points(path: str | Path, axes: tuple[str, ...]) -> RealArray:
    """(points, axes) in metres, from a column for each axis, with or without a header."""
    table = read_table(path, dict.fromkeys(axes, Column(LENGTH)), axes, bare=True)
    for axis in axes:
        table.require(axis, np.abs(table[axis]) < 1e30, "every point needs finite coordinates")
    return np.column_stack([table[axis] for axis in axes])


def _implied_header(path: str | Path, lines: Sequence[str], names: Sequence[str]) -> Header | None:
    """A header for a file of bare numbers, unless the line above them is a faulty header or row."""
    title = ""
    for number, line in enumerate(lines[:MAX_TITLE_LINES]):
        line = line[:MAX_LINE_LENGTH]
        if is_numbers(line):
            if re.search(r"^\s*[-+.0-9]|[;,|\t(\[]", title) or set(title.lower().split()) & set(names):
                return None
            if title:
                logger.warning(
                    "%s: taking %r for a title, and the columns for %s", path, title, ", ".join(names)
                )
            # Between two digits a space separates fields, and a comma is then a decimal mark.
            delimiter = " " if re.search(r"[0-9] +[-+.0-9]", line) else "\t"
            return Header(number - 1, delimiter, tuple(Heading(name, name) for name in names))
        if line.strip() and not is_comment(line):
            title = line.strip()
    return None


def _factors(path: str | Path, header: Header, columns: Mapping[str, Column]) -> RealArray:
    """What takes each known column to SI."""
    place, factors = f"{path}, line {header.line + 1}", []
    for heading in header.headings:
        if heading.name is None:
            continue
        if header.names.count(heading.name) > 1:
            raise InputError(f"{place}: two columns are both '{heading.name}'; remove or rename one")
        try:
            factors.append(float(heading.factor(columns[heading.name])))
        except ValueError as error:
            raise InputError(f"{place}: in the column '{heading.text}', {error}") from None
    return np.array(factors)


class _RowReader:
    """Turns lines into numbers, and gathers the evidence on whether a comma marks decimals."""

    def __init__(self, path: str | Path, header: Header, columns: Mapping[str, Column], first: str) -> None:
        self.path, self.columns = path, columns
        self.names = [heading.name for heading in header.headings]
        while not header.headings[len(self.names) - 1].text:
            self.names.pop()
        # NumPy writes the header as it is given, but separates the numbers by spaces.
        marks = header.delimiter, *DELIMITERS
        fitting = (mark for mark in marks if self._fitted(split_fields(first[:MAX_LINE_LENGTH], mark)))
        self.delimiter = next(fitting, header.delimiter)
        self.first_comma: tuple[int, str] | None = None
        self.comma_is_decimal = False

    def read(self, lines: list[str], numbers: list[int]) -> RealArray:
        """(known columns, rows)."""
        if max(map(len, lines)) > MAX_LINE_LENGTH:
            number = next(n for n, line in zip(numbers, lines, strict=True) if len(line) > MAX_LINE_LENGTH)
            raise InputError(
                f"{self.path}, line {number}: longer than the limit of {MAX_LINE_LENGTH} characters"
            )
        width = len(self.names)
        with suppress(ValueError):  # NumPy is quicker, but reads nothing other than plain numbers.
            plain = np.loadtxt(lines, comments=None, delimiter=self.delimiter.strip(" ") or None, ndmin=2)
            if plain.shape == (len(lines), width):
                return plain.T[[name is not None for name in self.names]]
        cells = self._cells(lines, numbers)
        return np.array(
            [self._column(name, cells[n::width], numbers) for n, name in enumerate(self.names) if name]
        )

    def check_decimal_mark(self, rows: Iterable[tuple[int, str]]) -> None:
        """Refuse a table in which a comma or a point might separate thousands."""
        if self.first_comma is None:
            return
        line, cell = self.first_comma
        points = (
            (number, found[0])
            for number, row in rows
            if "." in row and (found := _THOUSANDS_POINT.search(row))
        )
        if not self.comma_is_decimal:
            cause = f"the comma of '{cell}' could mark decimals or thousands"
        elif point := next(points, None):
            cause = f"'{cell}' has a decimal comma, "
            cause += f"so the point of '{point[1]}' on line {point[0]} could mark thousands"
        else:
            return
        advice = "save the table with decimal points and no separator of thousands"
        raise InputError(f"{self.path}, line {line}: {cause}; {advice}")

    def doubts(self, lines: Sequence[str], header: int, numbers: Sequence[int]) -> Iterator[str]:
        """`header` counts the `lines` from 0, and the `numbers` of the rows count them from 1."""
        for number, line in enumerate(lines[: max(header, 0)], 1):
            cells = self._fitted(split_fields(line[:MAX_LINE_LENGTH], self.delimiter))
            if cells and all(is_numbers(cell) for name, cell in zip(self.names, cells, strict=True) if name):
                yield f"{self.path}, line {number}: this row stands above the header, so it is not read"
                break
        if self.delimiter == ";" and (found := self._only_thousands(lines, numbers)):
            yield (
                f"{self.path}, line {found[0]}: the point of '{found[1]}' is read as a decimal point; "
                "if it marks thousands, save the table with no separator of thousands"
            )
        last = split_fields(lines[-1], self.delimiter) if numbers[-1] == len(lines) else []
        if len(last) == len(self.names) and (name := self.names[-1]) and not lines[-1][-1].isspace():
            yield may_be_cut(f"{self.path}, line {len(lines)}", name, last[-1].strip()[:40] or "a blank")

    def _only_thousands(self, lines: Sequence[str], numbers: Sequence[int]) -> tuple[int, str] | None:
        """The first number with a point, and its line, if every one of them could have it for thousands."""
        first = None
        for number in (number for number in numbers if "." in lines[number - 1]):
            cells = zip(self.names, split_fields(lines[number - 1], self.delimiter), strict=False)
            for cell in (cell.strip() for name, cell in cells if name and "." in cell):
                if not _THOUSANDS_POINT.search(cell):
                    return None
                first = first or (number, cell)
        return first

    def _cells(self, lines: list[str], numbers: list[int]) -> list[str]:
        """Row after row. Plain rows of the right length are split all at once."""
        mark, width = self.delimiter, len(self.names)
        if '"' not in (text := mark.join(lines)):
            if mark == " " and set(map(len, map(str.split, lines))) == {width}:
                return text.split()
            if mark != " " and set(map(str.count, lines, repeat(mark))) == {width - 1}:
                return text.split(mark)
        rows = (self._whole(line, n) for line, n in zip(lines, numbers, strict=True))
        return list(chain.from_iterable(rows))

    def _fitted(self, row: list[str]) -> list[str]:
        """The row without the empty fields that trail it; nothing if its length is wrong."""
        width = len(self.names)
        return row[:width] if len(row) >= width and not "".join(row[width:]).strip() else []

    def _whole(self, line: str, number: int) -> list[str]:
        row = split_fields(line, self.delimiter)
        if fitted := self._fitted(row):
            return fitted
        surplus = self.delimiter == "," and len(row) > len(self.names)
        hint = "; if commas also mark the decimals, separate the fields by semicolons" if surplus else ""
        if re.search(r'(^|[,;\t|])"[^"]*$', line):
            hint = "; a cell in quotes runs on to the next line, so take the line break out of it"
        raise InputError(
            f"{self.path}, line {number}: the row has {len(row)} field{'s' * (len(row) != 1)}, "
            f"but the table has {len(self.names)} columns{hint}"
        )

    def _column(self, name: str, cells: Sequence[str], numbers: list[int]) -> RealArray:
        joined = "\n".join(cells)
        if "," in joined and not self.comma_is_decimal:
            row = joined.count("\n", 0, joined.index(","))
            self.first_comma = self.first_comma or (numbers[row], cells[row].strip())
            self.comma_is_decimal = bool(_SURELY_DECIMAL_COMMA.search(joined))
        plain = as_python(joined)
        try:
            return np.fromiter(map(float, cells if plain == joined else plain.split("\n")), float, len(cells))
        except ValueError:
            first_line = dict(zip(reversed(cells), reversed(numbers), strict=True))
            values = {cell: self._cell(name, cell, first_line[cell]) for cell in dict.fromkeys(cells)}
            return np.array([values[cell] for cell in cells])

    def _cell(self, name: str, cell: str, number: int) -> float:
        word, words = cell.strip().strip("'").lower(), self.columns[name].words
        if word in words:
            return words[word]
        if word in _MISSING:
            return math.nan
        try:
            return parse_number(word)
        except ValueError:
            expected = " or ".join(["a number", *([f"one of {', '.join(words)}"] if words else [])])
            message = f"{name} is {cell.strip()[:40]!r}, which is not {expected}"
            if re.search(r"[0-9][,.'\s][0-9]{3}[,.'\s][0-9]|[0-9]['\s][0-9]{3}", word):
                message += "; save the table with no separator of thousands"
            elif word == "-" or (self.columns[name].dimension or PURE).find(cell.strip("([ ])")):
                message += "; units belong in the header, as in `Frequency (MHz)`"
            raise InputError(f"{self.path}, line {number}: {message}") from None
