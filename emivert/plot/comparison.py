"""The page of several results: their images on one colour scale, above their histories."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from emivert.model.medium import Medium
from emivert.model.result import Result
from emivert.plot import history, page, sections, sounding
from emivert.plot.scales import Scale, properties_shown

MOST_COLUMNS = 5
PANEL, CHART_HEIGHT = 3.1, 3.3
"""In inches, with their labels."""


@dataclass(frozen=True)
class Picture:
    title: str
    result: Result
    medium: Medium | None


def figure(results: Sequence[Result], labels: Sequence[str]) -> Figure:
    results = [replace(each, grid=replace(each.grid, edges=each.grid.finite_edges)) for each in results]
    names = [page.caption(*pair) for pair in zip(results, labels, strict=True)]
    rows = _rows(_pictures(results, names))
    columns = max(len(row) for _, _, row in rows)
    measures = history.known_measures(results)
    heights = [PANEL * len(rows), *[CHART_HEIGHT] * bool(measures)]
    figure = page.page_of(results, labels, (max(PANEL * columns + 0.8, 9), sum(heights)))
    parts = figure.add_gridspec(len(heights), height_ratios=heights)
    cells = parts[0].subgridspec(len(rows), columns)
    for line, (name, scale, row) in enumerate(rows):
        for column, picture in enumerate(row):
            axes = figure.add_subplot(cells[line, column])
            _draw(axes, picture, name, scale)
        if len(row[0].result.grid.axes) > 1:
            scale.draw(axes)
    sections.key(figure)
    if measures:
        places = parts[1].subgridspec(1, len(measures))
        for index, measure in enumerate(measures):
            axes = figure.add_subplot(places[index], label=measure)
            history.draw_several(axes, results, measure)
        keys = [Line2D([], [], **page.line_look(index)) for index in range(len(results))]
        axes.legend(
            keys, names, loc="center left", bbox_to_anchor=(1.02, 0.5), ncols=math.ceil(len(keys) / 13)
        )
    return figure


def _pictures(results: Sequence[Result], names: Sequence[str]) -> list[Picture]:
    """Each result's answer, led by its truth wherever that changes."""
    pictures, last = [], np.empty(0)
    for result, name in zip(results, names, strict=True):
        if result.command == "forward":
            pictures.append(Picture(f"{name}\ntarget", result, result.target))
            continue
        if result.target and len(result.grid.axes) > 1 and not np.array_equal(last, result.target.stack()):
            pictures.append(Picture("Truth\n", result, result.target))
            last = result.target.stack()
        score = "  ·  ".join(page.scores(result, ["mse"]) or page.scores(result, ["rre"]))
        pictures.append(Picture(f"{name}\n{score}", result, result.model))
    return pictures


def _rows(pictures: Sequence[Picture]) -> list[tuple[str, Scale, Sequence[Picture]]]:
    """Pictures on the same axes belong together, and share a scale for each property that they show."""
    rows: list[tuple[str, Scale, Sequence[Picture]]] = []
    for axes in dict.fromkeys(picture.result.grid.axes for picture in pictures):
        alike = [picture for picture in pictures if picture.result.grid.axes == axes]
        results = [picture.result for picture in alike]
        lines = math.ceil(len(alike) / max(MOST_COLUMNS, math.isqrt(len(alike)) + 1))
        columns = math.ceil(len(alike) / lines)
        for name in properties_shown(results) if len(axes) > 1 else ["conductivity"]:
            scale = Scale.of_property(name, results)
            rows += [(name, scale, alike[start : start + columns]) for start in range(0, len(alike), columns)]
    return rows


def _draw(axes: Axes, picture: Picture, name: str, scale: Scale) -> None:
    result, title = picture.result, picture.title
    if picture.medium is None:
        page.vacant(axes, "no model")
    elif len(result.grid.axes) == 1:
        sounding.draw_profiles(axes, [result], ["model"])
    else:
        cut = sections.slices_through(result, name)[0] if len(result.grid.axes) == 3 else None
        sections.draw_medium(axes, result, picture.medium, name, scale, cut)
        if cut:
            title += ("" if title.endswith("\n") else "  ·  ") + cut.describe(result.grid)
    axes.set_title(title, size=10)
