"""The stations of a line that is to be synthesised, which `receivers` places."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from emivert.model.errors import Mistake
from emivert.model.stations import MAX_STATIONS, Station
from emivert.model.survey import Survey
from emivert.physics.protocol import Geometry
from emivert.spec.limits import MAX_DATA
from emivert.spec.points import PointSet, locate
from emivert.spec.refusal import Refused, blaming
from emivert.spec.root import Spec


def line_of_stations(spec: Spec, geometry: Geometry, frequencies: Sequence[float]) -> Survey:
    """Every frequency at each station. They are named S1, S2, ... in order of distance. Raises `Refused`."""
    if not isinstance(spec.receivers, tuple | PointSet):
        raise Refused(Mistake("receivers", "must be the stations' points, each a distance and a depth of 0"))
    with blaming("receivers.file"):
        points = locate(spec.receivers, geometry.axes)
    distance = np.unique(points[:, 0])
    faults = {
        "stations stand on the surface, so every depth must be 0": points[:, 1].any(),
        "two stations are at the same distance": len(distance) < len(points),
        f"there are more stations than the limit of {MAX_STATIONS:,}": len(points) > MAX_STATIONS,
        f"they make more data than the limit of {MAX_DATA:,}": len(points) * len(frequencies) > MAX_DATA,
    }
    if found := [Mistake("receivers", fault) for fault, holds in faults.items() if holds]:
        raise Refused(*found)
    stations = tuple(Station(f"S{number}", distance=x) for number, x in enumerate(distance.tolist(), 1))
    survey = Survey.complete((), [np.array([[x, 0]]) for x in distance], frequencies)
    return replace(survey, stations=stations).select(np.argsort(survey.source, kind="stable"))
