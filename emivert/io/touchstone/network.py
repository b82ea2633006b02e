"""One Touchstone file, of version 1 or 2, as its scattering matrices.

scikit-rf parses it. `skrf.Network` would first try to unpickle the file, so only its text parser is used.
That parser trusts its input, so the text is put in order beforehand and the numbers are counted afterwards.
"""

import io
import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emivert.io.text import may_be_cut, read_text
from emivert.model.errors import InputError
from emivert.model.units import FREQUENCY
from emivert.numerics.arrays import ComplexArray, RealArray

logger = logging.getLogger(__name__)

MAX_BYTES = 400_000_000
MAX_PORTS = 1000
MAX_DATA = 20_000_000
SUFFIX = re.compile(r"\.[syzgh]([0-9]+)p", re.IGNORECASE)

_OPTIONS = {
    "unit": ("ghz", "hz", "khz", "mhz"),
    "kind": ("s", "y", "z", "g", "h"),
    "form": ("ma", "db", "ri"),
}
"""The words of the option line, which come in any order. The first of each is the default."""
_UNMEASURED = 1.001e-10
"""-200 dB. Decibels have no zero, and analysers write this or less in its place."""
_NOISE_COLUMNS = 5


class Network(NamedTuple):
    """Rising frequencies in Hz, and S as (frequency, receiving port, sending port) under exp(+iωt)."""

    frequencies: RealArray
    matrices: ComplexArray


class _Header(NamedTuple):
    ports: int
    numbers: int
    """In the matrix of one frequency."""
    frequencies: int | None
    in_decibels: bool
    text: str
    """What the parser needs of it, in the one spelling that the parser knows."""


