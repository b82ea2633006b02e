"""The page of a line of soundings: resistivity against distance and depth, and how each station fares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D

from emivert.model.dimensionality import LARGE_SKEW, WIDE_SPLIT
from emivert.model.medium import Medium
from emivert.model.result import Result
from emivert.model.sounding import apparent_resistivity, depth_reached, phase, station_reports
from emivert.numerics.arrays import Array, RealArray
from emivert.plot import history, page
from emivert.plot.scales import Scale
from emivert.plot.sounding import DepthAxis, distance_unit

COLOURS = "RdYlBu"
"""Conductors are red and resistors blue, as is the custom."""
MOST_NAMES = 40
SECTION_HEIGHT, STRIP_HEIGHT = 3.4, 1.05
"""In inches."""


@dataclass(frozen=True)
class _Strip:
    """One figure for each station, as a stem from its ideal value."""

    label: str
    values: RealArray
    base: float
    limit: float
    """Where a line is drawn."""
    is_amiss: Array | bool = False


def figure(results: Sequence[Result], labels: Sequence[str]) -> Figure:
    first = results[0]
    sections, strips = _sections(results, labels), _strips(first) if len(results) == 1 else []
    heights = [*[SECTION_HEIGHT] * len(sections), *[STRIP_HEIGHT] * len(strips)]
    figure = page.page_of(results, labels, (14, max(sum(heights), 6.5)))
    halves = figure.add_gridspec(1, 2, width_ratios=[9.5, 4.5])
    column = (
        halves[0]
        .subgridspec(len(heights), 1, height_ratios=heights)
        .subplots(sharex=True, squeeze=False)[:, 0]
    )
    scale = _resistivity_scale([medium for _, _, medium in sections if medium])
    factor, unit = distance_unit([result.grid.edges[0] for result in results])
    for axes, (title, result, medium) in zip(column, sections, strict=False):
        axes.set_title(title)
        _draw_section(axes, result, medium, scale, factor)
    _name_stations(column[0], first, factor)
    distance = factor * np.array([station.distance for station in first.data.survey.stations])
    for axes, strip in zip(column[len(sections) :], strips, strict=True):
        _draw_strip(axes, distance, strip)
    column[-1].set_xlabel(f"distance ({unit})")
    _draw_charts(figure, halves[1], results, labels, scale)
    return figure


def _sections(results: Sequence[Result], labels: Sequence[str]) -> list[tuple[str, Result, Medium | None]]:
    """Each result's answer, and then the first truth."""
    found, inverted = [], [result for result in results if result.command == "invert"]
    for result, label in zip(results, labels, strict=True):
        title, medium = ("Model", result.model) if result in inverted else ("Target", result.target)
        title = page.caption(result, label) if len(results) > 1 else title
        found.append(
            (title + ", faded below the depth of investigation" * (medium is result.model), result, medium)
        )
    return found + [("Truth", result, result.target) for result in inverted if result.target][:1]


def _resistivity_scale(media: Sequence[Medium]) -> Scale:
    """At least a decade, so that a uniform earth looks uniform. A few wild cells run off its ends."""
    conductivity = np.concatenate([np.empty(0), *(medium.conductivity.ravel() for medium in media)])
    values = 1 / conductivity[conductivity > 0] if np.any(conductivity > 0) else np.ones(1)
    low, high = np.quantile(values, [0.002, 0.998])
    margin = max(1.0, math.sqrt(10 * low / high))
    return Scale("resistivity (Ω·m)", COLOURS, LogNorm(low / margin, high * margin), "both")


def _draw_section(axes: Axes, result: Result, medium: Medium | None, scale: Scale, factor: float) -> None:
    if medium is None:
        axes.text(0.5, 0.5, "no model", color=page.GREY, ha="center", transform=axes.transAxes)
        return
    depth, across = DepthAxis.of([result.grid]), factor * result.grid.edges[0]
    resistivity = 1 / np.maximum(medium.conductivity, 1e-30)
    look: page.Look = {"cmap": scale.colours, "norm": scale.norm, "rasterized": True}
    axes.pcolormesh(across, depth.edges(result.grid), resistivity.T, **look)
    if medium is result.model:
        reach = depth.factor * depth_reached(result.grid, medium, result.data)
        steps = across.repeat(2)[1:-1], np.maximum(reach, depth.factor * depth.top).repeat(2)
        axes.fill_between(*steps, depth.factor * depth.bottom, color="white", alpha=0.7, linewidth=0)
        axes.plot(*steps, color=page.GREY, linewidth=0.9, linestyle="--")
    depth.apply(axes)
    axes.set_xlim(across[0], across[-1])
    axes.grid(False)
    scale.draw(axes, width=0.02)


