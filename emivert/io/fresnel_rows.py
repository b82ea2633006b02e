"""The rows of an Institut Fresnel file, and the year's apparatus that they fit.

A row is: view, receiver, frequency in GHz, total field (re, im), incident field (re, im).
"""

import logging
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from emivert.io.text import parse_number, read_text
from emivert.model.errors import InputError
from emivert.numerics.arrays import Array, ComplexArray, IndexArray, RealArray

logger = logging.getLogger(__name__)

_COLUMNS = "view, receiver, frequency in GHz, total field (re, im), incident field (re, im)"
_MAX_HEADER_LINES = 100
_MAX_LINE_LENGTH = 1000


@dataclass(frozen=True)
class Apparatus:
    """Radii in metres. Receivers stand from 60° to 300° anticlockwise of the source."""

    year: int
    source_radius: float
    receiver_radius: float
    views: int
    receivers: int

    def bearing(self, view: RealArray, receiver: RealArray) -> RealArray:
        """Degrees from the source to the receiver."""
        return ((receiver - 1) * (360 // self.receivers) - (view - 1) * (360 // self.views)) % 360

    def fits(self, view: RealArray, receiver: RealArray) -> Array:
        on_arc = np.abs(self.bearing(view, receiver) - 180) <= 120
        return on_arc & (view <= self.views) & (receiver <= self.receivers)


APPARATUS = (
    Apparatus(2001, 0.72, 0.76, views=36, receivers=72),
    Apparatus(2005, 1.67, 1.67, views=8, receivers=360),
    Apparatus(2005, 1.67, 1.67, views=18, receivers=360),
)


@dataclass(frozen=True, eq=False)
class Rows:
    """Sorted by frequency, view and bearing. Views and receivers count from 1; fields are under exp(+jωt)."""

    apparatus: Apparatus
    line: IndexArray
    view: IndexArray
    receiver: IndexArray
    gigahertz: RealArray
    total: ComplexArray
    incident: ComplexArray

    def name(self, row: int) -> str:
        where = f"view {self.view[row]}, receiver {self.receiver[row]}, {self.gigahertz[row]:g} GHz"
        return f"{where} (line {self.line[row]})"


def first_row(lines: list[str]) -> int | None:
    """The index of the first line that is a row. Whatever comes before it is a header."""
    for index, line in enumerate(lines[:_MAX_HEADER_LINES]):
        try:
            numbers = [parse_number(word) for word in _words(line[:_MAX_LINE_LENGTH])]
        except ValueError:
            continue
        if len(numbers) == 7 and all(number >= 1 and number.is_integer() for number in numbers[:2]):
            return index
    return None


def read_rows(path: str | Path) -> Rows:
    table, line = _read_numbers(path)
    view, receiver, gigahertz = table.T[:3]

    def require(good: Array | np.bool_, demand: str) -> None:
        if not good.all():
            raise InputError(f"{path}, line {line[good.argmin()]}: {demand}")

    require(np.isfinite(table).all(axis=1), "a value is NaN or infinite; mend the row or delete it")
    indices = table[:, :2]
    is_index = (indices >= 1) & (indices <= 360) & (indices == indices.round())
    require(is_index.all(axis=1), "the view and the receiver must be whole numbers from 1 to 360")
    require((gigahertz >= 0.01) & (gigahertz <= 1000), "the third column must be a frequency in GHz")
    require((np.abs(table) < 1e30).all(axis=1), "a field is too large to be a measurement")
    apparatus = max(APPARATUS, key=lambda candidate: candidate.fits(view, receiver).sum())
    require(
        apparatus.fits(view, receiver),
        f"this view has no such receiver in the set-up of {apparatus.year} ({apparatus.views} views; "
        f"{apparatus.receivers} receiver positions, used from 60° to 300° from the source)",
    )

    order = np.lexsort((apparatus.bearing(view, receiver), view, gigahertz))
    table, line = table[order], line[order]
    view, receiver = table[:, :2].T.astype(int)
    total, incident = table[:, 3::2].T + 1j * table[:, 4::2].T
    rows = Rows(apparatus, line, view, receiver, table[:, 2], total, incident)
    if len(repeats := np.flatnonzero((table[1:, :3] == table[:-1, :3]).all(axis=1))):
        raise InputError(f"{path}, line {line[repeats[0] + 1]}: this row repeats {rows.name(repeats[0])}")
    _check_whole(path, rows)
    return rows


def _words(line: str) -> list[str]:
    """Commas part the fields only where nothing else does; otherwise they mark decimals."""
    words = line.replace(";", " ").replace("|", " ").replace('"', "").split()
    if "," in line and (len(words) == 1 or any(word.endswith(",") for word in words)):
        return " ".join(words).replace(",", " ").split()
    return words


def _read_numbers(path: str | Path) -> tuple[RealArray, IndexArray]:
    """The table, and the line of each row."""
    lines = read_text(path).split("\n")
    first = first_row(lines)
    if first is None:
        raise InputError(f"{path}: found no row of an Institut Fresnel file, which is {_COLUMNS}")
    # A damaged first row must not pass for the header's last line.
    above, (view, receiver, *_) = _words(lines[first - 1]) if first else [], _words(lines[first])
    if len(above) > 2 and above[:2] == [view, receiver]:
        first -= 1
    table, numbers = [], []
    for number, line in enumerate(lines[first:], first + 1):
        words = _words(line)
        if not words or words[0].startswith("#"):
            continue
        if len(words) != 7:
            is_cut = len(words) < 7 and not "".join(lines[number:]).strip()
            cause = "the file is cut short" if is_cut else f"a row is {_COLUMNS}"
            raise InputError(f"{path}, line {number}: expected 7 values, but found {len(words)}; {cause}")
        try:
            table.append(list(map(float, words)))
        except ValueError:
            table.append([_number(word, path, number) for word in words])
        numbers.append(number)
    if numbers[-1] == len(lines) and _ends_within_a_number([lines[number - 1] for number in numbers[-20:]]):
        raise InputError(f"{path}, line {len(lines)}: the file is cut short, within its last number")
    return np.array(table), np.array(numbers)


def _number(word: str, path: str | Path, line: int) -> float:
    try:
        return parse_number(word)
    except ValueError:
        raise InputError(f"{path}, line {line}: {word[:40]!r} is not a number") from None


def _ends_within_a_number(lines: list[str]) -> bool:
    """The files are written in a fixed format, so a last number of a shorter form has lost its end."""
    *others, last = (re.sub(r"\d", "0", _words(line)[-1].lstrip("+-")).replace("-", "+") for line in lines)
    return len(others) > 10 and len(set(others)) == 1 and others[0] != last and others[0].startswith(last)


def _check_whole(path: str | Path, rows: Rows) -> None:
    """Refuse a file whose end is missing. Other gaps may be rows that were deleted on purpose."""
    apparatus = rows.apparatus
    counts = np.bincount(rows.view, minlength=apparatus.views + 1)[1:]
    last = rows.view.max()
    ends_in_last_view = rows.view[rows.line.argmax()] == last
    lacks_views = last < apparatus.views and counts[:last].all()
    if ends_in_last_view and (lacks_views or 0 < counts[last - 1] < counts[: last - 1].min(initial=10**9)):
        raise InputError(
            f"{path}, line {rows.line.max()}: the file is cut short: it ends in view {last} of "
            f"{apparatus.views}, after {counts[last - 1]} rows of that view"
        )
    if missing := int((counts.max() - counts)[counts > 0].sum()):
        short = ", ".join(map(str, 1 + np.flatnonzero((counts > 0) & (counts < counts.max()))))
        logger.warning("%s: going on without %d missing row(s), in view(s) %s", path, missing, short)
