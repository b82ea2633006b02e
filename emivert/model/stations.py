"""The stations of a magnetotelluric survey, and the straight line that best fits them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from emivert.numerics.arrays import RealArray

EQUATORIAL_RADIUS, FLATTENING = 6_378_137.0, 1 / 298.257223563
"""Of the WGS 84 ellipsoid; the radius is in metres."""
NOMINAL_SPACING = 1000.0
"""In metres, between stations that have no coordinates."""
MAX_STATIONS = 5000
_MOST_NAMED = 12


@dataclass(frozen=True)
class Station:
    """Latitude and longitude are in degrees north and east, the elevation in metres. NaN is unknown."""

    name: str
    latitude: float = math.nan
    longitude: float = math.nan
    elevation: float = math.nan
    distance: float = math.nan
    """Along its line, in metres."""

    @property
    def is_located(self) -> bool:
        return math.isfinite(self.latitude) and math.isfinite(self.longitude)


def some_of(names: Sequence[str]) -> str:
    """A list for a message, cut short if it is long."""
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


@dataclass(frozen=True, eq=False)
class Line:
    """Where stations lie, in metres, relative to the line with the least sum of squared offsets.

    Distance starts at 0. It grows eastwards or, on a line nearer north-south than east-west, northwards.
    """

    distance: RealArray
    offset: RealArray
    azimuth: float
    """Of growing distance, in degrees east of north."""

    @classmethod
    def through(cls, stations: Sequence[Station]) -> Self:
        """Every station must be located."""
        points = _on_a_map(stations)
        along = np.linalg.eigh(points.T @ points)[1][:, -1]
        east, north = along * np.sign(along[np.abs(along).argmax()])
        distance = points @ [east, north]
        return cls(distance - distance.min(), points @ [north, -east], math.degrees(math.atan2(east, north)))


def _on_a_map(stations: Sequence[Station]) -> RealArray:
    """Metres east and north of the stations' centre, as (stations, 2), on the plane that is level there.

    The 180th meridian and the poles need no care. A line of 1000 km comes out 0.1 % too short.
    """
    latitude, longitude = np.radians([(station.latitude, station.longitude) for station in stations]).T
    up = np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )
    squashed = (1 - FLATTENING) ** 2
    radius = EQUATORIAL_RADIUS / np.sqrt(1 - (1 - squashed) * up[:, 2:] ** 2)
    points = radius * up * [1, 1, squashed]
    x, y, z = up.mean(axis=0)
    meridian, parallel = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    east = np.array([-math.sin(meridian), math.cos(meridian), 0])
    north = np.array([*(-math.sin(parallel) * np.array([east[1], -east[0]])), math.cos(parallel)])
    return (points - points.mean(axis=0)) @ np.column_stack([east, north])
