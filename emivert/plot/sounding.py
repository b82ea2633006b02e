"""The page of one or more soundings: apparent resistivity and phase against period, beside the profile."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from emivert.model.grid import Grid
from emivert.model.medium import Medium
from emivert.model.result import Result
from emivert.model.sounding import apparent_resistivity, curve_errors, phase
from emivert.model.survey import Data
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.plot import history, page

TRUTH = {"color": page.INK, "linewidth": 1.2, "linestyle": "--"}
WIDEST_SPAN = 1e4
"""How far beyond its median a profile's axis reaches; an insulator runs off it."""


def figure(results: Sequence[Result], labels: Sequence[str]) -> Figure:
    inverted = any(result.command == "invert" for result in results)
    layout = [["resistivity", "profile"], ["phase", "profile"]]
    if inverted:
        split = len(results) > 1 and any(history.has(result, "mse") for result in results)
        layout = [[*layout[0], "history"], [*layout[1], "mse" if split else "history"]]
    widths = [5.2, 3.8, 3.4][: len(layout[0])]
    figure = page.page_of(results, labels, (sum(widths), 5.8))
    axes = figure.subplot_mosaic(layout, width_ratios=widths)  # type: ignore[arg-type]
    _draw_curves(axes["resistivity"], axes["phase"], results)
    names = [page.caption(*pair) for pair in zip(results, labels, strict=True)]
    draw_profiles(
        axes["profile"], results, names if len(results) > 1 else ["model" if inverted else "target"]
    )
    axes["profile"].set_title("Profile")
    if inverted and len(results) == 1:
        history.draw_one(axes["history"], results[0])
    elif inverted:
        history.draw_several(axes["history"], results, history.data_measure(results))
        if "mse" in axes:
            history.draw_several(axes["mse"], results, "mse")
    return figure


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
    lower.sharex(upper)
    for axes, which in (upper, "x"), (upper, "y"), (lower, "x"):
        page.logarithmic(axes, which)  # type: ignore[arg-type]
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
        upper.legend(handles=[dots, Line2D([], [], color=colour, label="predicted")])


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
            profiles.append((result.grid, truth, {**TRUTH, "label": None if truths else "truth"}))
            truths.append(truth.conductivity)
        if answer:
            # A legend leaves out a label that begins with an underscore.
            profiles.append((result.grid, answer, {**page.line_look(index), "label": f" {name}"}))
    conductivity = np.concatenate([np.empty(0), *(medium.conductivity for _, medium, _ in profiles)])
    resistivity = 1 / conductivity[conductivity > 0]
    if not len(resistivity):
        page.vacant(axes, "no layer conducts" if profiles else "no model")
        return
    low, high = resistivity.min(), min(resistivity.max(), WIDEST_SPAN * np.median(resistivity))
    margin = max(1.5, np.sqrt(10 * low / high))

    grids = [grid for grid, _, _ in profiles]
    bottom = max(grid.edges[0][-1] for grid in grids)
    top = min(grid.edges[0][1] for grid in grids) / 2
    stretched = any(grid.size > 10 and np.ptp(np.log10(grid.widths[0])) > 1 for grid in grids)
    factor, unit = (1e-3, "km") if bottom > 5e3 and not stretched else (1, "m")
    for grid, medium, look in profiles:
        steps = 1 / np.maximum(medium.conductivity, 1 / (10 * margin * high))
        edges = np.concatenate([[top if stretched else 0], grid.edges[0][1:-1], [bottom]]) * factor
        axes.plot(steps.repeat(2), edges.repeat(2)[1:-1], **look)
    page.logarithmic(axes, "x")
    if stretched:
        page.logarithmic(axes, "y")
    axes.set(xlim=(low / margin, high * margin), ylim=(bottom * factor, top if stretched else 0))
    axes.set(xlabel="resistivity (Ω·m)", ylabel=f"depth ({unit})")
    if len(profiles) > 1:
        axes.legend()
