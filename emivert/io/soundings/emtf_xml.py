"""EMTF XML (Kelbert, 2020), the format of the public archives of magnetotelluric transfer functions.

Each <Period> holds <Z>, and perhaps <Z.VAR>, the variance of each complex element, and the matrices
<Z.RESIDCOV> and <Z.INVSIGCOV>. <Orientation> says whether Z is in axes at right angles, and at what angle,
or in those of the sensors, as the channels list them.
"""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from emivert.io.formats import ENGINEERS, OURS
from emivert.io.soundings.impedance_units import FIELD_UNIT, ohms_in
from emivert.io.soundings.reading import SoundingFormat
from emivert.io.soundings.sounding import (
    CHANNELS,
    ELEMENTS,
    MISSING,
    Sounding,
    correlated,
    station_at,
)
from emivert.io.text import parse_fortran, read_text
from emivert.model.errors import InputError
from emivert.model.stations import Station
from emivert.model.units import FREQUENCY, LENGTH, TIME
from emivert.numerics.arrays import ComplexArray

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

MAX_BYTES = 5_000_000

# The archives' own files have these in their citations and field notes, though XML forbids them.
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#[0-9]{1,7}|#x[0-9a-fA-F]{1,6});)")
_ROOT = re.compile(r"<(\w{1,20}:|!DOCTYPE\s+)?EM_TF[\s>\[]", re.IGNORECASE)
_CONTROL = re.compile(r"[\x01-\x08\x0b\x0c\x0e-\x1f]")


def read_emtf_xml(path: Path) -> list[Sounding]:
    root = _parsed(path)
    periods = root.findall("data/period")
    announced = next((data.get("count") for data in root.findall("data")), None)
    if announced and _number(announced, f"{path}: the count of <Data>") != len(periods):
        raise InputError(f"{path}: <Data> announces {announced:.20} periods, but holds {len(periods)}")
    blocks = root.findall("data/period/z")
    if not blocks:
        tipper = ", only the tipper" if root.findall("data/period/t") else ""
        raise InputError(
            f"{path}: the file holds no impedance{tipper}; a sounding needs <Z> in each <Period>"
        )

    places = [f"{path}: <Period> number {number}" for number in range(1, len(periods) + 1)]
    impedance, variance, residual, inverse_signal = (
        np.array([_matrix(*pair, tag) for pair in zip(periods, places, strict=True)])
        for tag in ("Z", "Z.VAR", "Z.RESIDCOV", "Z.INVSIGCOV")
    )
    residual, inverse_signal = (matrices.real.reshape(-1, 2, 2) for matrices in (residual, inverse_signal))
    product = np.einsum("nii,njj->nij", residual, inverse_signal).reshape(-1, 4)
    sounding = Sounding(
        path=path,
        station=_station(path, root),
        frequency=np.array(list(map(_frequency, periods, places))),
        impedance=impedance,
        covariance=correlated(np.where(variance.real > 0, variance.real, product), residual, inverse_signal),
        azimuths=np.tile(_azimuths(path, root), (len(periods), 1)),
        unit=_unit(path, root, blocks),
        convention=OURS if re.search("[-−]", root.findtext(".//signconvention") or "") else ENGINEERS,
        place="<Z> for Z{0}",
    )
    return [sounding.in_order()]


def _parsed(path: Path) -> "Element":
    """The document, with its tags and the names of its attributes in lower case, as writers differ."""
    from defusedxml import DefusedXmlException, ElementTree

    text = _CONTROL.sub(" ", _BARE_AMPERSAND.sub("&amp;", read_text(path, MAX_BYTES))).lstrip()
    try:
        root = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise InputError(
            f"{path}: the file declares entities in a <!DOCTYPE>, which are never expanded; "
            "EMTF XML has no use for them, so remove the declaration"
        ) from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{path}: the XML is damaged or cut short: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
        element.attrib = {name.lower(): value.strip() for name, value in element.attrib.items()}
    if root.tag != "em_tf":
        raise InputError(f"{path}: this is not EMTF XML, which would open with <EM_TF>")
    return root


def _number(text: str | None, place: str) -> float:
    """NaN if there is no text, or Fortran's row of asterisks."""
    try:
        return parse_fortran(text or "")
    except ValueError:
        raise InputError(f"{place} is {str(text).strip()[:30]!r}, which is not a number") from None


