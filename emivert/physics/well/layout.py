"""How the work of a log is laid out: its rows, its radial modes, and batches of neighbouring readings."""

import math
from dataclasses import dataclass

import numpy as np

from emivert.model.errors import InputError
from emivert.model.grid import Grid
from emivert.model.medium import Background, Material
from emivert.model.scene import Scene
from emivert.model.sonde import Sonde
from emivert.model.survey import Data, Survey
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.physics.well.beds import HankelModes
from emivert.physics.well.zones import RadialModes

MAX_ROWS = 99_999
"""Of a grid that is chosen from the log: 15 km at the usual step of 6 in."""
REACH = 6.0
"""How far the Jacobian reaches beyond the coils, in their longest spacing. It leaves out at most 4 %."""
_BATCH_WITH_BEDS, _BATCH_WITH_ZONES = 256, 64
"""Readings at once. With zones they share one run of rows, which a large batch would make long."""
_MOST_ROWS_IN_A_SONDE = 40
"""Thinner rows show nothing more, and the cost grows with the square of their number."""
_LEAST_CONDUCTIVITY = 1e-3
"""S/m. A log that mostly reads less is mostly noise, and may have a median below zero."""


@dataclass(frozen=True, eq=False)
class Pass:
    """One sonde at some neighbouring depths, which are the rows `data` of the survey."""

    sonde: Sonde
    data: IndexArray
    depths: RealArray
    within: IndexArray
    """The first and the last row within reach of each depth, as (2, depths)."""
    margin: int
    """The most rows by which those lie beyond the coils."""


def suggest_layout(survey: Survey, data: Data | None, background: Background | None) -> tuple[Grid, Material]:
    """One zone, and a row from each logged depth to the next, in the median conductivity that was read.

    A bed's top can then be at a logged depth, where analysts pick it. The rows go on beyond the coils. With
    no data the end rows are infinite, so that they leave out no part of a target.
    """
    sondes, depths, background = survey.sondes, survey.position[:, 1], background or Background()
    steps = [np.diff(np.unique(depths[survey.source == index])) for index in range(len(sondes))]
    usual = [_usual_step(own) for own in steps if len(own)]
    step = min(usual, default=min(sonde.spacings.min() for sonde in sondes))
    longest = max(sonde.spacings.max() for sonde in sondes)
    height = step * math.ceil(longest / _MOST_ROWS_IN_A_SONDE / step)
    above = 1 + math.ceil(max(0, *(-sonde.extent[0] for sonde in sondes)) / height)
    below = 1 + math.ceil((np.ptp(depths) + max(0, *(sonde.extent[1] for sonde in sondes))) / height)
    if above + below > MAX_ROWS:
        raise InputError(
            f"the log runs from {depths.min():g} to {depths.max():g} m, which in rows of {height:.3g} m "
            f"is more than the limit of {MAX_ROWS:,} rows; take a part of it, with data.interval"
        )
    top, bottom = (round(depths.min() + height * rows, 9) for rows in (-above, below))
    edges = np.linspace(top, bottom, above + below + 1)
    zone = np.array([background.borehole.radius if background.borehole else 0, np.inf])
    if data is None:
        return Grid(("rho", "depth"), (zone, np.r_[-np.inf, edges[1:-1], np.inf])), background.material
    typical = max(float(np.median(data.observed.real)), _LEAST_CONDUCTIVITY)
    return Grid(("rho", "depth"), (zone, edges)), Material(conductivity=float(f"{typical:.3g}"))


def _usual_step(steps: RealArray) -> float:
    """The mean of those near the median, since a file's depths are rounded."""
    median = np.quantile(steps, 0.5, method="lower")
    return float(steps[np.abs(steps / median - 1) < 0.25].mean())


def coupling(grid: Grid) -> tuple[RealArray, float]:
    """A step in radius costs its row's height, and one in depth the narrowest zone's width, in every zone.

    A wide zone is then no stiffer in depth, and where the data do not reach it continues the beds within.
    """
    return (grid.widths[1] / grid.widths[0].min()) ** 2, 1.0


def local_error(survey: Survey, predicted: ComplexArray) -> RealArray:
    """What it costs that a bed's boundary lies inside a row, whose value is the mean of the two beds.

    The log has a kink where a coil crosses a boundary. A row as high as the step rounds it off by up to a
    quarter of the true second difference, which is at most the sum of three neighbouring predicted ones.
    """
    error, order = np.empty(len(survey)), survey.sequence
    bends = np.abs(np.diff(np.pad(predicted[order], 2, "edge"), 2))
    source = np.pad(survey.source[order], 2, "edge")
    error[order] = np.convolve(bends * (source[2:] == source[:-2]), np.ones(3) / 4, "valid")
    return error


def gaps(survey: Survey) -> RealArray:
    """The tops and bottoms, as (gaps, 2), of what lies between readings, a sonde's length from any."""
    depths, reach = np.unique(survey.position[:, 1]), max(sonde.spacings.max() for sonde in survey.sondes)
    return np.column_stack([depths[:-1] + reach, depths[1:] - reach])[np.diff(depths) > 2 * reach]


def row_edges(grid: Grid) -> RealArray:
    """The end rows continue for ever."""
    return np.concatenate([[-np.inf], grid.edges[1][1:-1], [np.inf]])


def zone_radii(scene: Scene) -> RealArray:
    """Where each zone starts. The first starts at the borehole's wall or, if there is none, on the axis."""
    hole = scene.background.borehole
    return np.append(hole.radius if hole else 0.0, scene.grid.edges[0][1:-1])


def radial_modes(scene: Scene) -> HankelModes | RadialModes:
    sondes, radii = scene.survey.sondes, zone_radii(scene)
    return RadialModes(sondes, radii) if radii.any() else HankelModes(sondes)


def passes_of(scene: Scene) -> list[Pass]:
    survey, edges, passes = scene.survey, row_edges(scene.grid), []
    batch = _BATCH_WITH_ZONES if zone_radii(scene).any() else _BATCH_WITH_BEDS
    by_depth = np.argsort(survey.position[:, 1], kind="stable")
    for index, sonde in enumerate(survey.sondes):
        offsets = np.repeat(sonde.extent, 2) + REACH * sonde.spacings.max() * np.array([-1, 0, 0, 1])
        own = by_depth[survey.source[by_depth] == index]
        for data in np.array_split(own, math.ceil(len(own) / batch)) if len(own) else ():
            depths = survey.position[data, 1]
            rows = np.searchsorted(edges, depths + offsets[:, None]) - 1
            passes.append(Pass(sonde, data, depths, rows[[0, 3]], int(np.diff(rows, axis=0)[[0, 2]].max())))
    return passes
