"""The distance of each station along a line, and a warning for each whose place is in doubt."""

import logging
from collections.abc import Sequence

import numpy as np

from emivert.model.stations import NOMINAL_SPACING, Line, Station, some_of
from emivert.model.units import LENGTH
from emivert.numerics.arrays import RealArray

logger = logging.getLogger(__name__)

LEAST_SPACING = 1.0
"""In metres. Closer stations are moved this far apart, so that each has a column of the section."""
WIDEST_OFFSET = 0.1
"""Of the line's length. A road bends less than this, and a second line or a grid of stations lies further."""


def distances_of(stations: Sequence[Station]) -> RealArray:
    """In metres: as a table gives them, or from the coordinates, or else from the stations' order."""
    distance = np.array([station.distance for station in stations])
    if np.isnan(distance).any():
        distance = _projected(stations) if len(stations) > 1 else np.zeros(1)
    order = np.argsort(distance, kind="stable")
    if len(crowded := np.flatnonzero(np.diff(distance[order]) < LEAST_SPACING)):
        pairs = [f"{stations[order[n]].name} and {stations[order[n + 1]].name}" for n in crowded]
        logger.warning(
            "stations at the same distance along the line are put side by side: %s", some_of(pairs)
        )
        steps = LEAST_SPACING * np.arange(len(order))
        distance[order] = np.maximum.accumulate(distance[order] - steps) + steps
    return distance


def _projected(stations: Sequence[Station]) -> RealArray:
    located = np.flatnonzero([station.is_located for station in stations])
    line = Line.through([stations[n] for n in located.tolist()]) if len(located) > 1 else None
    names = some_of([station.name for station in stations if not station.is_located])
    if line is None or line.distance.max() < LEAST_SPACING:
        logger.warning(
            "%s, so all are placed in the order of their files, %s apart",
            f"there are no coordinates for {names}"
            if names
            else "the stations all have the same coordinates",
            LENGTH.format(NOMINAL_SPACING),
        )
        return NOMINAL_SPACING * np.arange(len(stations))

    _doubt_places([stations[n].name for n in located.tolist()], line)
    if names:
        logger.warning("there are no coordinates for %s; each is placed by its file's neighbours", names)
    index = np.arange(len(stations))
    step = np.copysign(line.distance.max(), line.distance[-1] - line.distance[0]) / np.ptp(located)
    distance = np.interp(index, located, line.distance) + step * (index - index.clip(*located[[0, -1]]))
    distance = (distance - distance.min()).round(2)
    logger.info(
        "the line runs %s towards %.0f° east of north, from %s to %s",
        *(LENGTH.format(distance.max()), round(line.azimuth) % 360),
        *(stations[distance.argmin()].name, stations[distance.argmax()].name),
    )
    return distance


def _doubt_places(names: list[str], line: Line) -> None:
    """A mistyped coordinate draws the line towards itself, so length is judged by the usual spacing."""
    places, place = np.unique((line.distance + 1j * line.offset).round(), return_inverse=True)
    nearest = np.array([np.partition(np.abs(places - each), 1)[1] for each in places])[place]
    # The spacing of a line that is dense in one part is that of its sparser half.
    length = len(places) * np.quantile(nearest, 0.75, method="lower")
    if (alone := nearest > length).any():
        far = [f"{names[n]} ({LENGTH.format(nearest[n])})" for n in np.flatnonzero(alone)]
        logger.warning(
            "far from every other station, and perhaps from the line: %s; check the coordinates", some_of(far)
        )
    elif (aside := np.abs(line.offset) > WIDEST_OFFSET * length).any():
        order = np.argsort(-np.abs(line.offset))[: aside.sum()]
        logger.warning(
            "far from the line that best fits the stations, though drawn on it: %s; "
            "check the coordinates, or give each line a spec of its own",
            some_of([f"{names[n]} ({LENGTH.format(abs(line.offset[n]))})" for n in order]),
        )
