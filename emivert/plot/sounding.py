"""The page of one or more soundings: apparent resistivity and phase against period, beside the profile."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from emivert.model.grid import Grid
from emivert.model.medium import Medium
from emivert.model.result import Result
from emivert.model.sounding import apparent_resistivity, curve_errors, phase, station_reports
from emivert.model.survey import Data
from emivert.model.units import TIME
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.plot import history, page

TRUTH = {"color": page.INK, "linewidth": 1.2, "linestyle": "--"}
MOST_NAMES = 24
WIDEST_SPAN = 1e4
"""How far beyond its median a profile's axis reaches; an insulator runs off it."""


@dataclass(frozen=True)
class DepthAxis:
    """Depth downwards from `top` to `bottom`, in metres. It is logarithmic if the layers thicken much."""

    top: float
    bottom: float
    factor: float
    unit: str

    @classmethod
    def of(cls, grids: Sequence[Grid]) -> Self:
        edges = [grid.edges[-1] for grid in grids]
        is_stretched = any(len(each) > 11 and np.ptp(np.log10(np.diff(each))) > 1 for each in edges)
        top = min(each[1] for each in edges) / 2 if is_stretched else 0
        return cls(top, max(each[-1] for each in edges), *distance_unit(edges))

    def edges(self, grid: Grid) -> RealArray:
        """The layers' edges as they are drawn."""
        return self.factor * np.concatenate([[self.top], grid.edges[-1][1:-1], [self.bottom]])

    def apply(self, axes: Axes) -> None:
        if self.top:
            page.logarithmic(axes, "y")
        axes.set(ylim=(self.bottom * self.factor, self.top * self.factor), ylabel=f"depth ({self.unit})")


def distance_unit(edges: Sequence[RealArray]) -> tuple[float, str]:
    """The factor from metres to the unit that suits these edges, and its name."""
    return (1e-3, "km") if max(np.abs(each).max() for each in edges) > 1e4 else (1, "m")


def figure(results: Sequence[Result], labels: Sequence[str]) -> Figure:
    first = results[0]
    charts = _charts(results)
    widths = [5.2, 3.8, 3.4][: 3 if charts else 2]
    figure = page.page_of(results, labels, (sum(widths), 5.8))
    layout: Any = [["resistivity", "profile", *charts[:1]], ["phase", "profile", *charts[-1:]]]
    axes = figure.subplot_mosaic(layout, width_ratios=widths)
    _draw_curves(axes["resistivity"], axes["phase"], results)
    names = [page.caption(*pair) for pair in zip(results, labels, strict=True)]
    draw_profiles(axes["profile"], results, names if len(results) > 1 else ["model"])
    axes["profile"].set_title("Profile")
    for chart in charts:
        if chart == "history":
            history.draw_one(axes[chart], first)
        elif chart == "field":
            _draw_field(axes[chart], axes["profile"], first)
        else:
            history.draw_several(axes[chart], results, chart)
    return figure


def _charts(results: Sequence[Result]) -> list[str]:
    """What the last column shows."""
    if len(results) > 1:
        return history.known_measures(results)
    return ["history"] if results[0].command == "invert" else ["field"] * (results[0].fields is not None)


def _draw_field(axes: Axes, profile: Axes, result: Result) -> None:
    """How deep a few of the periods reach."""
    assert result.fields is not None
    frequencies, moduli = result.data.survey.frequencies, np.abs(result.fields[:, 0])
    factor, _ = distance_unit(result.grid.edges)
    picks = np.argsort(-frequencies)[np.unique(np.linspace(0, len(frequencies) - 1, 5).round().astype(int))]
    for index, pick in enumerate(picks):
        label = TIME.format(1 / frequencies[pick])
        axes.plot(
            moduli[pick] / moduli[pick, 0],
            result.grid.centres[0] * factor,
            label=label,
            **page.line_look(index),
        )
    axes.sharey(profile)
    axes.set(title="Field", xlabel="|E|, relative to the top layer")
    axes.legend(title="period", loc="lower left", bbox_to_anchor=(0.06, 0))


