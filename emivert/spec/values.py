"""The kinds of value that a key can take. Each has a function that reads it and a JSON Schema for editors."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import ValidationError
from pydantic_core import core_schema

from emivert.model import units
from emivert.model.units import Dimension
from emivert.spec.limits import MAX_COUNT
from emivert.spec.section import Context, Section, mistakes_in, nearest, refused, shown

Schema = dict[str, Any]

_INFINITY = re.compile(r"([-+−]?)(?:\.?inf(?:inity)?|∞)(?:\s+(.+))?", re.IGNORECASE)
_WITH_UNIT = re.compile(r"([-+]?[0-9]+\.?[0-9]*) *([^0-9. ][^0-9]*)")
_ALIKE = 20
"""Numbers within this factor of each other look as if they shared a unit; 500 and 14.5 km do not."""


@dataclass(frozen=True)
class Reader:
    """Stands in `Annotated` for pydantic's own rule. `read` raises `ValueError`."""

    read: Callable[[Any, Context], Any]
    schema: Callable[[], Schema]

    def then(self, finish: Callable[[Any], Any]) -> "Reader":
        """This reader, followed by a check or a conversion of its result."""
        return Reader(lambda value, context: finish(self.read(value, context)), self.schema)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            lambda value, info: self.read(value, info.context)
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Schema:
        return self.schema()


def quantity(
    dimension: Dimension = units.PURE,
    *,
    above: float | None = None,
    least: float = -math.inf,
    most: float = math.inf,
    infinite: bool = False,
) -> Reader:
    """A bare SI number, or one with its unit."""

    def read(value: Any, context: Context) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise ValueError(f"must be a number, not {shown(value)}")
        if endless := _INFINITY.fullmatch(str(value)):
            number = math.inf * dimension.parse(f"{endless[1]}1 {endless[2] or ''}")
        else:
            number = value if isinstance(value, float) else dimension.parse(str(value))
        if math.isnan(number) or (math.isinf(number) and not infinite):
            raise ValueError(f"must be a finite number, not {shown(value)}")
        if above is not None and number <= above:
            raise ValueError(f"must be above {above:g}, not {shown(value)}")
        if not least <= number <= most:
            bound = f"at least {least:g}" if number < least else f"at most {most:g}"
            raise ValueError(f"must be {bound}, not {shown(value)}")
        if (
            number
            and math.isfinite(number)
            and not (1e-100 if above is None else 1e-30) <= abs(number) <= 1e30
        ):
            raise ValueError(
                f"{shown(value)} is too {'large' if abs(number) > 1 else 'small'} to compute with"
            )
        return number

    note = (
        {"description": f"{dimension.name}: SI, or with {', '.join(dimension.units)}"}
        if dimension.units
        else {}
    )
    # Editors that follow YAML 1.1 take 1e9 for text.
    return Reader(read, lambda: {"type": ["number", "string"], "pattern": r"^\s*[-+−]?([0-9.∞]|inf)"} | note)


def integer(least: int, most: int) -> Reader:
    def read(value: Any, context: Context) -> int:
        if isinstance(value, str) and value.isascii() and value.isdigit() and len(value) < 30:
            value = int(value)
        if isinstance(value, bool) or not isinstance(value, int | float) or value % 1 != 0:
            raise ValueError(f"must be a whole number, not {shown(value)}")
        if value < least:
            raise ValueError(f"must be at least {least}, not {shown(value)}")
        if value > most:
            raise ValueError(f"{shown(value)} is above the limit of {most:,}")
        return int(value)

    return Reader(read, lambda: {"type": "integer", "minimum": least, "maximum": most})


def word(*fixed: str, registered: Callable[[], Collection[str]] = tuple) -> Reader:
    """One of some names, in any case. A registry is consulted only when a spec uses the key."""

    def read(value: Any, context: Context) -> str:
        choices = (*fixed, *registered())
        for choice in choices:
            if isinstance(value, str) and value.lower() == choice.lower():
                return choice
        guess = nearest(value, choices) if isinstance(value, str) else None
        hint = f"did you mean '{guess}'? The" if guess else "the"
        if isinstance(value, str) and "," in value:
            hint = "a list needs square brackets. The"
        raise ValueError(f"{shown(value)} is not a choice; {hint} choices are {', '.join(choices)}")

    return Reader(read, lambda: {"enum": [*fixed, *registered()]})


def section(kind: type[Section]) -> Reader:
    return Reader(lambda value, context: kind.model_validate(value, context=context), kind.model_json_schema)


def tagged(tag: str, kinds: Mapping[str, type[Section]]) -> Reader:
    """The section that the value of one key selects."""

    def read(value: Any, context: Context) -> Section:
        if not isinstance(value, dict):
            raise ValueError(
                f"must be a mapping such as {{{tag}: {next(iter(kinds))}, ...}}, not {shown(value)}"
            )
        if tag not in value:
            for key in value:
                if nearest(key, [tag]):
                    raise refused([(key, f"unknown key; did you mean '{tag}'?")])
            raise refused([(tag, f"is missing; the choices are {', '.join(kinds)}")])
        try:
            name = word(*kinds).read(value[tag], context)
        except ValueError as error:
            raise refused([(tag, str(error))]) from None
        return kinds[name].model_validate(value, context=context)

    return Reader(
        read, lambda: {"anyOf": [kind.model_json_schema() for kind in dict.fromkeys(kinds.values())]}
    )


