"""`/stations` and `/data/tensor`: where soundings were made, and what their files held."""

from collections.abc import Callable
from typing import Any

import numpy as np

from emivert.model.result import Result
from emivert.model.sounding import station_reports
from emivert.model.stations import Station
from emivert.numerics.arrays import Array, ComplexArray

_PLACE = {"latitude": "degree_north", "longitude": "degree_east", "elevation": "m", "distance": "m"}
"""In the order of `Station`'s fields."""


def write_stations(group: Any, result: Result) -> None:
    import h5py

    reports = station_reports(result.data, result.predicted)
    group.index("station", len(reports))
    # Strings of one length have a checksum like any other array, which those of varying length lack.
    names = np.array([report.station.name.encode(errors="replace") for report in reports])
    group.variable("name", names.astype(h5py.string_dtype(length=names.itemsize)), "1", "station")
    for name, units in _PLACE.items():
        group.variable(name, [getattr(report.station, name) for report in reports], units, "station")
    group.variable("rms", [report.rms for report in reports], "1", "station")
    for name, units in ("split", "1"), ("skew", "degree"):
        group.variable(name, [getattr(report.dimensionality, name) for report in reports], units, "station")


def write_tensor(group: Any, tensor: ComplexArray, units: str) -> None:
    group.index("electric", 2)
    group.index("magnetic", 2)
    group.variable("tensor", tensor, units, "datum", "electric", "magnetic")


def read_stations(group: Any, array: Callable[..., Array]) -> tuple[Station, ...]:
    """`array` reads a dataset of numbers, and checks its shape."""
    names = [name.decode(errors="replace") for name in group["name"][()]]
    places = (array(group[name], len(names)).tolist() for name in _PLACE)
    return tuple(map(Station, names, *places))