def _draw_curves(upper: Axes, lower: Axes, results: Sequence[Result]) -> None:
    upper.set_title("Apparent resistivity")
    lower.set_title("Phase")
    if not any(len(result.data.observed) for result in results):
        for axes in upper, lower:
            page.vacant(axes, "no data")
        return
    shared = all(np.array_equal(result.data.observed, results[0].data.observed) for result in results)
    bars = []
    for index, result in enumerate(results):
        look = page.line_look(index)
        if len(result.data.observed) and (index == 0 or not shared):
            bars.append((result.data, page.INK if shared else look["color"]))
            _draw_pair(
                upper,
                lower,
                result.data,
                result.data.observed,
                color=bars[-1][1],
                marker="o",
                ls="",
                ms=3.5,
                zorder=3,
            )
        if result.predicted is not None:
            _draw_pair(upper, lower, result.data, result.predicted, zorder=4, **look)
    keys = _draw_tensor_and_outliers(upper, lower, results[0].data) if shared else []
    lower.sharex(upper)
    page.logarithmic(upper, "x")
    page.logarithmic(upper, "y")
    # The limits are fixed before the bars are drawn, so that one wild error cannot flatten the curves.
    low, high = upper.get_ylim()
    margin = max(1.2, np.sqrt(10 * low / high))
    upper.set(ylim=(low / margin, high * margin), ylabel="ρₐ (Ω·m)")
    low, high = lower.get_ylim()
    lower.set(ylim=(min(0, low), max(90, high)), xlabel="period (s)", ylabel="φ (°)")
    lower.yaxis.set_major_locator(MaxNLocator(6, steps=[1.5, 3, 4.5, 9]))
    for data, colour in bars:
        _draw_errors(upper, lower, data, colour)
    upper.tick_params(labelbottom=False)
    if any(result.predicted is not None for result in results):
        colour = page.BLUE if len(results) == 1 else page.GREY
        dots = Line2D([], [], color=page.INK, marker="o", markersize=3.5, linestyle="", label="observed")
        upper.legend(handles=[dots, Line2D([], [], color=colour, label="predicted"), *keys])


def _draw_tensor_and_outliers(upper: Axes, lower: Axes, data: Data) -> list[Line2D]:
    """Both modes, the signs of an earth that is not layered, and the data set aside. Returns their keys."""
    keys, marks = [], []
    if data.tensor is not None:
        for name, impedance, colour, marker in (
            ("xy", data.tensor[:, 0, 1], page.ORANGE, "^"),
            ("yx", -data.tensor[:, 1, 0], page.GREEN, "v"),
        ):
            if np.isfinite(impedance).any() and not np.allclose(impedance, data.observed, 1e-3, 0):
                marks.append((data, impedance, {"label": name, "color": colour, "marker": marker, "ms": 4}))
    if (aside := data.trust < 1).any():
        look = {"label": "set aside", "color": page.ALARM, "marker": "o", "ms": 9}
        marks.append((data.select(aside), data.observed[aside], look))
    for rows, impedance, look in marks:
        _draw_pair(upper, lower, rows, impedance, ls="", mfc="none", mew=0.8, **look)
        keys.append(upper.lines[-1])
    for signs in (report.dimensionality for report in station_reports(data)):
        if np.isfinite(signs.split):
            words = "not layered: " * bool(signs.signs()) + f"split {signs.split:.3g}"
            words += f", skew {signs.skew:.1f}°" * bool(np.isfinite(signs.skew))
            upper.set_title(words, loc="right", size=9, color=page.ALARM if signs.signs() else page.GREY)
    return keys


def _draw_pair(upper: Axes, lower: Axes, data: Data, impedance: ComplexArray, **look: Any) -> None:
    order = np.argsort(data.survey.frequency)
    frequency, impedance = data.survey.frequency[order], impedance[order]
    upper.plot(1 / frequency, apparent_resistivity(frequency, impedance), **look)
    lower.plot(1 / frequency, phase(impedance), **look)