def _name_stations(axes: Axes, result: Result, factor: float) -> None:
    """Every station has a mark, and a name unless it would overlap the one before."""
    stations = result.data.survey.stations
    distance = factor * np.array([station.distance for station in stations])
    marks: page.Look = {"color": page.INK, "markersize": 5 if len(stations) <= MOST_NAMES else 2}
    axes.plot(
        distance, np.ones(len(distance)), "v", transform=axes.get_xaxis_transform(), clip_on=False, **marks
    )
    room, named = factor * np.ptp(result.grid.edges[0]) / (1.25 * MOST_NAMES), [0]
    for number in range(1, len(stations)):
        if distance[number] - distance[named[-1]] >= room:
            named.append(number)
    names = [page.printable(stations[number].name[:16]) for number in named]
    is_level = np.diff(distance[named]).min(initial=np.inf) > 0.6 * room * max(map(len, names))
    top = axes.secondary_xaxis("top")
    top.set_xticks(distance[named], names, rotation=0 if is_level else 90, color=page.INK)
    top.tick_params(length=0, pad=6)


def _strips(result: Result) -> list[_Strip]:
    reports = station_reports(result.data, result.predicted, result.gain)
    rms, shift = (np.array([getattr(report, name) for report in reports]) for name in ("rms", "shift"))
    split, is_split, skew, is_skewed = (
        np.array([getattr(report.dimensionality, name) for report in reports])
        for name in ("split", "is_split", "skew", "is_skewed")
    )
    strips = [
        _Strip("RMS", rms, 0, 1),
        _Strip("static\nshift", shift, 1, 1),
        _Strip("split of\nthe modes", split, 1, WIDE_SPLIT, is_split),
        _Strip("skew (°)", skew, 0, LARGE_SKEW, is_skewed),
    ]
    return [strip for strip in strips if np.isfinite(strip.values).any()]


def _draw_strip(axes: Axes, distance: RealArray, strip: _Strip) -> None:
    colours = np.where(np.broadcast_to(strip.is_amiss, distance.shape), page.ALARM, page.BLUE).tolist()
    size = min(1.0, MOST_NAMES / len(distance))
    axes.axhline(strip.limit, color=page.GREY, linewidth=0.9, linestyle="--")
    axes.vlines(distance, strip.base, strip.values, colors=colours, linewidth=max(2 * size, 0.5))
    axes.scatter(distance, strip.values, s=20 * size, c=colours, zorder=3)
    axes.set_ylabel(strip.label)
    axes.margins(y=0.15)
    if strip.base:
        page.logarithmic(axes, "y")
        ends = np.nanmin([*strip.values, strip.base]), np.nanmax([*strip.values, strip.limit])
        axes.set_yticks(sorted({float(f"{value:.2g}") for value in (*ends, strip.base)}))


def _draw_charts(
    figure: Figure, place: SubplotSpec, results: Sequence[Result], labels: Sequence[str], scale: Scale
) -> None:
    """The data against distance and period, and the history."""
    first, data = results[0], results[0].data
    if len(results) > 1:
        measures = history.known_measures(results)
        cells = place.subgridspec(max(len(measures), 2), 1)
        for row, measure in enumerate(measures):
            history.draw_several(axes := figure.add_subplot(cells[row]), results, measure)
            keys = [Line2D([], [], **page.line_look(index)) for index in range(len(results))]
            axes.legend(keys, list(map(page.caption, results, labels)))
        return
    resistivity = apparent_resistivity(data.survey.frequency, data.observed)
    charts = [("Apparent resistivity", resistivity, Scale("ρₐ (Ω·m)", COLOURS, scale.norm, "both"))]
    if first.predicted is None:
        charts.append(("Phase", phase(data.observed), Scale("φ (°)", f"{COLOURS}_r", Normalize(0, 90))))
    else:
        error, label, top = (
            (data.error, "errors", 4) if data.has_errors else (abs(data.observed) / 100, "%", 20)
        )
        left = np.abs(data.observed - first.predicted) / error
        charts.append(("Residual", left, Scale(f"|residual| ({label})", "magma_r", Normalize(0, top), "max")))
    cells = place.subgridspec(len(charts) + bool(first.history), 1)
    for row, (title, values, colours) in enumerate(charts):
        axes = figure.add_subplot(cells[row], title=title)
        _draw_pseudosection(axes, first, values, colours)
    if first.history:
        history.draw_one(figure.add_subplot(cells[-1]), first)


def _draw_pseudosection(axes: Axes, result: Result, values: RealArray, scale: Scale) -> None:
    """A tile for each datum, since stations may differ in their periods."""
    survey, (factor, unit) = result.data.survey, distance_unit([result.grid.edges[0]])
    height = np.empty((len(survey), 1))
    for station in np.unique(survey.source):
        rows = survey.source == station
        steps = np.diff(np.log(np.unique(survey.frequency[rows])))
        height[rows] = np.exp(np.median(steps) / 2 if len(steps) else 0.5)
    column = result.grid.cells_at(survey.position)[0]
    across = factor * result.grid.edges[0][column[:, None] + [0, 1, 1, 0]]
    corners = np.stack([across, height ** np.array([-1, -1, 1, 1]) / survey.frequency[:, None]], axis=-1)
    look: page.Look = {"cmap": scale.colours, "norm": scale.norm, "edgecolors": "face", "linewidths": 0.2}
    axes.add_collection(PolyCollection(list(corners), array=values, rasterized=True, **look))
    axes.margins(0)
    page.logarithmic(axes, "y")
    axes.invert_yaxis()
    axes.grid(False)
    axes.set(xlabel=f"distance ({unit})", ylabel="period (s)")
    scale.draw(axes)