def listed(item: Reader, least: int = 1) -> Reader:
    """A list, as a tuple. A lone value is a list of one."""

    def read(value: Any, context: Context) -> tuple[Any, ...]:
        if not isinstance(value, list):
            return (item.read(value, context),)
        if len(value) < least:
            raise ValueError("must not be an empty list")
        items, faults = [], []
        for index, entry in enumerate(value):
            try:
                items.append(item.read(entry, context))
            except ValidationError as error:
                faults += [(f"{index}.{m.key}".rstrip("."), m.message) for m in mistakes_in(error)]
            except ValueError as error:
                faults.append((str(index), str(error)))
            if len(faults) > 1000:
                break
        if faults:
            raise refused(faults)
        return tuple(items)

    return Reader(read, lambda: {"anyOf": [item.schema(), {"type": "array", "items": item.schema()}]})


def either(test: Callable[[Any], bool], matching: Reader, other: Reader) -> Reader:
    """Two forms of a value, told apart before they are read so that only one is complained of."""
    return Reader(
        lambda value, context: (matching if test(value) else other).read(value, context),
        lambda: {"anyOf": [matching.schema(), other.schema()]},
    )


def is_mapping(value: Any) -> bool:
    return isinstance(value, dict)


def span(end: Reader, may_be_open: bool = False) -> Reader:
    """`[min, max]`. An open end is null."""
    ends = listed(either(lambda value: value is None, _NULL, end) if may_be_open else end)

    def read(value: Any, context: Context) -> tuple[Any, ...]:
        if not isinstance(value, list) or len(value) != 2:
            is_long = isinstance(value, list) and len(value) > 2
            hint = "; a comma separates entries, so write no number with one" * is_long
            raise ValueError(f"must be [min, max], not {shown(value)}{hint}")
        low, high = ends.read(value, context)
        if low is not None and high is not None and not low < high:
            hint = "; a bare number is in SI, so give each its unit" * bool(unit_left_out(value))
            raise ValueError(f"must be [min, max] with min below max, not [{value[0]}, {value[1]}]{hint}")
        return low, high

    return Reader(read, lambda: ends.schema()["anyOf"][1] | {"minItems": 2, "maxItems": 2})


def unit_left_out(typed: Any) -> str | None:
    """The unit of a pair such as `[1, 2 GHz]`, if it looks meant for the bare first number too."""
    match typed:
        case [int() | float() as low, str() as second] if found := _WITH_UNIT.fullmatch(second):
            high, unit = float(found[1]), found[2]
            is_alike = low < high and abs(high) / _ALIKE <= abs(low) <= abs(high) * _ALIKE
            is_si = any(dimension.find(unit) == 1 for dimension in units.DIMENSIONS)
            return unit if is_alike and not is_si else None
    return None


def per_axis(item: Reader, one_for_all: bool = False) -> Reader:
    """A value for each of the geometry's axes."""

    def read(value: Any, context: Context) -> tuple[Any, ...]:
        items = listed(item).read(value, context)
        if context.geometry is None:
            return items
        axes = context.geometry.axes
        if one_for_all and not isinstance(value, list):
            return items * len(axes)
        if len(items) != len(axes):
            raise ValueError(f"must be a list of {len(axes)}, [{', '.join(axes)}], not {shown(value)}")
        return items

    return Reader(read, listed(item).schema)


def _flag(value: Any, context: Context) -> bool:
    words = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
    if str(value).lower() not in words:
        raise ValueError(f"must be true or false, not {shown(value)}")
    return words[str(value).lower()]


def _text(value: Any, context: Context) -> str:
    if isinstance(value, dict | list):
        raise ValueError(f"must be text, not {shown(value)}; put it in quotes")
    # Bytes that a terminal passed on in another encoding could not be written to a result.
    return str(value).replace("\0", "").encode(errors="replace").decode()


def _path(value: Any, context: Context) -> Path:
    if not isinstance(value, str) or not value or not value.isprintable():
        raise ValueError(f"must be the name of a file, not {shown(value)}")
    try:
        path = (context.folder / Path(value).expanduser()).resolve()
        path.exists()
    except (OSError, RuntimeError) as error:
        raise ValueError(f"{shown(value)} cannot be reached: {getattr(error, 'strerror', error)}") from None
    return path


def _axis(value: Any, context: Context) -> str:
    return word(*context.geometry.axes).read(value, context) if context.geometry else str(value)


def _datum(value: Any, context: Context) -> float:
    if context.geometry is None:
        return 0.0
    return quantity(units.dimension_of(context.geometry.units), least=0).read(value, context)


_NULL = Reader(lambda value, context: None, lambda: {"type": "null"})
COORDINATE = quantity(units.LENGTH)
SIZE = quantity(units.LENGTH, above=0)
POINT = per_axis(COORDINATE)
PERMITTIVITY = quantity(above=0)
CONDUCTIVITY = quantity(units.CONDUCTIVITY, least=0)
PATH = Reader(_path, lambda: {"type": "string"})
DATUM = Reader(_datum, quantity().schema)
"""A modulus in the units of the geometry's data."""

Size = Annotated[float, SIZE]
Point = Annotated[tuple[float, ...], POINT]
Extent = Annotated[tuple[float, float], span(quantity(units.LENGTH, infinite=True))]
Share = Annotated[float, quantity(units.SHARE, least=0)]
Count = Annotated[int, integer(1, MAX_COUNT)]
Seed = Annotated[int, integer(0, 2**63 - 1)]
Flag = Annotated[bool, Reader(_flag, lambda: {"type": "boolean"})]
Text = Annotated[str, Reader(_text, lambda: {"type": ["string", "number"]})]
File = Annotated[Path, PATH]
Axis = Annotated[str, Reader(_axis, lambda: {"type": "string"})]