def _draw_errors(upper: Axes, lower: Axes, data: Data, colour: str) -> None:
    """One standard deviation either way."""
    data = data.select(data.error > 0)
    period, degrees = 1 / data.survey.frequency, phase(data.observed)
    resistivity = apparent_resistivity(data.survey.frequency, data.observed)
    log_error, phase_error = curve_errors(data)
    factor = np.exp(np.minimum(log_error, 20))
    look: page.Look = {"color": colour, "linewidth": 0.9, "alpha": 0.6}
    upper.vlines(period, resistivity / factor, resistivity * factor, **look)
    lower.vlines(period, degrees - phase_error, degrees + phase_error, **look)


def draw_profiles(axes: Axes, results: Sequence[Result], names: Sequence[str]) -> None:
    """Resistivity in steps, depth downwards: each result's model, and each distinct truth."""
    profiles: list[tuple[Grid, Medium, page.Look]] = []
    truths: list[RealArray] = []
    for index, (result, name) in enumerate(zip(results, names, strict=True)):
        truth, answer = (
            (None, result.target) if result.command == "forward" else (result.target, result.model)
        )
        if truth and not any(np.array_equal(truth.conductivity, seen) for seen in truths):
            profiles.append((result.grid, truth, {**TRUTH, "label": "truth"}))
            truths.append(truth.conductivity)
        if answer:
            profiles.append((result.grid, answer, {**page.line_look(index), "label": name}))
    conductivity = np.concatenate([np.empty(0), *(medium.conductivity for _, medium, _ in profiles)])
    resistivity = 1 / conductivity[conductivity > 0]
    if not len(resistivity):
        page.vacant(axes, "no layer conducts" if profiles else "no model")
        return
    low, high = resistivity.min(), min(resistivity.max(), WIDEST_SPAN * np.median(resistivity))
    margin = max(1.5, np.sqrt(10 * low / high))

    depth = DepthAxis.of([grid for grid, _, _ in profiles])
    for grid, medium, look in profiles:
        steps = 1 / np.maximum(medium.conductivity, 1 / (10 * margin * high))
        axes.plot(steps.repeat(2), depth.edges(grid).repeat(2)[1:-1], **look)
    entries: dict[str, Artist] = dict(zip((look["label"] for *_, look in profiles), axes.lines, strict=True))
    if len(results) == 1 and (appraised := _draw_appraisal(axes, results[0], depth)):
        entries, margin = entries | appraised, 2 * margin
    page.logarithmic(axes, "x")
    depth.apply(axes)
    axes.set(xlim=(low / margin, high * margin), xlabel="resistivity (Ω·m)")
    if len(entries) > 1:
        axes.legend(list(entries.values())[:MOST_NAMES], list(entries)[:MOST_NAMES])


def _draw_appraisal(axes: Axes, result: Result, depth: DepthAxis) -> dict[str, Artist]:
    """Two standard deviations, and a veil below the depth of investigation. Returns their keys."""
    if not (result.model and result.appraisal and "conductivity" in result.appraisal.std):
        return {}
    high, low = (1 / np.maximum(end, 1e-30).repeat(2) for end in result.appraisal.band(result.model))
    band = axes.fill_betweenx(
        depth.edges(result.grid).repeat(2)[1:-1], low, high, color=page.BLUE, alpha=0.18, linewidth=0
    )
    reach = depth.factor * max(
        float(result.appraisal.depth_of_investigation(result.grid.edges[0])), depth.top
    )
    axes.axhspan(reach, depth.factor * depth.bottom, color="white", alpha=0.65, linewidth=0, zorder=3)
    line = axes.axhline(reach, color=page.GREY, linewidth=1, linestyle=":", zorder=4)
    return {"± 2 standard deviations": band, "depth of investigation": line}
