"""A log as any file holds it: curves against depth, each with a mnemonic and a unit."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from emivert.model.errors import InputError
from emivert.model.sonde import Recording
from emivert.model.units import CONDUCTIVITY, LENGTH, RESISTIVITY
from emivert.numerics.arrays import RealArray

MAX_BYTES = 100_000_000
MAX_READINGS = 500_000
"""Depths in one file: 75 km at the usual step of 6 in."""
NULL = -999.25
CUSTOMARY_NULLS = (
    *(NULL, -999.0, -999.9, -999.99, -9999.0, -9999.25, -9999.99, -99999.0, -32767.0, -32768.0),
    *(999.25, 9999.0, 9999.25, 99999.0, 32767.0),
)
"""What logs write for a missing reading, whatever their header says. The positive ones are also depths."""

_MILLISIEMENS = re.compile(r"ms/m|m-?mhos?(/m)?|mmh/m|mmo/m|millimhos?(/m)?", re.IGNORECASE)
_SIEMENS = re.compile(r"s/m|mhos?(/m)?", re.IGNORECASE)
_OHM_METRES = re.compile(r"(ohms?|ω)[/.·*_ -]?(m|m2/m)?", re.IGNORECASE)


@dataclass(frozen=True)
class CurveUnit:
    """What takes a curve to Ω·m if it is a resistivity, and to S/m if not."""

    factor: float
    is_resistivity: bool

    @property
    def name(self) -> str:
        """The customary unit that is most like it."""
        return "ohm m" if self.is_resistivity else "S/m" if self.factor >= 1 else "mS/m"


def curve_unit(text: str) -> CurveUnit | None:
    """As logs spell them: `MS/M` is mS/m, `MMHO` is mS/m, and `ohm/m` is Ω·m. None for any other kind."""
    text = text.strip()
    if _MILLISIEMENS.fullmatch(text):
        return CurveUnit(1e-3, False)
    if _SIEMENS.fullmatch(text):
        return CurveUnit(1.0, False)
    if _OHM_METRES.fullmatch(text):
        return CurveUnit(1.0, True)
    for dimension in CONDUCTIVITY, RESISTIVITY:
        if (factor := dimension.find(text)) is not None:
            return CurveUnit(float(factor), dimension is RESISTIVITY)
    return None


def length_unit(text: str) -> str | None:
    """The name in `LENGTH` of a unit as logs spell it, such as `F` or `METRES`."""
    factor = LENGTH.find({"f": "ft"}.get(text.lower(), text.lower()))
    return next((name for name in LENGTH.units if LENGTH.find(name) == factor), None)


def metres_in(unit: str) -> float:
    return float(LENGTH.factor(unit))


@dataclass(frozen=True)
class Curve:
    """Of two curves with one `name`, the `label` tells which is which: ILD:1, ILD:2."""

    name: str
    label: str
    unit: str
    description: str = ""

    def __str__(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


@dataclass(frozen=True, eq=False)
class Curves:
    """Depths are in metres, and rise. `values` gives a curve in its own unit, and NaN where it is null."""

    path: Path
    depth: RealArray
    recording: Recording
    """What holds for every curve."""
    curves: tuple[Curve, ...]
    values: Callable[[Curve], RealArray]
    casing: float | None = None
    """The depth at which steel casing ends, if the file says."""
    borehole: str = ""
    """What it says of the mud and the bit, in words."""
    default_unit: str | None = None
    """That of a curve which has none."""


def find_curve(curves: tuple[Curve, ...], mnemonic: str, path: Path) -> Curve | None:
    """Whatever its case, or a dot at its end. Raises `InputError` if it could be either of two."""
    found = [curve for curve in curves if curve.label == mnemonic] or [
        curve for curve in curves if _plain(mnemonic) in (_plain(curve.name), _plain(curve.label))
    ]
    if len(found) > 1:
        described = "; ".join(
            f"{curve.label} is '{curve.description}'" for curve in found if curve.description
        )
        choices = " or ".join(f"`curve: {curve.label}`" for curve in found)
        raise InputError(
            f"{path}: {len(found)} curves are named {mnemonic}{f' ({described})' if described else ''}; "
            f"choose one by giving the sonde {choices}"
        )
    return found[0] if found else None


def _plain(mnemonic: str) -> str:
    return mnemonic.strip(". ").upper()
