"""Text from a file, however it was saved, and the numbers in it. Every reader decodes here."""

import codecs
import logging
import math
import re
from pathlib import Path

from emivert.model.errors import InputError

logger = logging.getLogger(__name__)

MAX_BYTES = 500_000_000
_OPENING_BYTES = 400_000

# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | Path, count: int) -> bytes:
    """The start of a file."""
    try:
        with Path(path).open("rb") as file:
            return file.read(count)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder, not a file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def require_size(path: str | Path, max_bytes: int) -> int:
    """The size in bytes, or 0 if it is not known. Raises `InputError` above the limit, and reads nothing."""
    try:
        size = Path(path).stat().st_size
    except (OSError, ValueError):
        return 0
    if size > max_bytes:
        raise _too_large(path, max_bytes)
    return size


def read_text(path: str | Path, max_bytes: int = MAX_BYTES) -> str:
    """UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark. Lines end in a line feed."""
    # A pipe has no size to ask for.
    content = read_bytes(path, (require_size(path, max_bytes) or max_bytes) + 1)
    if len(content) > max_bytes:
        raise _too_large(path, max_bytes)
    encoding = _encoding(content)
    text = _as_text(path, content, encoding)
    if encoding == "cp1252":
        logger.info("%s is not UTF-8, so it is read as Windows-1252", path)
    return text


def read_opening(path: str | Path) -> str:
    """Enough of a text to tell its format by."""
    content = read_bytes(path, _OPENING_BYTES)
    return _as_text(path, content, _encoding(content), errors="ignore")


def may_be_cut(place: str, name: str, value: str) -> str:
    """The warning for a number that ends its file."""
    return (
        f"{place}: the file ends with no line break, so the last value of {name}, {value}, "
        "may have been cut short"
    )


def parse_number(word: str) -> float:
    """Reads `1.5e3`, `1.5D3` and `1,5e3`. Raises `ValueError`."""
    return float(as_python(word))


def parse_fortran(word: str) -> float:
    """As `parse_number`, and NaN for a blank or for the asterisks of a number too wide for its column."""
    return parse_number(word) if word.strip().strip("*") else math.nan


def is_numbers(line: str) -> bool:
    """Whether it holds digits, and besides them only what marks or separates numbers."""
    return bool(re.fullmatch(r'[-+−0-9.,;|eEdD"\s]+', line) and re.search("[0-9]", line))


def as_python(numbers: str) -> str:
    """With the decimal mark, exponent and minus sign that `float` reads."""
    return numbers.replace(",", ".").replace("D", "e").replace("d", "e").replace("−", "-")


def _too_large(path: str | Path, max_bytes: int) -> InputError:
    return InputError(f"{path}: the file is larger than the limit of {max_bytes / 1e6:,g} MB")


def _as_text(path: str | Path, content: bytes, encoding: str, errors: str = "strict") -> str:
    try:
        text = content.removeprefix(codecs.BOM_UTF8).decode(
            encoding, "replace" if encoding == "cp1252" else errors
        )
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: the {error.encoding} text is damaged at byte {error.start}") from None
    if "\0" in text:
        spreadsheet = content.startswith((b"PK", b"\xd0\xcf"))
        hint = "; if it is a spreadsheet, save it as CSV" if spreadsheet else ""
        raise InputError(f"{path}: this is not a text file{hint}")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # DOS ends a file with this byte, and an editor may add a line break after it.
    return re.sub(r"\x1a[\s\x1a]{0,200}\Z", "", text.lstrip("\ufeff"))


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by the zero half of every Latin letter.
    even, odd = content[0:2000:2], content[1:2000:2]
    for high, low, encoding in (odd, even, "utf-16-le"), (even, odd, "utf-16-be"):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 20:
            return encoding
    try:
        if not content.isascii():
            content.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
