"""The header of a table: which line it is, which column is which, and in what unit."""

import csv
import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from emivert.model.units import PURE, Dimension

MAX_TITLE_LINES = 1000
MAX_TITLE_CHARACTERS = 100_000
MAX_LINE_LENGTH = 10_000
COMMENT_MARKS = ("#", "%", "!", "//")
DELIMITERS = ("\t", ";", ",", "|", " ")
"""A space stands for any run of white space."""

_SPACED_FIELD = re.compile(r'"([^"]*)"|([^\s(\[]+\s*(?:\([^)]*\)\S*|\[[^]]*\])|\S+)')
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
"""As Chinese and Japanese keyboards type them."""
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


def header_fields(line: str, delimiter: str) -> list[str]:
    """The headings of a line, which may be written as a comment."""
    line = line[:MAX_LINE_LENGTH].lstrip(" ").lstrip("#%!/").translate(_WIDE_BRACKETS)
    return [text.strip().strip("'") for text in split_fields(line, delimiter)]


def is_comment(line: str) -> bool:
    """A spreadsheet's #DIV/0! or #N/A begins a row, not a comment."""
    line = line.lstrip(' \t"')
    return line.startswith(COMMENT_MARKS) and not re.match(r"#(N/A|#+\s*[,;]|[A-Z/0]+[!?])", line)


def readings(lines: Sequence[str], columns: Mapping[str, Column]) -> Iterator[Header]:
    """Each of the first lines as a header, under the delimiter that names the most known columns."""
    known = {_plain(word): name for name, column in columns.items() for word in (name, *column.aliases)}
    characters = 0
    for number, line in enumerate(lines[:MAX_TITLE_LINES]):
        if (characters := characters + len(line)) > MAX_TITLE_CHARACTERS:
            return
        best = Header(number, " ", ())
        if len(line) <= MAX_LINE_LENGTH and re.search(r"(?<![0-9.])[^\W\d_]", line):
            for mark in DELIMITERS:
                fields = header_fields(line, mark)
                header = Header(number, mark, tuple(_heading(text, known, columns) for text in fields))
                best = header if len(header.names) > len(best.names) else best
        yield best


def find_header(
    lines: Sequence[str], columns: Mapping[str, Column], required: Sequence[str]
) -> Header | None:
    """The line that names every required column. A title may name them too, so the last one counts."""
    found = None
    for header in readings(lines, columns):
        if header.names and set(required) <= set(header.names):
            found = header if not found or len(header.names) >= len(found.names) else found
        elif found and re.search("[0-9]", lines[header.line]) and not is_comment(lines[header.line]):
            break
    return found


def why_no_header(lines: Sequence[str], columns: Mapping[str, Column], required: Sequence[str]) -> str:
    """What the likeliest line lacks."""
    needed = f"the columns needed are {', '.join(required)}"
    best = max(readings(lines, columns), key=lambda header: len(header.names), default=None)
    if best is None or not best.names:
        return f"no line names the columns; {needed}"
    missing = [name for name in required if name not in best.names]
    others = [heading.text.lower() for heading in best.headings if not heading.name]
    near = [(word, name) for name in missing for word in difflib.get_close_matches(name, others, 1)]
    guesses = "".join(f" (is '{word}' meant to be '{name}'?)" for word, name in near)
    return f"the header on line {best.line + 1} has no column {', '.join(missing)}{guesses}; {needed}"


def _heading(text: str, known: Mapping[str, str], columns: Mapping[str, Column]) -> Heading:
    """Reads `Frequency (MHz)`, `frequency [MHz]`, `frequency_MHz` and `Frequency / MHz`."""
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
