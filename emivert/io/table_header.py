"""The header of a table: which line it is, which column is which, and in what unit."""

import csv
import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from emivert.model.units import PURE, Dimension

MAX_TITLE_LINES = 1000
MAX_LINE_LENGTH = 10_000
COMMENT_MARKS = ("#", "%", "!", "//")
DELIMITERS = ("\t", ";", ",", "|", " ")
"""A space stands for any run of white space."""

_SPACED_FIELD = re.compile(r'"([^"]*)"|([^\s(\[]+\s*(?:\([^)]*\)\S*|\[[^]]*\])|\S+)')
_BRACKETED_UNIT = re.compile(r"([^(\[]*)[(\[](.*)[)\]]")


@dataclass(frozen=True)
class Column:
    """A column that a reader knows: its dimension, its other names, and words that stand for numbers."""

    dimension: Dimension | None = None
    aliases: tuple[str, ...] = ()
    words: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Heading:
    """One field of the header. `name` is None for a column that the reader does not know."""

    text: str
    name: str | None
    unit: str = ""

    def factor(self, column: Column) -> Decimal:
        """What takes this column to SI. Raises `ValueError` for a unit of the wrong kind."""
        return (
            Decimal(1) if self.unit in ("", "-", "1", "#") else (column.dimension or PURE).factor(self.unit)
        )


@dataclass(frozen=True)
class Header:
    line: int
    """From 0."""
    delimiter: str
    headings: tuple[Heading, ...]

    @property
    def names(self) -> list[str]:
        return [heading.name for heading in self.headings if heading.name]


def split_fields(line: str, delimiter: str) -> list[str]:
    """The fields of one line, without their quotes."""
    if delimiter == " ":
        if '"' not in line and "(" not in line and "[" not in line:
            return line.split()
        return [quoted or bare for quoted, bare in _SPACED_FIELD.findall(line)]
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(COMMENT_MARKS)


def candidates(lines: Sequence[str], columns: Mapping[str, Column]) -> Iterator[Header]:
    """Each of the first lines that names a known column, under the delimiter that gives the most."""
    known = {_plain(word): name for name, column in columns.items() for word in (name, *column.aliases)}
    for number, line in enumerate(lines[:MAX_TITLE_LINES]):
        if len(line) > MAX_LINE_LENGTH or not re.search(r"(?<![0-9.])[^\W\d_]", line):
            continue
        bare = line.lstrip(" ").lstrip("#%!/")
        readings = (
            Header(number, mark, tuple(_heading(text, known, columns) for text in split_fields(bare, mark)))
            for mark in DELIMITERS
        )
        best = max(readings, key=lambda header: len(header.names))
        if best.names:
            yield best


def find_header(
    lines: Sequence[str], columns: Mapping[str, Column], required: Sequence[str]
) -> Header | None:
    """The line that names every required column. A title may name them too, so the last one counts."""
    found = None
    for header in candidates(lines, columns):
        if found and any(
            re.match(r'[\s"]*[-+]?[0-9.]', line) for line in lines[found.line + 1 : header.line]
        ):
            break
        if set(required) <= set(header.names) and (not found or len(header.names) >= len(found.names)):
            found = header
    return found


def why_no_header(lines: Sequence[str], columns: Mapping[str, Column], required: Sequence[str]) -> str:
    """What the likeliest line lacks."""
    needed = f"the columns needed are {', '.join(required)}"
    best = max(candidates(lines, columns), key=lambda header: len(header.names), default=None)
    if best is None:
        return f"no line names the columns; {needed}"
    missing = [name for name in required if name not in best.names]
    others = [heading.text.lower() for heading in best.headings if not heading.name]
    near = [(word, name) for name in missing for word in difflib.get_close_matches(name, others, 1)]
    guesses = "".join(f" (is '{word}' meant to be '{name}'?)" for word, name in near)
    return f"the header on line {best.line + 1} has no column {', '.join(missing)}{guesses}; {needed}"


def _heading(text: str, known: Mapping[str, str], columns: Mapping[str, Column]) -> Heading:
    """Reads `Frequency (MHz)`, `frequency [MHz]`, `frequency_MHz` and `Frequency / MHz`."""
    text = text.strip().strip("'")
    if (match := _BRACKETED_UNIT.fullmatch(text)) and _plain(match[1]) in known:
        return Heading(text, known[_plain(match[1])], match[2].strip())
    if _plain(text) in known or len(text) > 60:
        return Heading(text, known.get(_plain(text)))
    for gap in re.finditer(r" in |[\s_/,]+", text):
        name, unit = known.get(_plain(text[: gap.start()])), text[gap.end() :]
        if name and (columns[name].dimension or PURE).find(unit) is not None:
            return Heading(text, name, unit)
    return Heading(text, None)


def _plain(name: str) -> str:
    return re.sub(r"[\s_.\ufeff\u200b-]", "", name).lower()
