"""The sections of a LAS file above its data, parsed by lasio, with checks on what that returns."""

import io
import logging
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from emivert.io.logs.curves import Curve, curve_unit, length_unit, metres_in
from emivert.model.errors import InputError

MAX_HEADER_LINES = 3000
"""lasio takes a time that grows with the square of a section's length."""
_MAX_HEADER_WIDTH = 1000
_CASING = ("CSGL", "CBL", "CBLO", "CSGD", "CBD", "CBDR")
"""Mnemonics of the casing's bottom: the logger's depth, which the curves share, and then the driller's."""


@dataclass(frozen=True)
class LasHeader:
    """The first curve is the depth. `null` and `stop` are as written, and `casing` is in metres."""

    curves: tuple[Curve, ...]
    depth_unit: str
    is_wrapped: bool
    null: float | None
    stop: float | None
    casing: float | None
    well: str
    identifier: str
    borehole: str
    """What it says of the mud and the bit, in words."""


def read_header(path: Path, lines: Sequence[str]) -> LasHeader:
    """From the lines above ~A."""
    titles = {line.lstrip()[1:2].upper() for line in lines if line.lstrip().startswith("~")}
    version = re.search(r"^\s*VERS\s*\.\s+([0-9.]+)", "\n".join(lines), re.MULTILINE | re.IGNORECASE)
    if version and not version[1].startswith(("1", "2")):
        raise InputError(f"{path}: this is LAS {version[1]}, which is not read; save it as LAS 2.0 or 1.2")
    if "C" not in titles:
        raise InputError(f"{path}: there is no ~Curve section above the data, so the columns have no names")
    las = _parsed(path, lines)
    # For a section that is absent lasio makes up a null value and a unit of depth.
    sections = [las.version, las.params, *([las.well] if "W" in titles else [])]
    items = {item.original_mnemonic.upper(): item for section in sections for item in reversed(section)}
    curves = tuple(Curve(c.original_mnemonic, c.mnemonic, _unit_of(c), c.descr) for c in las.curves)
    if len(curves) < 2:
        raise InputError(f"{path}: the ~Curve section must list the depth, and then at least one curve")
    depth_unit = _depth_unit(path, curves[0], items.get("STRT"))
    return LasHeader(
        curves,
        depth_unit,
        is_wrapped="WRAP" in items and str(items["WRAP"].value).upper().startswith("Y"),
        null=_number(items.get("NULL")),
        stop=_number(items.get("STOP")),
        casing=_casing(items, depth_unit),
        well=_well_name(items, lines),
        identifier=_text(items, "UWI") or _text(items, "API"),
        borehole=_borehole(items),
    )


def _parsed(path: Path, lines: Sequence[str]) -> Any:
    """A line that lasio cannot parse is harmless, except among the curves, where it would shift a column."""
    import lasio

    logging.getLogger("lasio").setLevel(logging.CRITICAL)
    section, kept = "", []
    for number, line in enumerate(lines, 1):
        line = line.strip()[:_MAX_HEADER_WIDTH]
        if line.startswith("~"):
            section = line = line[:2].upper()
        elif section == "~C" and line and not line.startswith("#") and "." not in line.partition(":")[0]:
            raise InputError(
                f"{path}, line {number}: {line[:40]!r} does not describe a curve; "
                "write it as `ILD.OHMM : deep`"
            )
        if section in ("~V", "~W", "~C", "~P"):
            kept.append(line)
    try:
        text = io.StringIO("\n".join([*kept, ""]))
        return lasio.read(text, ignore_data=True, ignore_header_errors=True, mnemonic_case="preserve")
    except Exception as error:  # lasio raises errors of many kinds.
        raise InputError(f"{path}: the LAS header cannot be read: {error}") from None


def _unit_of(item: Any) -> str:
    """A space within a unit or before it, which LAS forbids, moves the rest into the next field."""
    whole = f"{item.unit} {item.value}".strip()
    return whole if curve_unit(whole) or length_unit(whole) else str(item.unit)


def _depth_unit(path: Path, depth: Curve, start: Any) -> str:
    written = [unit for unit in (depth.unit, start.unit if start is not None else "") if unit]
    units = {length_unit(unit) for unit in written}
    if len(units) == 1 and (unit := next(iter(units))):
        return unit
    if not written:
        cause = "has no unit"
    elif length_unit(written[0]):
        cause = f"is in {written[0]}, but STRT is in {written[1]}"
    else:
        cause = f"is in {written[0]}, which is not a known unit of depth"
    advice = f"it must be the depth, written as {depth.name}.M or {depth.name}.FT"
    raise InputError(f"{path}: the first curve, {depth.name}, {cause}; {advice}")


def _text(items: dict[str, Any], mnemonic: str) -> str:
    return str(items[mnemonic].value).strip() if mnemonic in items else ""


def _well_name(items: dict[str, Any], lines: Sequence[str]) -> str:
    """lasio makes a number of a name such as 007 or 1.10, so that is taken from its line."""
    name = _text(items, "WELL")
    if _number(items.get("WELL")) is None:
        return name
    typed = (line for line in lines if re.match(r"\s*WELL\s*\.", line, re.IGNORECASE))
    words = (word for line in typed for word in re.split(r"[\s:]+", line[:_MAX_HEADER_WIDTH])[1:])
    return next((word for word in words if re.fullmatch(r"[-+0-9.,eE]*[0-9]", word)), name)


def _number(item: Any) -> float | None:
    try:
        value = float(item.value)
    except (AttributeError, ValueError, OverflowError):
        return None
    return value if math.isfinite(value) else None


def _casing(items: dict[str, Any], depth_unit: str) -> float | None:
    for item in (items[mnemonic] for mnemonic in _CASING if mnemonic in items):
        depth, unit = _number(item), length_unit(item.unit or depth_unit)
        if depth and depth > 0 and unit:
            return depth * metres_in(unit)
    return None


def _borehole(items: dict[str, Any]) -> str:
    facts = []
    if (mud := _number(items.get("RM"))) and mud > 0:
        unit = curve_unit(written := items["RM"].unit or "ohm m")
        if unit and unit.is_resistivity:
            facts.append(f"mud of {mud * unit.factor:g} Ω·m")
        else:
            facts.append(f"the mud's RM as {mud:g} {written}, which is no resistivity")
    for item in (items[mnemonic] for mnemonic in ("BS", "BIT", "BITS") if mnemonic in items):
        if (size := _number(item)) and size > 0:
            facts.append(f"a bit size of {size:g} {length_unit(item.unit) or item.unit}".strip())
            break
    return " and ".join(facts)
