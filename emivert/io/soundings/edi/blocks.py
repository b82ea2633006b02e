"""The syntax of an EDI file: blocks that open with `>NAME`, each with options and perhaps `//n` numbers."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from emivert.io.soundings.sounding import MISSING
from emivert.io.text import parse_fortran, parse_number, read_text
from emivert.model.errors import InputError
from emivert.numerics.arrays import RealArray

MAX_BYTES = 5_000_000
MAX_BLOCKS = 50_000

OPENING = re.compile(r"^[^\S\n]*>[^\S\n]*(=?[A-Za-z][\w.]{0,40})", re.MULTILINE)
# The standard's comment is `>!...!`, but many programs leave out the `>`.
_COMMENT = re.compile(r"^[^\S\n]*(?:>[^\S\n]*)?!.*|![^!\n]*!", re.MULTILINE)
_COUNT = re.compile(r"//[^\S\n]*([0-9]{1,9})\b")
# Fortran's fixed columns leave no space before a minus sign; a comma between digits may mark decimals.
_GAP = re.compile(r"[\s;]+|,(?![0-9])|(?<=[0-9*])(?=-)")
_FREE_TEXT = ("HEAD", "INFO", "=DEFINEMEAS", "HMEAS", "EMEAS", "END")


@dataclass(frozen=True)
class Block:
    path: Path
    line: int
    name: str
    text: str

    def refusal(self, fault: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: the block >{self.name} {fault}")

    def option(self, key: str) -> str | None:
        """The value in `KEY=value`, where `key` is a regular expression."""
        found = re.search(rf'\b{key}[^\S\n]*=[^\S\n]*"?([^\s"/=]+)(?![^\s"/])', self.text, re.IGNORECASE)
        return found[1] if found else None

    def phrase(self, key: str) -> str:
        """A value that may hold spaces and slashes: what is in quotes, or else runs to the next key."""
        value = r'"([^"\n]*)"|(.*?)(?=[^\S\n]\w+[^\S\n]?=|$)'
        found = re.search(rf"(?<![\w.]){key}[^\S\n]*=[^\S\n]*(?:{value})", self.text, re.I | re.M)
        return (found[1] or found[2] or "").strip() if found else ""

    def number(self, key: str) -> float | None:
        """The value of a numeric option."""
        word = self.option(key)
        try:
            return None if word is None else parse_number(word)
        except ValueError:
            raise self.refusal(f"has {key}={word!s:.30}, which is not a number") from None

    @cached_property
    def count(self) -> re.Match[str] | None:
        return None if self.name in _FREE_TEXT else _COUNT.search(self.text)

    @cached_property
    def words(self) -> list[str]:
        """What follows `//n`, or else the opening line."""
        body = self.text[self.count.end() :] if self.count else self.text.partition("\n")[2]
        return [word for word in _GAP.split(body.replace(",", " ") if "." in body else body) if word]


class EdiFile:
    """The blocks of a whole file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.blocks = _split(path, _COMMENT.sub("", read_text(path, MAX_BYTES)))
        if not self.blocks:
            raise InputError(f"{path}: this is not an EDI file, which would open with >HEAD")
        if len(self.all("HEAD")) > 1:
            raise self.all("HEAD")[1].refusal("opens a second station; give each a file of its own")
        if not self.all("END"):
            raise self.blocks[-1].refusal("is the last, and no >END follows it: the file is cut short")
        for block in self.blocks:
            if block.count and len(block.words) != int(block.count[1]):
                raise block.refusal(f"announces {int(block.count[1])} values but holds {len(block.words)}")
        head = self.find("HEAD")
        self.empty = head.number("EMPTY") if head else None

    def all(self, name: str) -> list[Block]:
        return [block for block in self.blocks if block.name == name]

    def find(self, name: str) -> Block | None:
        """The one block of this name, if there is any."""
        found = self.all(name)
        if len(found) > 1:
            raise found[1].refusal(f"repeats that on line {found[0].line}; a file must hold one sounding")
        return found[0] if found else None

    def values(self, block: Block) -> RealArray:
        """A block's numbers, with NaN for those that are marked as missing."""
        try:
            values = np.array(block.words, float)
        except ValueError:
            values = np.array([_value(block, place, word) for place, word in enumerate(block.words, 1)])
        missing = np.abs(values) > MISSING
        if self.empty is not None:
            missing |= np.isclose(values, self.empty, rtol=1e-6, atol=0)
        return np.where(missing, np.nan, values)


def _split(path: Path, text: str) -> list[Block]:
    parts = OPENING.split(text, MAX_BLOCKS + 1)
    if len(parts) > 2 * MAX_BLOCKS + 1:
        raise InputError(f"{path}: the file has more than the limit of {MAX_BLOCKS:,} blocks")
    blocks, line = [], 1 + parts[0].count("\n")
    for name, body in zip(parts[1::2], parts[2::2], strict=True):
        blocks.append(Block(path, line, name.upper(), body))
        line += body.count("\n")
    return blocks


def _value(block: Block, place: int, word: str) -> float:
    try:
        return parse_fortran(word)
    except ValueError:
        raise block.refusal(f"has {word[:30]!r} as value {place}, which is not a number") from None
