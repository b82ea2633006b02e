"""Scattered fields at the receivers, observed and predicted."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from emivert.model.antennas import positions_of
from emivert.model.result import Result
from emivert.model.units import FREQUENCY
from emivert.numerics.arrays import IndexArray, RealArray
from emivert.plot import page

PARTS = (("real", np.real, page.BLUE), ("imaginary", np.imag, page.ORANGE))
MOST_POINTS = 2000


def draw(axes: Axes, result: Result) -> None:
    """One source's data along its receivers where they lie on a curve, and otherwise all the data."""
    if not len(result.data.observed):
        axes.set_title("Data")
        page.vacant(axes, "no data")
        return
    rows = _typical_rows(result)
    if len(rows) < 6:
        rows = max(rows, _at_the_same_offset(result, rows[0]), key=len)
    if result.predicted is not None and (len(result.grid.axes) == 3 or len(rows) < 6):
        _cross_plot(axes, result, result.predicted)
    else:
        _along_receivers(axes, result, rows)


def marks(result: Result, colour: Any, size: float) -> tuple[page.Look, page.Look]:
    """Dots for what was observed, joined where no line of predictions runs through them; and that line."""
    joined = "-" if result.predicted is None else ""
    dots = {"color": colour, "marker": "o", "markersize": size, "linestyle": joined, "linewidth": 0.7}
    return dots, {"color": colour, "linewidth": 1.2}


def key_to_marks(fitted: bool = True) -> list[Line2D]:
    """Legend entries for the dots and the lines."""
    dots = Line2D([], [], color=page.GREY, marker="o", markersize=3.5, linestyle="", label="observed")
    return [dots, Line2D([], [], color=page.GREY, label="predicted")] if fitted else []


def _typical_rows(result: Result) -> IndexArray:
    """The source and frequency whose fit is the median one, so as not to flatter; or else the first."""
    survey, observed = result.data.survey, result.data.observed
    if result.predicted is None:
        first = survey.frequency == survey.frequency[0]
        return np.flatnonzero(first & (survey.source == survey.source[first].min()))
    frequency_index = np.unique(survey.frequency, return_inverse=True)[1]
    pair = np.unique(frequency_index * (survey.source.max() + 1) + survey.source, return_inverse=True)[1]
    misfit = np.bincount(pair, np.abs(observed - result.predicted)) / np.bincount(pair, np.abs(observed))
    return np.flatnonzero(pair == np.argsort(misfit)[len(misfit) // 2])


def _at_the_same_offset(result: Result, row: int) -> IndexArray:
    """A profile, where the receivers move with the source."""
    survey = result.data.survey
    offsets = survey.position - positions_of(survey.sources, survey.position.shape[1])[survey.source]
    alike = np.isclose(offsets, offsets[row]).all(axis=1) & (survey.frequency == survey.frequency[row])
    return np.flatnonzero(alike)


def _along_receivers(axes: Axes, result: Result, rows: IndexArray) -> None:
    survey, observed = result.data.survey, result.data.observed
    what = "scattered field"
    if len(result.grid.axes) == 3:
        strongest = np.bincount(survey.component[rows], np.abs(observed[rows])).argmax()
        rows, what = (
            rows[survey.component[rows] == strongest],
            f"scattered E{'xyz'[strongest : strongest + 1]}",
        )
    along, label = _abscissa(survey.position[rows])
    rows, along = rows[np.argsort(along)], np.sort(along)
    factor, unit = page.prefixed(observed[rows], result.data_units)
    for _, part, colour in PARTS:
        dots, line = marks(result, colour, 3.5 if len(rows) < 100 else 2)
        if label == "receiver":
            dots["linestyle"] = ""
        axes.plot(along, part(observed[rows]) * factor, **dots)
        if result.predicted is not None:
            axes.plot(along, part(result.predicted[rows]) * factor, **line)
    if "angle" in label:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 3, 4.5, 9, 10]))
    which = "one offset" if np.ptp(survey.source[rows]) else f"source {survey.source[rows[0]]}"
    which += f", {FREQUENCY.format(survey.frequency[rows[0]])}"
    axes.set(title=f"Data{'' if result.predicted is None else ' fit'}: {which}", xlabel=label)
    axes.set_ylabel(f"{what} ({unit})")
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.2 * (high - low))
    parts = [Line2D([], [], color=colour, linewidth=5, label=name) for name, _, colour in PARTS]
    handles = parts + key_to_marks(result.predicted is not None)
    axes.legend(handles=handles, loc="upper center", ncols=2, handlelength=1.2, borderaxespad=0)


def _abscissa(positions: RealArray) -> tuple[RealArray, str]:
    """The angle of receivers on an arc, the coordinate of those on a line, or else their number."""
    offsets = positions - positions.mean(axis=0)
    spread = np.linalg.svd(offsets, compute_uv=False)
    if len(positions) > 1 and spread[1] < 1e-3 * spread[0]:
        axis = int(np.ptp(positions, axis=0).argmax())
        return positions[:, axis], f"receiver {'xyz'[axis]} (m)"
    radius = np.linalg.norm(positions, axis=1)
    if positions.shape[1] == 3 or np.ptp(radius) > 0.5 * radius.max():
        return np.arange(len(positions)), "receiver"
    angle = np.degrees(np.arctan2(positions[:, 1], positions[:, 0])).round(6) % 360
    # An arc starts after its gap, so that no line crosses the gap.
    rising = np.sort(angle)
    gaps = np.diff(rising, prepend=rising[-1] - 360)
    start = rising[gaps.argmax()] if gaps.max() > 1.5 * gaps[0] else 0
    return np.where(angle < start, angle + 360, angle) - 360 * (start > 180), "receiver angle (°)"


def _cross_plot(axes: Axes, result: Result, predicted: RealArray) -> None:
    observed = result.data.observed
    factor, unit = page.prefixed(observed, result.data_units)
    rows = np.random.default_rng(0).permutation(len(observed))[:MOST_POINTS]
    axes.axline((0, 0), slope=1, color=page.GREY, linewidth=0.8, zorder=3)
    for name, part, colour in PARTS:
        points = part(observed[rows]) * factor, part(predicted[rows]) * factor
        axes.plot(*points, "o", markersize=3, markeredgewidth=0, alpha=0.6, color=colour, label=name)
    title = "Data fit" if len(rows) == len(observed) else f"Data fit: {len(rows)} of {len(observed)} data"
    axes.set(title=title, xlabel=f"observed ({unit})", ylabel=f"predicted ({unit})")
    axes.legend(loc="upper left", markerscale=2)