def _frequency(period: "Element", place: str) -> float:
    value, unit = _number(period.get("value"), f"{place}: its value"), period.get("units") or "s"
    if not 1 / MISSING < value < MISSING:
        raise InputError(f"{place} needs a value above zero")
    if seconds := TIME.find(unit):
        return 1 / (value * float(seconds))
    if hertz := FREQUENCY.find(unit):
        return value * float(hertz)
    raise InputError(f"{place} is in {unit[:30]!r}, which is no unit of time or of frequency")


def _matrix(period: "Element", place: str, tag: str) -> ComplexArray:
    """The four elements of one block, found by their channels or else by their names."""
    matrix, seen = np.full(4, complex(math.nan, math.nan)), set()
    for value in (value for block in period if block.tag == tag.lower() for value in block):
        name = (value.get("output", "")[-1:] + value.get("input", "")[-1:]).lower()
        name = name if name in ELEMENTS else value.get("name", "")[-2:].lower()
        if name not in ELEMENTS or name in seen:
            raise InputError(f"{place}: <{tag}> has a value that is repeated, or names no element of Z")
        seen.add(name)
        parts = [_number(word, f"{place}: a value of <{tag}>") for word in (value.text or "").split()]
        if len(parts) not in ((0, 2) if tag == "Z" else (0, 1, 2)):
            raise InputError(f"{place}: the {name} of <{tag}> needs a real and an imaginary part")
        if parts and abs(parts[0]) < MISSING:
            matrix[ELEMENTS.index(name)] = complex(*parts)
    return matrix


def _unit(path: Path, root: "Element", blocks: list["Element"]) -> str:
    declared = (kind.get("units") for kind in root.iter("datatype") if kind.get("name", "").upper() == "Z")
    usual = next(declared, None) or FIELD_UNIT
    units = {ohms_in(unit): unit for unit in {block.get("units") or usual for block in blocks}}
    if len(units) > 1:
        listed = " and ".join(repr(unit[:30]) for unit in sorted(units.values())[:2])
        raise InputError(f"{path}: the periods give <Z> in different units, {listed}")
    return units.popitem()[1]


def _azimuths(path: Path, root: "Element") -> list[float]:
    """A file that is older than <Orientation> has Z in the axes of its channels."""
    orientation = root.find("site/orientation")
    kind = "" if orientation is None else (orientation.text or "").strip().lower()
    # MTpy writes the name of the north from which its axes, at right angles, are turned.
    if kind not in ("", "orthogonal", "sitelayout", "geographic", "geomagnetic"):
        raise InputError(f"{path}: <Orientation> is {kind[:30]!r}, but must be orthogonal or sitelayout")
    stated = None if orientation is None else orientation.get("angle_to_geographic_north")
    channels = {
        channel.get("name", "").lower(): channel.get("orientation")
        for group in ("inputchannels", "outputchannels")
        for channel in [*root.findall(f"{group}/*"), *root.findall(f"sitelayout/{group}/*")]
    }
    if kind == "sitelayout" or (not kind and not stated and all(map(channels.get, CHANNELS))):
        azimuths = [_number(channels.get(name), f"{path}: the orientation of {name}") for name in CHANNELS]
    else:
        angle = _number(stated or "0", f"{path}: the angle of <Orientation>")
        azimuths = [angle, angle + 90, angle, angle + 90]
    if not np.isfinite(azimuths).all():
        raise InputError(f"{path}: <Orientation> needs an angle, or the orientations of Ex, Ey, Hx and Hy")
    return azimuths


def _station(path: Path, root: "Element") -> Station:
    """The local site: a remote reference has a <Site> too, further in."""
    latitude, longitude, elevation = (
        _number(root.findtext(f"site/location/{tag}"), f"{path}: the {tag}")
        for tag in ("latitude", "longitude", "elevation")
    )
    unit = next((height.get("units") for height in root.findall("site/location/elevation")), None)
    name = (root.findtext("site/id") or "").strip() or path.stem
    return station_at(name, latitude, longitude, elevation * float(LENGTH.find(unit or "m") or math.nan))


FORMAT = SoundingFormat(
    description="an EMTF XML file",
    recognises=lambda opening: bool(_ROOT.search(opening.text)),
    resembles=lambda opening: opening.text.lstrip().startswith("<?xml"),
    parse=read_emtf_xml,
)
