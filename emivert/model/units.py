"""Units as people type them, and their values in SI. Angles are in degrees."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]{1,4})?"
_QUANTITY = re.compile(rf"({NUMBER})\s*([^0-9\s,.+-].*)?")


@dataclass(frozen=True, eq=False)
class Dimension:
    """A kind of quantity, and the factor that takes each of its units to SI."""

    name: str
    units: Mapping[str, str]
    synonyms: Mapping[str, str]

    @cached_property
    def _spellings(self) -> dict[str, str]:
        named = {name: self.units[same] for name, same in self.synonyms.items()} | dict(self.units)
        return {_plain(name): factor for name, factor in named.items()}

    def find(self, unit: str) -> Decimal | None:
        """The factor of a unit, whose case matters only where it tells milli from mega."""
        spellings, typed = self._spellings, _plain(unit)
        if typed in spellings:
            return Decimal(spellings[typed])
        alike = {name: factor for name, factor in spellings.items() if name.lower() == typed.lower()}
        if len(set(alike.values())) > 1:
            # A capital M is meant as such; a word all in lower case tells nothing.
            alike = {name: factor for name, factor in alike.items() if name[0] == typed[0] == "M"}
        elif typed[:1] == "M" and not typed.isupper() and len(typed) < 5:
            return None
        return Decimal(next(iter(alike.values()))) if alike else None

    def factor(self, unit: str) -> Decimal:
        """The factor of a unit. Raises `ValueError` with the units that there are."""
        if (factor := self.find(unit)) is not None:
            return factor
        if len(alike := [name for name in self.units if name.lower() == unit.lower()]) > 1:
            raise ValueError(f"'{unit}' could be {' or '.join(alike)}; write the one you mean")
        advice = f"use {', '.join(self.units)}" if self.units else "give a bare number"
        for other in DIMENSIONS:
            if other.find(unit) is not None:
                raise ValueError(f"'{unit}' is a unit of {other.name}, not of {self.name}; {advice}")
        raise ValueError(f"'{unit}' is not a unit of {self.name}; {advice}")

    def parse(self, text: str) -> float:
        """A number with or without its unit, in SI. `15.24 cm` is exactly the number `0.1524`."""
        match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
        if not match:
            hint = "; write decimals with a point, and no separator of thousands"
            shown = text if len(text) < 40 else f"{text[:37]}..."
            raise ValueError(f"{shown!r} is not a number{hint if re.search('[0-9][, ][0-9]', text) else ''}")
        number, unit = match.groups()
        return float(Decimal(number.lower().replace("d", "e")) * (self.factor(unit) if unit else 1))

    def format(self, value: float, digits: int = 3) -> str:
        """In the largest decimal unit that leaves at least 1."""
        decimal = [(float(factor), name) for name, factor in self.units.items() if factor[:2] in ("1", "1e")]
        fitting = [unit for unit in decimal if unit[0] <= abs(value) * 1.0005]
        factor, name = max(fitting) if fitting else min(decimal) if value else min(decimal, key=_off_one)
        return f"{float(f'{value / factor:.{digits}g}'):g} {name}"


def _off_one(unit: tuple[float, str]) -> float:
    return abs(unit[0] - 1)


def _plain(unit: str) -> str:
    """One spelling for `Ω·m`, `ohm m` and `ohm-m`, and for both kinds of μ."""
    unit = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("Ω", "ohm").replace("μ", "u")
    return re.sub(r"[\s·⋅•*._-]", "", unit)


def _named(**words: str) -> dict[str, str]:
    return {word: unit for unit, listed in words.items() for word in listed.split()}


FREQUENCY = Dimension(
    "frequency",
    {"mHz": "1e-3", "Hz": "1", "kHz": "1e3", "MHz": "1e6", "GHz": "1e9", "THz": "1e12"},
    _named(Hz="hertz 1/s", kHz="kilohertz", MHz="megahertz", GHz="gigahertz"),
)
TIME = Dimension(
    "time",
    {"ps": "1e-12", "ns": "1e-9", "µs": "1e-6", "ms": "1e-3", "s": "1"},
    _named(s="sec secs second seconds"),
)
LENGTH = Dimension(
    "length",
    {"nm": "1e-9", "µm": "1e-6", "mm": "1e-3", "cm": "1e-2", "m": "1", "km": "1e3"}
    | {"in": "0.0254", "ft": "0.3048"},
    _named(m="metre metres meter meters", ft="foot feet ' ′", **{"in": 'inch inches " ″'}),
)
CONDUCTIVITY = Dimension(
    "conductivity",
    {"µS/m": "1e-6", "mS/m": "1e-3", "S/m": "1", "kS/m": "1e3", "MS/m": "1e6"}
    | {"µS/cm": "0.0001", "mS/cm": "0.1"},
    {"mho/m": "S/m", "mmho/m": "mS/m", "siemens/m": "S/m"},
)
RESISTIVITY = Dimension(
    "resistivity",
    {"ohm m": "1", "kohm m": "1e3", "ohm cm": "0.01"},
    dict.fromkeys(["ohms m", "ohm metre", "ohm metres", "ohm meter", "ohm meters"], "ohm m"),
)
ANGLE = Dimension("angle", {"deg": "1", "rad": repr(180 / math.pi)}, _named(deg="° degree degrees"))
SHARE = Dimension("a share", {"%": "0.01"}, {"percent": "%"})
LEVEL = Dimension("a level", {"dB": "1"}, {})
IMPEDANCE = Dimension(
    "impedance",
    {"ohm": "1", "mV/km/nT": repr(4e-4 * math.pi), "V/m/T": repr(4e-7 * math.pi)},
    {"ohms": "ohm"} | _named(**{"mV/km/nT": "(mV/km)/nT [mV/km]/[nT]", "V/m/T": "(V/m)/T [V/m]/[T]"}),
)
ELECTRIC_FIELD = Dimension("electric field", {"nV/m": "1e-9", "µV/m": "1e-6", "mV/m": "1e-3", "V/m": "1"}, {})
MAGNETIC_FIELD = Dimension("magnetic field", {"nA/m": "1e-9", "µA/m": "1e-6", "mA/m": "1e-3", "A/m": "1"}, {})
PURE = Dimension("a pure number", {}, {})

DIMENSIONS = (
    *(FREQUENCY, LENGTH, TIME, CONDUCTIVITY, RESISTIVITY, ANGLE, SHARE, LEVEL),
    *(IMPEDANCE, ELECTRIC_FIELD, MAGNETIC_FIELD),
)


def dimension_of(unit: str) -> Dimension:
    """The dimension whose SI unit this is."""
    known = (dimension for dimension in DIMENSIONS if dimension.find(unit) == 1)
    return next(known, Dimension(unit, {unit: "1"}, {}))
