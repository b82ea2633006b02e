"""The formats of data files. Each is a module with a `FORMAT`, imported only when a spec names a file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from emivert.io.file_sets import Member
from emivert.io.text import read_bytes, read_opening
from emivert.io.unread import refuse_unread_format
from emivert.model.errors import InputError
from emivert.model.result import Result
from emivert.model.survey import Data, Source, Survey
from emivert.numerics.arrays import RealArray
from emivert.physics.protocol import Geometry

FORMATS = [
    ("emivert", "emivert.io.earlier"),
    ("touchstone", "emivert.io.touchstone"),
    ("las", "emivert.io.logs.las"),
    ("edi", "emivert.io.soundings.edi"),
    ("emtf_xml", "emivert.io.soundings.emtf_xml"),
    ("zfile", "emivert.io.soundings.zfile"),
    ("csv", "emivert.io.logs.table"),
    ("csv", "emivert.io.data_csv"),
    ("csv", "emivert.io.soundings.table"),
    ("fresnel", "emivert.io.fresnel"),
    ("gprmax", "emivert.io.gprmax"),
    ("array", "emivert.io.arrays"),
]
"""What `data.format` calls each, and its module. Their order decides between two that fit a file."""

OURS, ENGINEERS = "exp(-iwt)", "exp(+iwt)"
"""The two time conventions."""


class Opening:
    """The start of a file, by which its format is told."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.bytes = read_bytes(path, 1024)

    @cached_property
    def text(self) -> str:
        """Empty if the file is not text."""
        try:
            return read_opening(self.path)
        except InputError:
            return ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """What a spec tells a reader."""

    members: Sequence[Member]
    geometry: Geometry
    sources: Sequence[Source] = ()
    """Those of `illumination`."""
    described: Callable[..., Survey] | None = None
    """The survey of `frequencies`, `illumination` and `receivers`, for a file that does not give its own.
    It may be given other frequencies."""
    reference_of: "Measured | None" = None
    """The target's scan, if these files are its reference."""
    frequencies: RealArray | None = None
    """Those that will be kept, if they are known, for a reader that could give any."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """The keys of `data` that are given, in SI."""

    @property
    def files(self) -> list[Path]:
        return [member.path for member in self.members]

    @property
    def has_floor(self) -> bool:
        """Whether the spec supplies any errors that the file lacks."""
        return bool(self.options.get("error_floor") or self.options.get("noise_floor"))


@dataclass(frozen=True, eq=False)
class Measured:
    """Data in SI under exp(-iωt), and what their reader took the file to hold."""

    data: Data
    convention: str = OURS
    unit: float = 1.0
    """One of the file's units, in SI."""
    earlier: Result | None = None
    """The result that the data were taken from, if they were."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """What else `check` should tell of the file, each under a label."""
    is_total: bool = False
    is_absolute: bool | None = None
    """Whether the fields are those of unit sources, if the file tells."""
    is_noise_free: bool = False
    """Whether the file shows that it has no noise, as a simulation's does."""


@dataclass(frozen=True, kw_only=True)
class Format:
    description: str
    """Ends the sentence "This file is ..."."""
    measures: tuple[str, ...]
    """The values of `Geometry.measures` that it can serve. With none, the reader judges."""
    recognises: Callable[[Opening], bool]
    resembles: Callable[[Opening], bool] = lambda opening: False
    """Whether a file that no format recognises should go to this reader, to be told what it lacks."""
    read: Callable[[Request], Measured]
    keys: tuple[str, ...] = ()
    """The keys of `data` that the reader itself acts on."""
    takes_several_files: bool = False
    needs_illumination: bool = False
    needs_frequencies: bool = False
    """Whether the spec's `frequencies` say what the file holds, and so do not select from it."""


def format_names() -> list[str]:
    return list(dict.fromkeys(name for name, _ in FORMATS))


def detect_format(path: Path, declared: str | None = None, measures: str = "field") -> tuple[str, Format]:
    """The name and the format of a file, by its content, among those with the `declared` name.

    It is the first that recognises the file and serves what the geometry `measures`, or else the first that
    recognises it at all.
    """
    opening = Opening(path)
    refuse_unread_format(path, opening.bytes)
    for test in ("recognises", "resembles"):
        if found := _serving(
            (each for each in _formats(declared) if getattr(each[1], test)(opening)), measures
        ):
            return found
    if declared and (found := _serving(_formats(declared), measures)):
        return found
    fault = "the format is not recognised" if read_opening(path).strip() else "the file is empty"
    header = "depth (ft), ILD (ohm m)" if measures == "log" else "frequency, source, x, y, re, im"
    raise InputError(
        f"{path}: {fault}. A table needs a header such as `{header}`. To learn what "
        f"the file lacks for a format, set data.format to one of {', '.join(format_names())}"
    )


def format_of_files(files: Sequence[Path], declared: str | None, measures: str) -> tuple[str, Format]:
    """That of the first file that has one. Its reader tells what is wrong with the others."""
    faults = []
    for path in files:
        try:
            return detect_format(path, declared, measures)
        except InputError as error:
            faults.append(str(error))
    raise unreadable(faults, files)


def unreadable(faults: Sequence[str], files: Sequence[Path]) -> InputError:
    """One refusal for every file that is at fault."""
    heading = [f"{len(faults)} of the {len(files)} files cannot be read:"] * (len(files) > 1)
    return InputError("\n    ".join([*heading, *faults]))


def _serving(candidates: Iterator[tuple[str, Format]], measures: str) -> tuple[str, Format] | None:
    first = None
    for candidate in candidates:
        if measures in (candidate[1].measures or [measures]):
            return candidate
        first = first or candidate
    return first


def _formats(declared: str | None) -> Iterator[tuple[str, Format]]:
    return ((name, import_module(module).FORMAT) for name, module in FORMATS if declared in (None, name))
