"""The files that `data.file` or `data.reference` names: one, a list, a glob, or a numbered pattern."""

import glob
import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from emivert.model.errors import InputError

MAX_FILES = 20_000

_PLACEHOLDER = re.compile(r"\{(source|receiver)(?::0?(\d+)d?)?\}")
"""`{source}`, or `{source:02d}` for exactly two digits."""


class Member(NamedTuple):
    """A file and, where a pattern found it, the source and the receiver that its name gives, from 0."""

    path: Path
    source: int | None = None
    receiver: int | None = None


def members(names: Sequence[Path]) -> list[Member]:
    """The files of each name in turn, in natural order. Raises `InputError` if a glob or pattern finds none.

    A plain name is passed on even if there is no such file, for its reader to say so.
    """
    found = [member for name in names for member in _matches(name)]
    _require_few(names[0], len(found))
    seen: dict[object, Path] = {}
    for path, *numbers in found:
        if path in seen:
            raise InputError(f"{path}: this file is named twice")
        if numbers != [None, None] and (other := seen.setdefault(tuple(numbers), path)) != path:
            raise InputError(f"{path}: its numbers are also those of {other}; keep one of the two")
        seen[path] = path
    return _counted_from_zero(found)


def natural_key(path: Path) -> list[str | int]:
    """What sorts shot2 before shot10, in any case."""
    pieces = re.split(r"([0-9]+)", str(path).casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def _require_few(name: Path, count: int) -> None:
    if count > MAX_FILES:
        raise InputError(f"{name}: this names more files than the limit of {MAX_FILES:,}")


def _matches(name: Path) -> list[Member]:
    # What exists is meant as it is typed, so a folder may be called "run [2]".
    folder = next((parent for parent in (name, *name.parents) if _exists(parent)), Path())
    pattern = name.relative_to(folder).as_posix()
    if stray := re.search(r"\{[^{}]*\}", _PLACEHOLDER.sub("", pattern)):
        raise InputError(f"{name}: a pattern may hold {{source}} and {{receiver}}, but not {stray[0]}")
    is_numbered = bool(_PLACEHOLDER.search(pattern))
    if "\\" in pattern:
        raise InputError(f"{name}: there is no such file; write / between folders, which works on any system")
    if not is_numbered and not re.search(r"[*?\[]", pattern):
        return [Member(name)]

    wildcards = re.sub(f"(?:{_PLACEHOLDER.pattern})+", "[0-9]*", _in_any_case(pattern))
    paths = list(islice(glob.iglob(wildcards, root_dir=folder, recursive=True), MAX_FILES + 1))  # noqa: PTH207
    _require_few(name, len(paths))
    files = sorted((folder / path for path in paths if not (folder / path).is_dir()), key=natural_key)
    if is_numbered:
        expression = _expression(pattern)
        named = ((path, expression.fullmatch(path.relative_to(folder).as_posix())) for path in files)
        found = [_numbered(path, match, pattern) for path, match in named if match]
    else:
        found = [Member(path) for path in files]
    if not found:
        raise InputError(f"{name}: no file matches this{_glimpse(folder)}")
    return found


def _in_any_case(pattern: str) -> str:
    """`*.edi` also finds `.EDI`, as it does on Windows, so that no station of a line is passed over."""
    return re.sub(
        r"\.[A-Za-z0-9]+$", lambda suffix: "".join(f"[{c.lower()}{c.upper()}]" for c in suffix[0]), pattern
    )


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):
        return False


def _expression(pattern: str) -> re.Pattern[str]:
    """The glob as a regular expression, with a group for each placeholder's digits."""
    expression, seen = "", set()
    for piece in re.findall(r"\{[^{}]*\}|\*\*/|\[[^\]]+\]|.", pattern, re.DOTALL):
        if placeholder := _PLACEHOLDER.fullmatch(piece):
            role, width = placeholder.groups()
            digits = f"[0-9]{{{width}}}" if width else "[0-9]+"
            expression += f"(?P={role})" if role in seen else f"(?P<{role}>{digits})"
            seen.add(role)
        elif piece.startswith("[") and len(piece) > 1:
            expression += "[^/]"
        else:
            expression += {"**/": "(?:.*/)?", "*": "[^/]*?", "?": "[^/]"}.get(piece, re.escape(piece))
    return re.compile(expression, re.IGNORECASE)


def _numbered(path: Path, match: re.Match[str], pattern: str) -> Member:
    digits = match.groupdict()
    if joined := re.search(r"\{(source|receiver)\}\{(source|receiver)\}", pattern):
        both = digits[joined[1]] + digits[joined[2]]
        half, is_odd = divmod(len(both), 2)
        if is_odd:
            raise InputError(
                f"{path}: {both} can be split into a source and a receiver in more than one way; "
                "put a character between the two numbers, or give both as many digits"
            )
        digits = {joined[1]: both[:half], joined[2]: both[half:]}
    return Member(path, **{role: int(number) for role, number in digits.items()})


def _counted_from_zero(found: list[Member]) -> list[Member]:
    """Names count from 0 if any of their numbers is 0, and otherwise from 1."""
    if any(0 in (member.source, member.receiver) for member in found):
        return found
    return [Member(path, *(number and number - 1 for number in numbers)) for path, *numbers in found]


def _glimpse(folder: Path) -> str:
    try:
        held = sorted(islice(folder.glob("[!.]*"), MAX_FILES), key=natural_key)
    except OSError:
        return ""
    names = ", ".join(path.name for path in held[:3]) + f" and {len(held) - 3} more" * (len(held) > 3)
    return f"; {folder} holds {names or 'nothing'}"
