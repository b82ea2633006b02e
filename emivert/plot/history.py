"""How the errors fell from one iteration to the next."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from emivert.model.result import Result
from emivert.plot import page

MEASURES = {"rms": "data misfit (RMS)", "rre": "data error (RRE)", "mse": "model error (MSE)"}
LONG_RUN = 150
"""Runs of more iterations do most of their work early, and get a logarithmic axis."""


def has(result: Result, measure: str) -> bool:
    return bool(np.any(np.asarray(result.history.get(measure, ())) > 0))


def _data_measure(results: Sequence[Result]) -> str:
    """RMS, in which 1 is the noise, where all the errors are known."""
    return "rms" if all(has(result, "rms") for result in results if has(result, "rre")) else "rre"


def known_measures(results: Sequence[Result]) -> list[str]:
    return [
        measure
        for measure in (_data_measure(results), "mse")
        if any(has(result, measure) for result in results)
    ]


def draw_one(axes: Axes, result: Result) -> None:
    """The errors in the data and in the model, together."""
    axes.set_title("Convergence")
    measures = known_measures([result])
    for measure in measures:
        _line(
            axes,
            result,
            measure,
            color=page.ORANGE if measure == "mse" else page.BLUE,
            label=MEASURES[measure],
        )
    _finish(axes, [result], measures)
    if measures:
        axes.legend()


def draw_several(axes: Axes, results: Sequence[Result], measure: str) -> None:
    """One measure, in the colour of each result's place."""
    axes.set_title(MEASURES[measure][0].upper() + MEASURES[measure][1:])
    for index, result in enumerate(results):
        if has(result, measure):
            _line(axes, result, measure, **page.line_look(index))
    _finish(axes, results, [measure])


def _line(axes: Axes, result: Result, measure: str, **look: Any) -> None:
    """The dot marks the iteration that gave the answer."""
    values = result.history[measure]
    answer = [min(result.model_iteration, len(values) - 1)]
    shown = np.where(values > 0, values, np.nan)
    axes.plot(result.history["iteration"], shown, marker="o", markersize=5, markevery=answer, **look)


def _finish(axes: Axes, results: Sequence[Result], measures: Sequence[str]) -> None:
    if not measures:
        page.vacant(axes, "no iterations")
        return
    if "rms" in measures:
        axes.axhline(1, color=page.GREY, linewidth=1, linestyle=":")
        look: page.Look = {"size": 8, "color": page.GREY, "rotation": 90, "va": "center"}
        axes.text(1.015, 1, "noise", transform=axes.get_yaxis_transform(), **look)
    page.logarithmic(axes, "y")
    last = max(len(result.history.get("iteration", ())) for result in results) - 1
    if last > LONG_RUN and len(results) == 1 and len(ends := results[0].stage_ends) > 1:
        _stage_by_stage(axes, ends)
    elif last > LONG_RUN:
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.xaxis.set_major_formatter(ScalarFormatter())
        axes.set_xlim(0, 1.3 * last)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.set_xlabel("iteration" + ", stage by stage" * (axes.get_xscale() == "function"))


def _stage_by_stage(axes: Axes, ends: list[int]) -> None:
    """Give each stage a like share of the axis, so that a long start does not squeeze out what follows."""
    knots = np.array([0, *ends, ends[-1] + 0.1 * (ends[-1] - ends[-2])])
    places = np.array([*range(len(ends) + 1), len(ends) + 0.1])
    axes.set_xscale(
        "function",
        functions=(partial(np.interp, xp=knots, fp=places), partial(np.interp, xp=places, fp=knots)),
    )
    axes.set_xlim(0, knots[-1])
    axes.set_xticks([0, *ends][:: len(ends) // 7 + 1])
