"""The page of one result on a 2-D or 3-D grid: rows of images on the left, and charts on the right."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from emivert.model.result import Result
from emivert.model.units import FREQUENCY
from emivert.numerics.arrays import RealArray
from emivert.plot import comparison, data_fit, history, logs, page, sections, surroundings
from emivert.plot.scales import Scale, is_about_a_borehole, properties_shown
from emivert.plot.sections import Slice

IMAGE_WIDTH, BAR_WIDTH, CHART_WIDTH, TRACK_WIDTH, ROW_HEIGHT = 3.35, 0.85, 3.8, 2.5, 3.35
"""In inches, with their labels."""


@dataclass(frozen=True)
class Panel:
    title: str
    draw: Callable[[Axes], None]
    scale: Scale | None = None


def figure(results: Sequence[Result], labels: Sequence[str]) -> Figure:
    return _page(results[0], labels[0]) if len(results) == 1 else comparison.figure(results, labels)


def _page(result: Result, label: str) -> Figure:
    rows = _rows(result)
    charts = ["history"] * (result.command == "invert")
    logging = is_about_a_borehole(result)
    charts = ["log 0", "log 1", *charts] if logging else [*charts, "data"]
    columns = max(map(len, rows))
    has_overview = not logging and surroundings.needs_overview(result)
    lines = len(rows) + has_overview
    stacked = lines > 1 and not logging

    widths = [IMAGE_WIDTH] * columns
    widths += [CHART_WIDTH] if stacked else [TRACK_WIDTH if "log" in name else CHART_WIDTH for name in charts]
    bars = max(sum(panel.scale is not None for panel in row) for row in rows)
    height = max(lines * ROW_HEIGHT, 4.4 if logging else 0)
    figure = page.page_of([result], [label], (sum(widths) + bars * BAR_WIDTH + logging, height))
    cells = figure.add_gridspec(lines, len(widths), width_ratios=widths)
    for index, row in enumerate(rows):
        for column, panel in enumerate(row):
            axes = figure.add_subplot(cells[index, column], title=panel.title)
            panel.draw(axes)
            if panel.scale:
                panel.scale.draw(axes)
    if has_overview:
        sections.draw_overview(figure.add_subplot(cells[-1, :columns], title="Survey"), result)
    sections.key(figure)
    stack = cells[:, -1].subgridspec(len(charts), 1) if stacked else None
    places = (stack[index] if stack else cells[:, columns + index] for index in range(len(charts)))
    named = {name: figure.add_subplot(place, label=name) for name, place in zip(charts, places, strict=True)}
    if "history" in named:
        history.draw_one(named["history"], result)
    if logging:
        logs.draw([named["log 0"], named["log 1"]], result)
    else:
        data_fit.draw(named["data"], result)
    return figure


def _rows(result: Result) -> list[list[Panel]]:
    """A volume has a row of slices for each picture; a plane has a row for each property."""
    names = properties_shown([result])
    volume = len(result.grid.axes) == 3
    cuts = {name: sections.slices_through(result, name) if volume else [None] for name in names}
    media = {"Target": result.target} if result.command == "forward" else {"Truth": result.target}
    media |= {"Image": result.model}
    rows = []
    for name in names:
        scale = Scale.of_property(name, [result])
        painter = partial(sections.draw_medium, result=result, name=name, scale=scale)
        suffix = f", {name}" if len(names) > 1 and not volume else ""
        pictures = [
            _panels(result, title + suffix, partial(painter, medium=medium), cuts[name])
            for title, medium in media.items()
            if medium is not None
        ]
        groups = pictures if volume else [[panel for picture in pictures for panel in picture]]
        rows += [_with_bar(group, scale) for group in groups if group]
    if result.command == "forward" and result.fields is not None:
        field = _field(result, result.fields, cuts[names[0]])
        rows = [*rows, field] if volume or not rows else [rows[0] + field, *rows[1:]]
    return rows or [[Panel("Image", partial(page.vacant, reason="no model"))]]


def _panels(
    result: Result, title: str, painter: Callable[..., None], cuts: Sequence[Slice | None]
) -> list[Panel]:
    titles = (f"{title}, {cut.describe(result.grid)}" if cut else title for cut in cuts)
    return [Panel(each, partial(painter, cut=cut)) for each, cut in zip(titles, cuts, strict=True)]


def _with_bar(panels: list[Panel], scale: Scale) -> list[Panel]:
    return [*panels[:-1], Panel(panels[-1].title, panels[-1].draw, scale)]


def _field(result: Result, fields: RealArray, cuts: Sequence[Slice | None]) -> list[Panel]:
    """The total field of one source: a wave's real part, or the modulus of an induced field."""
    grid, survey = result.grid, result.data.survey
    logging = is_about_a_borehole(result)
    source = int(np.abs(fields[0]).reshape(fields.shape[1], -1).sum(axis=1).argmax()) if logging else 0
    field, what = fields[0, source], "total field"
    if field.ndim > len(grid.axes):
        strongest = int(np.abs(field).reshape(len(field), -1).sum(axis=1).argmax())
        field, what = field[strongest], f"total E{'xyz'[strongest]}"
    factor, unit = page.prefixed(field, result.data_units)
    title = f"Field of source {source}"
    if logging and (values := np.abs(field) * factor).min() > 0:
        scale = Scale(f"|Eφ| ({unit})", "cividis", LogNorm(values.min(), values.max()))
    else:
        values = field.real * factor
        scale = Scale.signed(f"real part of {what} ({unit})", values)
    if len(grid.axes) == 2 and len(survey):
        title += f", {FREQUENCY.format(survey.frequencies[0])}"
    painter = partial(sections.draw, result=result, values=values, scale=scale)
    return _with_bar(_panels(result, title, painter, cuts), scale)
