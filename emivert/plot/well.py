"""The page of a well log: tracks side by side, with depth down the page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from emivert.model.result import Result
from emivert.model.survey import Data, Survey
from emivert.model.units import LENGTH
from emivert.numerics.arrays import Array, RealArray
from emivert.physics.well.layout import gaps
from emivert.plot import history, page

HEIGHT = 9.5
TRUTH: page.Look = {"color": page.INK, "linewidth": 1.0, "linestyle": "--"}
VEIL: page.Look = {"color": page.PALE, "alpha": 0.8, "linewidth": 0, "zorder": 6}
SONDE_COLOURS = (page.GREEN, "#CC79A7", "#E69F00", "#6B4C9A", "#8C6D31", "#56B4E9")
RESISTIVITIES = 1e-3, 1e5
"""Ω·m beyond which a track does not reach; an insulator runs off it."""
WIDEST_RESIDUAL = 8.0
"""In errors. A larger one is drawn at the track's edge."""


@dataclass(frozen=True)
class Depths:
    """The part of the well that is drawn, in metres, and the log's own unit."""

    top: float
    bottom: float
    unit: str

    @classmethod
    def of(cls, surveys: Sequence[Survey]) -> "Depths":
        logged = np.concatenate([survey.position[:, 1] for survey in surveys])
        sondes = surveys[0].sondes
        margin = max(sonde.spacings.max() for sonde in sondes)
        return cls(logged.min() - margin, logged.max() + margin, sondes[0].recording.depth_unit)

    def shown(self, metres: Any) -> RealArray:
        return np.clip(metres, self.top, self.bottom) / float(LENGTH.factor(self.unit))

    def steps(self, result: Result) -> RealArray:
        """Each row's top and bottom. The end rows continue for ever."""
        return self.shown(np.r_[-np.inf, result.grid.edges[1][1:-1].repeat(2), np.inf])


def figure(results: Sequence[Result], labels: Sequence[str]) -> Figure:
    first, depths = results[0], Depths.of([result.data.survey for result in results])
    is_alone = len(results) == 1
    has_x = first.data.is_real is None or not first.data.is_real.all()
    has_zones = first.grid.shape[0] > 1 and (first.model or first.target) is not None
    widths = {"resistivity": 5.0}
    if is_alone:
        widths |= {"zones": 2.2 * has_zones, "R": 2.6, "X": 1.8 * has_x}
        widths["residual"] = 1.5 * (first.predicted is not None)
    widths = {name: width for name, width in widths.items() if width}
    charts = history.known_measures(results)[: 1 if is_alone else 2]
    layout: Any = [[*widths, *[chart] * bool(charts)] for chart in [*charts, ".", ".", "."][:3]]
    ratios = [*widths.values(), *[2.7] * bool(charts)]
    figure = page.page_of(results, labels, (sum(ratios) + 0.6, HEIGHT))
    axes = figure.subplot_mosaic(layout, width_ratios=ratios)

    names = [page.caption(*pair) for pair in zip(results, labels, strict=True)]
    _draw_resistivity(axes["resistivity"], results, names, depths)
    tracks: dict[str, Callable[[Axes, Result, Depths], None]] = {
        "zones": _draw_zones,
        "R": _draw_in_phase,
        "X": _draw_quadrature,
        "residual": _draw_residual,
    }
    for name in list(widths)[1:]:
        tracks[name](axes[name], first, depths)
        axes[name].sharey(axes["resistivity"])
        axes[name].tick_params(labelleft=False)
    for chart in charts:
        if is_alone:
            history.draw_one(axes[chart], first)
        else:
            history.draw_several(axes[chart], results, chart)
    return figure