def read_network(path: Path, expected_ports: int) -> Network:
    """`expected_ports` serves where neither the file nor its name gives their number."""
    from skrf.io.touchstone import Touchstone

    # Without its comments the text keeps its lines, for an error to name.
    text = re.sub(r"!.*", "", read_text(path, MAX_BYTES))
    header, start, stop = _header(path, text, expected_ports)
    numbers = re.sub(r"#.*", "", text[start:stop])
    first_line = text.count("\n", 0, start) + 1
    del text
    require_room(path, header.ports**2 * (header.frequencies or 0))
    require_room(path, header.ports**2 * (_count_words(numbers) // (header.numbers + 1)))
    if "." not in numbers and not re.search(r",[^0-9]|,[0-9]+(?:[eE][-+]?[0-9]+)?,", numbers):
        numbers = numbers.replace(",", ".")

    stream = io.StringIO(header.text + numbers)
    stream.name = f"network.s{header.ports}p"
    try:
        with np.errstate(all="ignore"):
            parsed = Touchstone(stream)
        is_whole = (
            2 * parsed.s_flat.shape[1] == header.numbers
            and (parsed.noise is None or parsed.noise.shape[1] == _NOISE_COLUMNS)
            and bool(np.all(np.diff(parsed.f) >= 0) and np.isfinite(parsed.f).all() and parsed.f[0] >= 0)
        )
    except (ValueError, IndexError, AttributeError, np.linalg.LinAlgError):
        is_whole = False
    if not is_whole:
        raise InputError(f"{path}: {_first_fault(numbers, first_line, header)}")
    if header.frequencies not in (None, len(parsed.f)):
        counts = f"[Number of Frequencies] is {header.frequencies}, but it holds {len(parsed.f)}"
        raise InputError(f"{path}: the file is cut short or damaged: its {counts}")
    # Elsewhere the last number is of S_nn, which is not a datum.
    if (header.ports == 1 or parsed.parameter != "s") and not numbers[-1].isspace():
        logger.warning(may_be_cut(str(path), "the matrix", numbers[-40:].split()[-1]))

    # Segments of a sweep may share their ends, and simulators begin at 0 Hz.
    is_new = np.diff(parsed.f, prepend=0) > 0
    frequencies, matrices = parsed.f[is_new], parsed.s[is_new]
    if not len(frequencies):
        raise InputError(f"{path}: the file has no frequency above 0 Hz")
    if len(bad := np.argwhere(~(np.abs(matrices) < 1e30))):
        at, receiving, sending = bad[0]
        place = f"S{receiving + 1},{sending + 1} at {FREQUENCY.format(frequencies[at], digits=6)}"
        raise InputError(f"{path}: {place} is not a finite number; write 0 for a pair that was not measured")
    if header.in_decibels:
        matrices[np.abs(matrices) < _UNMEASURED] = 0
    return Network(frequencies, matrices)


def require_room(path: Path, data: int) -> None:
    if data > MAX_DATA:
        raise InputError(f"{path}: ports × ports × frequencies make more data than the limit of {MAX_DATA:,}")


def _count_words(text: str) -> int:
    """Without making them, which would take as much memory as parsing does."""
    is_space = np.frombuffer(text.encode(), np.uint8) <= ord(" ")
    return int(np.count_nonzero(is_space[:-1] > is_space[1:]))


def _header(path: Path, text: str, expected_ports: int) -> tuple[_Header, int, int]:
    """The header, and where in the text the network's numbers start and stop."""
    option = re.search(r"^[ \t]*#(.*)", text, re.MULTILINE)
    if not option:
        raise InputError(f"{path}: there is no option line, such as `# GHz S RI R 50`, to give the units")
    words = _option_words(path, option[1])
    keywords = {" ".join(m[1].lower().split()): m for m in re.finditer(r"\[([^\]\n]{1,40})\](.*)", text)}

    def count(keyword: str) -> int | None:
        if keyword in keywords and not re.fullmatch(r"\s*[0-9]{1,9}\s*", keywords[keyword][2]):
            raise InputError(f"{path}: [{keyword.title()}] must be followed by a whole number")
        return int(keywords[keyword][2]) if keyword in keywords else None

    named = SUFFIX.fullmatch(path.suffix)
    ports = count("number of ports") or (int(named[1]) if named else expected_ports)
    if not 0 < ports <= MAX_PORTS:
        raise InputError(f"{path}: the file claims {ports} ports; from 1 to {MAX_PORTS} are read")
    if "version" not in keywords:
        if re.search(r"^[ \t]*[-+.0-9]+[ \t]+[-+.0-9]", text[: option.start()], re.MULTILINE):
            raise InputError(f"{path}: there are numbers before the option line, which must come first")
        # Version 1 normalises Y and Z to the reference resistance, so in its units that is 1.
        header = _Header(ports, 2 * ports**2, None, "db" in words, f"# {' '.join(words)} r 1\n")
        return header, option.end(), len(text)

    if "mixed-mode order" in keywords:
        raise InputError(f"{path}: mixed-mode parameters are not read; save single-ended ones")
    if words[1] != "s":
        raise InputError(f"{path}: the file holds {words[1].upper()}-parameters; save S-parameters")
    if absent := [name for name in ("network data", "end") if name not in keywords]:
        raise InputError(f"{path}: the file is cut short or damaged: it has no [{absent[0].title()}]")
    shape = keywords["matrix format"][2].strip().lower() if "matrix format" in keywords else "full"
    if shape not in ("full", "lower", "upper"):
        raise InputError(f"{path}: [Matrix Format] must be Full, Lower or Upper")
    order = keywords["two-port data order"][2].strip() if "two-port data order" in keywords else ""
    if ports == 2 and shape == "full" and order not in ("12_21", "21_12"):
        raise InputError(f"{path}: a two-port file needs [Two-Port Data Order] 12_21 or 21_12")
    lines = ["[Version] 2.0", f"# {' '.join(words)} r 50", f"[Matrix Format] {shape}"]
    lines.append(f"[Two-Port Data Order] {order if shape == 'full' else '12_21'}\n")
    numbers = 2 * ports**2 if shape == "full" else ports * (ports + 1)
    header = _Header(ports, numbers, count("number of frequencies"), "db" in words, "\n".join(lines))
    return header, keywords["network data"].end(), keywords.get("noise data", keywords["end"]).start()


def _option_words(path: Path, line: str) -> list[str]:
    """The unit of frequency, the kind of parameter and the form of the numbers."""
    typed = re.sub(r"\br(\s*[-+.,0-9]\S*)+", "", line.lower()).split()
    found = [[word for word in typed if word in words] for words in _OPTIONS.values()]
    if sum(map(len, found)) < len(typed) or max(map(len, found)) > 1:
        raise InputError(
            f"{path}: the option line `#{line[:60]}` is not understood; it takes one of Hz, kHz, MHz and "
            "GHz, then S, one of RI, MA and DB, and R with a resistance"
        )
    return [(given or words)[0] for given, words in zip(found, _OPTIONS.values(), strict=True)]


def _first_fault(numbers: str, first_line: int, header: _Header) -> str:
    """Why the parser could not make whole matrices of these lines, found by counting them again."""
    need = f"{header.ports} ports need {header.numbers} after each frequency"
    frequency, began, held = -1.0, 0, header.numbers
    for line, words in _lines(numbers, first_line):
        try:
            values = list(map(float, words))
        except ValueError as error:
            return f"line {line} holds {str(error).partition(': ')[2][:40]}, which is not a number"
        if held == header.numbers:
            if not max(frequency, 0) <= values[0] < np.inf:
                return (
                    f"line {line} should begin with the next frequency, but has {words[0]}; "
                    f"frequencies must rise, and {need}"
                )
            frequency, began, held = values[0], line, -1
        if (held := held + len(values)) > header.numbers:
            return (
                f"the frequency at line {began} has {held} numbers by the end of line {line}, but {need}; "
                "a number is missing or spare, or the file has another count of ports"
            )
    if not began:
        return "the file holds no data"
    if held < header.numbers:
        return f"the file is cut short: the frequency at line {began} has {held} numbers, but {need}"
    return "its parameters cannot be turned into S-parameters"


def _lines(text: str, first: int) -> Iterator[tuple[int, list[str]]]:
    return ((number, line.split()) for number, line in enumerate(text.split("\n"), first) if line.strip())
