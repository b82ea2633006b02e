"""Soundings along a line: a layered earth under each station, on common layers.

No current flows from one column to the next. Only the regularizer ties neighbours, as in the laterally
constrained inversion of Auken and Christiansen (2004).
"""

from dataclasses import replace

import numpy as np

from emivert.model.errors import Mistake
from emivert.model.grid import Grid
from emivert.model.medium import Background, Material
from emivert.model.scene import Scene
from emivert.model.stations import NOMINAL_SPACING, some_of
from emivert.model.survey import Data, Survey
from emivert.model.units import LENGTH
from emivert.numerics.arrays import RealArray
from emivert.physics import layered1d

LATERAL_TIE = 0.25
"""The cost of a step between stations at the usual spacing, over that of one between layers. At 1 a fault or
a patchy cover is smeared along the line, and comes out worse than station by station."""


def suggest_layout(survey: Survey, data: Data | None, background: Background | None) -> tuple[Grid, Material]:
    """The layers of one sounding with all the data, and a column that reaches half way to each neighbour."""
    layers, material = layered1d.suggest_layout(survey, data, background)
    distance = np.unique([station.distance for station in survey.stations])
    first, *_, last = np.diff(distance)[[0, -1]] if len(distance) > 1 else [NOMINAL_SPACING] * 2
    padded = np.concatenate([[distance[0] - first], distance, [distance[-1] + last]])
    return Grid(GEOMETRY.axes, ((padded[:-1] + padded[1:]) / 2, *layers.edges)), material


def coupling(grid: Grid) -> tuple[RealArray, float]:
    """A tie is weaker the further its stations are apart, as the steps of a random walk are larger."""
    gap = np.diff(grid.centres[0])[:, None]
    return LATERAL_TIE * (np.median(gap) if len(gap) else 1) / gap, 1.0


def _mistakes(scene: Scene) -> list[Mistake]:
    found, (first, last) = layered1d.GEOMETRY.mistakes(scene), scene.grid.edges[0][[0, -1]]
    stations = scene.survey.stations
    if outside := [station.name for station in stations if not first <= station.distance <= last]:
        ends = " to ".join(LENGTH.format(station.distance) for station in (stations[0], stations[-1]))
        message = f"leaves out {some_of(outside)}; the stations stand from {ends}"
        found.append(Mistake("geometry.distance", message))
    return found


GEOMETRY = replace(
    layered1d.GEOMETRY,
    kind="section",
    axes=("distance", "depth"),
    station_axis="distance",
    gains=("station",),
    suggest_layout=suggest_layout,
    mistakes=_mistakes,
    banded_along="distance",
    coupling=coupling,
    picture="line",
)
