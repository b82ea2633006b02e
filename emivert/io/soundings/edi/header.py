"""What an EDI file says of its station, and of how its impedances are meant.

The standard has them in (mV/km)/nT under exp(+iωt). Some programs depart from that, and say so.
"""

import math
import re

import numpy as np

from emivert.io.formats import ENGINEERS, OURS
from emivert.io.soundings.edi.blocks import EdiFile
from emivert.io.soundings.impedance_units import FIELD_UNIT
from emivert.io.soundings.sounding import Sounding, square_axes, station_at
from emivert.io.text import parse_number
from emivert.model.stations import Station
from emivert.model.units import LENGTH
from emivert.numerics.arrays import ComplexArray, RealArray

_DEGREES = re.compile(
    r"([-+]?)\s*([0-9][0-9.,]*(?:E[-+]?[0-9]+)?)(?::([0-9.,]+))?(?::([0-9.,]+))?\s*([NSEW]?)"
)


def sounding_of(
    file: EdiFile,
    frequency: RealArray,
    impedance: ComplexArray,
    covariance: RealArray,
    rotation: RealArray,
    place: str,
) -> Sounding:
    """Where `rotation` is NaN the axes are those of the measurement, with x along Hx."""
    notes = [
        block.phrase(r"(?:[\w.]{0,40}\.)?SIGN_?CONVENTION") for block in file.all("HEAD") + file.all("INFO")
    ]
    return Sounding(
        path=file.path,
        station=_station(file),
        frequency=frequency,
        impedance=impedance,
        covariance=covariance,
        azimuths=square_axes(np.where(np.isnan(rotation), _azimuth_of_hx(file), rotation)),
        unit=_unit(file),
        convention=OURS
        if any(re.match(r"(exp|e\^?)?[\s({]*[-−]", note, re.I) for note in notes)
        else ENGINEERS,
        place=place,
    )


def _first(file: EdiFile, *places: tuple[str, str]) -> str:
    """The first value that is given, among (block, key) pairs."""
    values = (block.phrase(key) for name, key in places for block in file.all(name))
    return next(filter(None, values), "")


def _unit(file: EdiFile) -> str:
    """The standard's UNITS is that of the elevation, but many programs put the impedances' there."""
    places = (
        ("ZXYR", "UNITS?"),
        ("=MTSECT", "UNITS?"),
        ("HEAD", "UNITS?"),
        ("INFO", r"transfer_function\.units"),
    )
    stated = (_first(file, place).partition("//")[0].strip(" '") for place in places)
    is_blank = ("", "none", "unknown")
    return next((u for u in stated if u.lower() not in is_blank and not LENGTH.find(u.lower())), FIELD_UNIT)


def _azimuth_of_hx(file: EdiFile) -> float:
    """0 if the file gives none, or says that its impedances are turned to the north."""
    if _first(file, ("ZXYR", "ROT"), ("RHOXY", "ROT")).upper().startswith("NORTH"):
        return 0.0
    coils = (block for block in file.all("HMEAS") if (block.option("CHTYPE") or "").upper() == "HX")
    return next((_number(coil.option("AZM") or "0") for coil in coils), 0.0)


def _station(file: EdiFile) -> Station:
    """A place that cannot be read is unknown, since one station's inversion does not need it."""
    name = (
        _first(file, ("HEAD", "DATAID"), ("=MTSECT", "SECTID"), ("=SPECTRASECT", "SECTID")) or file.path.stem
    )
    stations = []
    for block, prefix in ("HEAD", ""), ("=DEFINEMEAS", "REF"):
        latitude, longitude, elevation = (
            _first(file, (block, prefix + key))
            for key in ("LAT(?:ITUDE)?", "LON(?:G|GITUDE)?", "ELEV(?:ATION)?")
        )
        metres = float(LENGTH.find(_first(file, (block, "UNITS")).lower()) or 1)
        stations.append(
            station_at(name, _degrees(latitude), _degrees(longitude), metres * _number(elevation))
        )
    return next((station for station in stations if station.is_located), stations[0])


def _degrees(text: str) -> float:
    """From `-30.93`, `-30:55:49.0` or `30:55:49.0S`."""
    if not (found := _DEGREES.fullmatch(text.upper().replace("−", "-"))):
        return math.nan
    size = sum(_number(part or "0") / 60**power for power, part in enumerate(found.groups()[1:4]))
    return -size if found[1] == "-" or found[5] in ("S", "W") else size


def _number(text: str) -> float:
    try:
        return parse_number(text)
    except ValueError:
        return math.nan