def _draw_resistivity(axes: Axes, results: Sequence[Result], names: Sequence[str], depths: Depths) -> None:
    """The readings and the truth of the first result, and the answer of each."""
    first = results[0]
    draw_readings(axes, first.data, depths)
    for index, (result, name) in enumerate(zip(results, names, strict=True)):
        answer = result.target if result.command == "forward" else result.model
        zones = [(-1, name, page.line_look(index))]
        if len(results) == 1:
            zones = [(0, "Rxo", page.line_look(1)), (-1, "Rt", page.line_look(0))][-result.grid.shape[0] :]
        for zone, label, look in zones if answer else ():
            assert answer is not None
            axes.plot(
                _stepped(answer.conductivity[zone]), depths.steps(result), label=label, zorder=4, **look
            )
    if first.target and first.command == "invert":
        for zone, label, dashes in [(-1, "true Rt", "--"), (0, "true Rxo", ":")][: first.grid.shape[0]]:
            look = TRUTH | {"linestyle": dashes, "label": label, "zorder": 5}
            axes.plot(_stepped(first.target.conductivity[zone]), depths.steps(first), **look)
    if len(results) == 1:
        _draw_belief(axes, first, depths)
    finish_resistivity(axes, depths, "Readings and beds")


def draw_readings(axes: Axes, data: Data, depths: Depths) -> None:
    """As apparent resistivities, boosted if their curves were. One within its error of zero is left out."""
    for index, sonde in enumerate(data.survey.sondes):
        own, at = _readings(data.survey, index, depths)
        read = sonde.as_recorded(np.where(own >= 0, data.observed.real[own], np.nan))
        look: page.Look = {"color": _colour(index), "linewidth": 0.9, "label": page.legend_entry(sonde.name)}
        axes.plot(np.where(read > data.error[own], _resistivity(read), np.nan), at, **look)


def finish_resistivity(axes: Axes, depths: Depths, title: str) -> None:
    """The track spans its curves, however wide a band may be."""
    drawn = np.concatenate([np.asarray(line.get_xdata()) for line in axes.lines])
    low, high = (np.nanmin(drawn), np.nanmax(drawn)) if np.isfinite(drawn).any() else RESISTIVITIES
    margin = max(1.6, np.sqrt(10 * low / high))
    axes.set(xlim=(low / margin, high * margin), xscale="log", xlabel="resistivity (Ω·m)", title=title)
    axes.set(ylim=depths.shown([depths.bottom, depths.top]), ylabel=f"depth ({depths.unit})")
    page.log_ticks(axes.xaxis)
    axes.grid(which="minor", axis="x", color="#F3F3F3")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.06), ncols=4, columnspacing=1.2)


def _draw_belief(axes: Axes, result: Result, depths: Depths) -> None:
    """The band about the answer, and a veil over the gaps and the ends, of which the data say little."""
    appraisal, edges = result.appraisal, result.grid.finite_edges[1]
    if not (appraisal and result.model and "conductivity" in appraisal.std):
        return
    for zone, colour in [(-1, page.BLUE), (0, page.ORANGE)][: result.grid.shape[0]]:
        high, low = (_stepped(end[zone]) for end in appraisal.band(result.model))
        label = "± 2 std" if zone else None
        axes.fill_betweenx(depths.steps(result), low, high, color=colour, alpha=0.2, linewidth=0, label=label)
    by_row = appraisal.resolution.sum(axis=0)
    bottom = replace(appraisal, resolution=by_row).depth_of_investigation(edges)
    top = -replace(appraisal, resolution=by_row[::-1]).depth_of_investigation(-edges[::-1])
    # Where an end row is well known, so is all that it stands for.
    unseen = [(depths.top, float(top))] if top > edges[1] else []
    unseen += [(float(bottom), depths.bottom)] if bottom < edges[-2] else []
    for count, span in enumerate([*unseen, *gaps(result.data.survey)]):
        label = None if count else "beyond the data"
        axes.axhspan(*depths.shown(span), label=label, **VEIL)


def _draw_zones(axes: Axes, result: Result, depths: Depths) -> None:
    """The model against radius, veiled beyond where the data decide it over the length of a sonde."""
    answer = result.target if result.command == "forward" else result.model
    assert answer is not None
    radii, steps = result.grid.finite_edges[0], depths.steps(result)
    resistivity = _resistivity(answer.conductivity)
    scale = LogNorm(resistivity.min() / 1.05, resistivity.max() * 1.05)
    edges = np.append(steps[::2], steps[-1])
    mesh = axes.pcolormesh(radii, edges, resistivity.T, norm=scale, cmap="cividis", rasterized=True)
    bar = axes.figure.colorbar(mesh, axes.inset_axes((0, -0.085, 1, 0.012)), location="bottom", label="Ω·m")
    page.log_ticks(bar.ax.xaxis)
    axes.set(title="Zones", xlabel="radius (m)")
    if radii[-1] > 20 * radii[0] > 0:
        page.logarithmic(axes, "x")
    axes.grid(False)
    if result.appraisal:
        centres, half = result.grid.centres[1], max(s.spacings.max() for s in result.data.survey.sondes) / 2
        summed = np.pad(result.appraisal.resolution, [(0, 0), (1, 0)]).cumsum(axis=1)
        above, below = (summed[:, np.searchsorted(centres, centres + end)] for end in (-half, half))
        reach = replace(result.appraisal, resolution=below - above).depth_of_investigation(radii, axis=0)
        axes.fill_betweenx(steps, np.where(reach < radii[-2], reach, radii[-1]).repeat(2), radii[-1], **VEIL)


