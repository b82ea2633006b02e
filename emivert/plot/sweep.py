"""The page of a sweep: each outcome against one swept key, with a curve for each setting of the others."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emivert.model.units import DIMENSIONS, PURE
from emivert.numerics.arrays import RealArray
from emivert.plot import history, page

OUTCOMES = history.MEASURES | {"seconds": "time (s)"}
LOG_RATIO = 30


def figure(swept: Mapping[str, Sequence], outcomes: Mapping[str, Sequence[float]]) -> Figure:
    texts = {key: [_text(value) for value in values] for key, values in swept.items()}
    # The curves run along the key with the most values, and along numbers rather than names.
    across = max(
        texts,
        key=lambda key: (len(set(texts[key])) > 1 and _numbers(texts[key]) is not None, len(set(texts[key]))),
    )
    others = [key for key in texts if key != across and len(set(texts[key])) > 1]
    count = len(texts[across])
    curves = np.array([", ".join(texts[key][point] for key in others) for point in range(count)])
    values = {name: np.array(column, float) for name, column in outcomes.items()}
    values = {name: column for name, column in values.items() if np.isfinite(column).any()}
    lacking = count - np.count_nonzero(np.isfinite(list(values.values())).any(axis=0))

    rows = max(1, math.ceil(len(values) / 4))
    columns = max(1, math.ceil(len(values) / rows))
    size = max(7, 3.7 * columns + 1.8 * bool(others)), 3.6 * rows
    warning = f"{lacking} of them {'has' if lacking == 1 else 'have'} no outcome" if lacking else ""
    figure = page.new_figure(size, f"Sweep of {' × '.join(swept)}", f"{count} points", warning)
    if not values:
        page.vacant(figure.add_subplot(), "no point has finished")
    for index, (name, outcome) in enumerate(values.items()):
        axes = figure.add_subplot(rows, columns, index + 1, label=name, xlabel=page.printable(across))
        title = OUTCOMES.get(name, name)
        axes.set_title(title[0].upper() + title[1:])
        _draw(axes, texts[across], outcome, curves)
        if others and index == columns - 1:
            names = list(map(page.legend_entry, dict.fromkeys(curves)))
            place: page.Look = {
                "loc": "center left",
                "bbox_to_anchor": (1.02, 0.5),
                "ncols": math.ceil(len(names) / 14),
            }
            axes.legend(axes.lines, names, title=page.printable(",\n".join(others)), **place)
    return figure


def _draw(axes: Axes, settings: Sequence[str], outcome: RealArray, curves: RealArray) -> None:
    distinct = list(dict.fromkeys(settings))
    numbers = _numbers(settings)
    along = np.array([distinct.index(text) for text in settings]) if numbers is None else numbers
    names = list(dict.fromkeys(curves))
    for index, name in enumerate(names):
        points = np.flatnonzero(curves == name)
        points = points[np.argsort(along[points])]
        look = page.line_look(index)
        if numbers is None:
            # Names have no order, so their points stand side by side, unjoined.
            look["linestyle"] = ""
        shift = 0 if numbers is not None else 0.3 * (index - (len(names) - 1) / 2) / len(names)
        axes.plot(along[points] + shift, outcome[points], marker="o", markersize=5.5, **look)
    if _spans_decades(outcome):
        page.logarithmic(axes, "y")
    if numbers is not None and _spans_decades(numbers):
        page.logarithmic(axes, "x")
    if numbers is None:
        axes.set_xlim(-0.5, len(distinct) - 0.5)
    ticks = along[[settings.index(text) for text in distinct]]
    placed = np.sort(axes.xaxis.get_transform().transform(ticks))
    if numbers is None or np.diff(placed).min(initial=np.inf) > np.ptp(placed) / 10:
        slanted: page.Look = (
            {"rotation": 30, "ha": "right"} if max(map(len, distinct)) * len(distinct) > 36 else {}
        )
        axes.set_xticks(ticks, distinct, **slanted)
        axes.set_xticks([], minor=True)


def _text(value: object) -> str:
    text = page.printable(f"{value:g}" if isinstance(value, float) else str(value))
    return text if len(text) <= 60 else f"{text[:29]}…{text[-30:]}"


def _numbers(texts: Sequence[str]) -> RealArray | None:
    """The settings in SI, if all are quantities of one kind."""
    for dimension in (PURE, *DIMENSIONS):
        try:
            return np.array([dimension.parse(text) for text in texts])
        except ValueError:
            continue
    return None


def _spans_decades(values: RealArray) -> bool:
    values = values[np.isfinite(values)]
    return bool(values.min() > 0 and values.max() > LOG_RATIO * values.min())
