"""The base of every mapping in a spec: frozen, closed to unknown keys, and telling all its faults at once."""

import difflib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError

from emivert.model.errors import Mistake
from emivert.physics.protocol import Geometry

UNKNOWN_KEY = "unknown key"

Faults = Iterator[tuple[str, str]]
"""Dotted keys below a section, with "" for the section itself, and what is wrong with each."""


@dataclass(frozen=True)
class Context:
    """What a value's meaning depends on. `geometry` is None when the spec names none that exists."""

    folder: Path
    geometry: Geometry | None


class Section(BaseModel):
    """A key whose value is null counts as left out."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    by_axis: ClassVar[str | None] = None
    """The field, if any, that gathers the keys named after the geometry's axes."""

    @classmethod
    def known_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items() if name != cls.by_axis]

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        """What is wrong with the choice of keys, whatever their values."""
        yield from ()

    def faults(self) -> Faults:
        """What is wrong with values that are each valid alone."""
        yield from ()

    def plain(self) -> dict[str, Any]:
        """The keys and their values in SI, as YAML would hold them."""
        tree: dict[str, Any] = {}
        for name, field in type(self).model_fields.items():
            if (value := getattr(self, name)) is not None:
                tree |= _plain(value) if name == self.by_axis else {field.alias or name: _plain(value)}
        return tree

    @model_validator(mode="wrap")
    @classmethod
    def _read(cls, value: Any, handler: Callable[[Any], Self], info: Any) -> Self:
        if not isinstance(info.context, Context):
            raise TypeError("a spec is made by emivert.load, from a file or a dictionary")
        geometry = info.context.geometry
        axes = list(geometry.axes) if geometry and cls.by_axis else []
        keys = cls.known_keys() + axes
        if not isinstance(value, dict):
            raise ValueError(f"must be a mapping with the keys {', '.join(keys)}, not {shown(value)}")
        given = {key: item for key, item in value.items() if item is not None}
        unknown = [key for key in value if key not in keys]
        absent = [key for key in keys if key not in given]
        meant = {key: nearest(key, absent) or nearest(key, keys) for key in unknown[:100]}
        if cls.by_axis and not geometry:
            # Any key that is no misspelling may be an axis of the geometry that was meant.
            meant = {key: guess for key, guess in meant.items() if guess}
        faults = [(key, f"{UNKNOWN_KEY}; {_advice(key, guess, keys)}") for key, guess in meant.items()]
        faults += cls.clashes({guess: value[key] for key, guess in meant.items() if guess} | given, geometry)

        fields = {key: item for key, item in given.items() if key in cls.known_keys()}
        if cls.by_axis:
            fields[cls.by_axis] = {axis: given[axis] for axis in axes if axis in given}
        try:
            section = handler(fields)
            faults += section.faults()
        except ValidationError as error:
            for mistake in mistakes_in(error):
                if mistake.key not in meant.values() or mistake.key in given:
                    faults.append((mistake.key.removeprefix(f"{cls.by_axis}."), mistake.message))
        if faults:
            raise refused(faults)
        return section


def refused(faults: Iterable[tuple[str, str]]) -> ValidationError:
    """Several faults as one error, which pydantic places under the key being read."""
    details = [
        InitErrorDetails(
            type=PydanticCustomError("spec", "{message}", {"message": message}),
            loc=(key,) if key else (),
            input=None,
        )
        for key, message in faults
    ]
    return ValidationError.from_exception_data("spec", details)


def mistakes_in(error: ValidationError) -> list[Mistake]:
    return [
        Mistake(
            ".".join(map(str, fault["loc"])),
            "is missing" if fault["type"] == "missing" else fault["msg"].removeprefix("Value error, "),
        )
        for fault in error.errors()
    ]


def one_of(given: Collection[str], keys: Collection[str], required: bool = True) -> Faults:
    """The fault of giving several of these keys, or none."""
    present = [key for key in given if key in keys]
    if len(present) > 1:
        yield present[-1], f"cannot be given together with {' and '.join(present[:-1])}; keep one"
    elif required and not present:
        yield "", f"needs one of {', '.join(keys)}"


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that a word is most likely a misspelling of."""
    word = word[:60].lower().replace("-", "_").replace(" ", "_")
    return next(iter(difflib.get_close_matches(word, list(choices), 1, cutoff=0.65)), None)


def shown(value: Any) -> str:
    """A value as it might have been typed, cut short."""
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else f"a list of {len(value)}"
    return text if len(text := repr(value)) < 40 else f"{text[:37]}..."


def _advice(key: str, guess: str | None, keys: list[str]) -> str:
    if ":" in key or "=" in key:
        return "write a colon and a space between a key and its value"
    if key[:1].isdigit():
        return "write decimals with a point, since a comma separates entries"
    if guess:
        return f"did you mean '{guess}'?"
    return f"the keys here are {', '.join(keys)}"


def _plain(value: Any) -> Any:
    if isinstance(value, Section):
        return value.plain()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value