def _draw_in_phase(axes: Axes, result: Result, depths: Depths) -> None:
    _draw_fit(axes, result, depths, "R", result.data.observed.real, np.real)
    if result.predicted is not None:
        (dots,), (line,) = axes.plot([], "o", color=page.GREY, markersize=2), axes.plot([], color=page.GREY)
        axes.legend([dots, line], ["observed", "predicted"], loc="upper center", bbox_to_anchor=(0.5, -0.06))


def _draw_quadrature(axes: Axes, result: Result, depths: Depths) -> None:
    data = result.data
    observed = (
        data.observed.imag if data.is_real is None else np.where(data.is_real, np.nan, data.observed.imag)
    )
    _draw_fit(axes, result, depths, "X", observed, np.imag)


def _draw_fit(
    axes: Axes, result: Result, depths: Depths, name: str, observed: RealArray, part: Callable[[Array], Array]
) -> None:
    for index in range(len(result.data.survey.sondes)):
        own, at = _readings(result.data.survey, index, depths)
        scale = np.where((own >= 0) & np.isfinite(observed[own]), 1e3, np.nan)
        if result.predicted is not None:
            axes.plot(scale * observed[own], at, "o", color=_colour(index), markersize=2, markeredgewidth=0)
        curve = observed if result.predicted is None else part(result.predicted)
        axes.plot(scale * curve[own], at, color=_colour(index), linewidth=0.8)
    axes.set(title=f"{name} signal", xlabel="mS/m")
    axes.xaxis.set_major_locator(MaxNLocator(3))


def _draw_residual(axes: Axes, result: Result, depths: Depths) -> None:
    """That of R, in errors if they are known. A cross marks a reading that was set aside."""
    data = result.data
    assert result.predicted is not None
    scale = data.error if data.has_errors else np.abs(data.observed) / 100
    residual = ((data.observed - result.predicted).real / scale).clip(-WIDEST_RESIDUAL, WIDEST_RESIDUAL)
    at = depths.shown(data.survey.position[:, 1])
    axes.scatter(
        residual, at, 4, [_colour(index) for index in data.survey.source], linewidths=0, clip_on=False
    )
    if data.weight is not None:
        aside = data.weight < 1
        axes.plot(residual[aside], at[aside], "x", color=page.ALARM, clip_on=False)
    if data.has_errors:
        axes.axvspan(-1, 1, color="#F2F2F2", zorder=0)
    widest = max(3, np.nanmax(np.abs(residual), initial=0))
    axes.set(title="Residual of R", xlabel="errors" if data.has_errors else "%", xlim=(-widest, widest))


def _readings(survey: Survey, sonde: int, depths: Depths) -> tuple[Array, RealArray]:
    """A sonde's rows of the data from the top down, with -1 in each gap, and where each is drawn."""
    rows = np.flatnonzero(survey.source == sonde)
    rows = rows[np.argsort(survey.position[rows, 1])]
    steps = np.diff(survey.position[rows, 1])
    rows = np.insert(rows, np.flatnonzero(steps > 1.5 * np.median(steps)) + 1, -1) if len(steps) else rows
    return rows, depths.shown(survey.position[rows, 1])


def _colour(sonde: int) -> str:
    return SONDE_COLOURS[sonde % len(SONDE_COLOURS)]


def _resistivity(conductivity: RealArray) -> RealArray:
    return 1 / conductivity.clip(1 / RESISTIVITIES[1], 1 / RESISTIVITIES[0])


def _stepped(conductivity: RealArray) -> RealArray:
    return _resistivity(conductivity).repeat(2)
