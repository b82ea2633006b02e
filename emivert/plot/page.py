"""What every picture shares: its style, its heading, and how numbers and units are written."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from emivert.model.result import Result
from emivert.numerics.arrays import Array

Look = dict[str, Any]
"""Keyword arguments for matplotlib."""

# Okabe and Ito's colours, which the colour-blind can tell apart.
BLUE, ORANGE, GREEN = "#0072B2", "#D55E00", "#009E73"
COLOURS = (BLUE, ORANGE, GREEN, "#CC79A7", "#E69F00", "#56B4E9", "#6B4C9A", "#8C6D31")
INK, GREY, PALE, ALARM = "#222222", "#666666", "#E6E6E6", "#B2182B"

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.color": INK,
    "font.size": 10,
    "figure.dpi": 130,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": PALE,
    "lines.linewidth": 1.7,
    "lines.markersize": 4,
    "legend.fontsize": 9,
    "legend.title_fontsize": 9,
    "legend.edgecolor": "none",
    **{f"{axis}tick.color": GREY for axis in "xy"},
    **{f"{axis}tick.labelsize": 9 for axis in "xy"},
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PREFIXES = dict(zip(range(-15, 10, 3), ["f", "p", "n", "µ", "m", "", "k", "M", "G"], strict=True))


@contextmanager
def style() -> Iterator[None]:
    """Ours, whatever the user's matplotlibrc says. Text is never parsed as TeX or mathtext."""
    with matplotlib.style.context(["default", _STYLE]), np.errstate(all="ignore"):
        yield


def new_figure(size: tuple[float, float], title: str, summary: str = "", warning: str = "") -> Figure:
    """A page of `size` inches below its heading."""
    width, height = size
    looks: list[Look] = [
        {"size": 14, "weight": "bold"},
        {"size": 10, "color": GREY},
        {"size": 10, "color": ALARM},
    ]
    heading = [
        (line, look)
        for text, look in zip((title, summary, warning), looks, strict=True)
        for line in textwrap.wrap(printable(text[:2000]), int(width * 110 / look["size"]), max_lines=3)
    ]
    baselines = 0.04 + np.cumsum([look["size"] / 72 * 1.6 for _, look in heading])
    total = height + baselines.max(initial=0) + 0.14
    layout = ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.08, rect=(0, 0, 1, height / total))
    figure = Figure((width, total), layout=layout)
    for (line, look), baseline in zip(heading, baselines, strict=True):
        figure.text(0.12 / width, 1 - baseline / total, line, **look)
    return figure


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def legend_entry(name: str) -> str:
    """Matplotlib leaves out of a legend what begins with an underscore, so a space is put before that."""
    return " " * name.startswith("_") + printable(name)


def page_of(results: Sequence[Result], labels: Sequence[str], size: tuple[float, float]) -> Figure:
    """A page headed by what was run, how well it fits, and anything that is amiss."""
    if len(results) == 1:
        (result,) = results
        amiss = "" if result.status == "finished" else ": ".join(filter(None, _status(result)))
        return new_figure(size, result.title or labels[0], _summary(result), amiss)
    titles = {result.title for result in results}
    title = titles.pop() if len(titles) == 1 else ""
    count = f"{len(results)} results compared"
    return new_figure(size, title or count, count if title else "")


def _status(result: Result) -> tuple[str, str]:
    words = {"running": "Still running, or killed", "interrupted": "Interrupted", "failed": "Failed"}
    return words[result.status], result.stop_reason


def _summary(result: Result) -> str:
    parts = [result.geometry, f"{' × '.join(map(str, result.grid.shape))} cells"]
    parts += ["forward run"] if result.command == "forward" else [result.method]
    if (count := len(result.history.get("iteration", ())) - 1) >= 0:
        parts.append(f"{count} iteration{'s' * (count != 1)}")
    parts += [
        *scores(result),
        result.verdict,
        *["inverse crime"] * (result.inverse_crime and result.command == "invert"),
    ]
    return "  ·  ".join(filter(None, parts))


def scores(result: Result, names: Sequence[str] = ("rre", "rms", "mse")) -> list[str]:
    """The known measures of the answer, such as `MSE 0.075`."""
    row, history = result.model_iteration, result.history
    values = {name: history[name][row] for name in names if name in history and row < len(history[name])}
    return [f"{name.upper()} {value:.3g}" for name, value in values.items() if np.isfinite(value)]


def caption(result: Result, label: str) -> str:
    """A result's name among others."""
    label = legend_entry(label if len(label) <= 30 else f"…{label[-29:]}")
    notes = [result.method * (result.method not in label), result.status * (result.status != "finished")]
    return f"{label} ({', '.join(filter(None, notes))})" if any(notes) else label


def line_look(index: int) -> Look:
    """A colour and, once the colours are spent, dashes."""
    lap, place = divmod(index, len(COLOURS))
    return {"color": COLOURS[place], "linestyle": ("-", "--", ":", "-.")[lap % 4]}


def vacant(axes: Axes, reason: str) -> None:
    """A panel that has nothing to show says why."""
    axes.text(0.5, 0.5, reason, color=GREY, ha="center", va="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[], facecolor="#F5F5F5")
    axes.spines[:].set_visible(False)


def prefixed(values: Array, unit: str) -> tuple[float, str]:
    """The factor that brings the largest value between 1 and 1000, and the unit that goes with it."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0) or 1
    power = int(np.clip(3 * math.floor(math.log10(largest) / 3), min(_PREFIXES), max(_PREFIXES)))
    return 10.0**-power, _PREFIXES[power] + unit


def logarithmic(axes: Axes, which: Literal["x", "y"]) -> None:
    """Call this once the curves are drawn. Flat ones, which matplotlib cannot scale, are given some room."""
    low, high = getattr(axes.dataLim, f"interval{which}")
    if 0 < low <= high < 1.2 * low:
        axes.set(**{f"{which}lim": (low / 1.2, high * 1.2)})
    axes.set(**{f"{which}scale": "log"})
    log_ticks(getattr(axes, f"{which}axis"))


def log_ticks(axis: Axis) -> None:
    """Plain numbers on a logarithmic axis: matplotlib's own are mathtext."""
    axis.set_major_locator(_Decades())
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick_label(value, axis)))
    axis.set_minor_formatter(NullFormatter())


class _Decades(LogLocator):
    """Powers of ten, and round numbers between them where there are too few."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        low, high = sorted((vmin, vmax))
        if high < 6 * low:
            return [tick for tick in MaxNLocator(5, steps=[1, 2, 5]).tick_values(low, high) if tick > 0]
        steps = (1, 2, 5) if high < 100 * low else (1, 3) if high < 1000 * low else (1,)
        return LogLocator(subs=steps, numticks=9).tick_values(low, high)


def _tick_label(value: float, axis: Axis) -> str:
    low, high = sorted(axis.get_view_interval())
    if (low > 2e-4 and high < 9e4) or 0.09 < value < 11:
        return f"{value:.6g}"
    digits, power = f"{value:e}".split("e")
    return f"{float(digits):g}×10{str(int(power)).translate(_SUPERSCRIPTS)}".removeprefix("1×")
