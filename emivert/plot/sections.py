"""Values on a plane of the grid: a 2-D image, a ρ-z section, or a slice of a volume."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from emivert.model.appraisal import Appraisal
from emivert.model.grid import Grid
from emivert.model.medium import Medium
from emivert.model.result import Result
from emivert.numerics.arrays import Array, RealArray
from emivert.plot import page, surroundings
from emivert.plot.scales import Scale, is_about_a_borehole

_UNSEEN = 0.1
"""Of the sensitivity in well-seen cells. At 3 % noise, a stone buried there keeps a fifth of its contrast."""
_WELL_SEEN = 0.95
"""The quantile that stands for those cells. The very peak may lie beside an antenna, far above the rest."""
REGION, UNSEEN = "edge of the unknown region", "faded: the data barely see here, and may miss a target"
_VEIL: page.Look = {
    "facecolor": (1, 1, 1, 0.6),
    "edgecolor": (0.4, 0.4, 0.4, 0.5),
    "linewidth": 0,
    "hatch": "///",
}
_OUTLINE: page.Look = {
    "color": page.INK,
    "linewidth": 0.8,
    "path_effects": [withStroke(linewidth=2, foreground="white")],
}


@dataclass(frozen=True)
class Slice:
    """The cells with one index along one axis of a volume."""

    axis: int
    index: int

    def describe(self, grid: Grid) -> str:
        factor, unit = length_unit(grid)
        place = round(grid.centres[self.axis][self.index] * factor, 9) + 0
        return f"{grid.axes[self.axis]} = {place:.3g} {unit}".replace("-", "−")


def length_unit(grid: Grid) -> tuple[float, str]:
    """The factor from metres, and the unit's name."""
    reach = max(np.abs(edges).max() for edges in grid.edges)
    if 0.3 <= reach < 3e3:
        return 1, "m"
    return (100, "cm") if 0.02 <= reach < 1 else (1 / 1e3, "km") if reach > 1 else (1e3, "mm")


def slices_through(result: Result, name: str) -> list[Slice]:
    """One slice across each of z, y and x, which between them cut the strongest bodies."""
    medium = result.target or result.model
    values = np.nan_to_num(getattr(medium, name)) if medium else np.zeros(result.grid.shape)
    surroundings = np.median(np.concatenate([values.take([0, -1], axis).ravel() for axis in range(3)]))
    weight = (values - surroundings) ** 2
    if result.region is not None:
        weight = result.region * (values - np.median(values[result.region])) ** 2
    weight[weight < weight.max() / 16] = 0
    bodies = scipy.ndimage.label(weight)[0]
    slices = []
    for axis in 2, 1, 0:
        score = weight.sum(axis=tuple({0, 1, 2} - {axis}))
        best = np.flatnonzero(score >= 0.9 * score.max())
        slices.append(Slice(axis, int(best[len(best) // 2])))
        # A body that has been seen gives way to those that have not.
        weight[np.isin(bodies, bodies.take(slices[-1].index, axis))] /= 100
    return slices


def draw(
    axes: Axes, result: Result, values: RealArray, scale: Scale, cut: Slice | None = None, name: str = ""
) -> None:
    """Each cell in its own flat colour, amid its surroundings. `name` is that of the property, if it is one.

    Both axes have one scale, unless the plane is a narrow strip.
    """
    plane = _Plane.of(result, cut)
    shown = scale.shown(plane.take(values))
    axes.pcolormesh(*plane.edges, shown, cmap=scale.colours, norm=scale.norm, rasterized=True)
    plane.label(axes)
    across, up = map(np.ptp, plane.edges)
    axes.set_aspect("equal" if 1 / 4 < up / across < 4 else "auto")
    if is_about_a_borehole(result):
        surroundings.draw_borehole(axes, result.grid, result.background, name, scale if name else None)
    elif cut is None:
        surroundings.draw_nearby(axes, result, plane.factor)
    if plane.names[1] == "depth":
        axes.yaxis.set_inverted(True)


def draw_medium(
    axes: Axes, result: Result, medium: Medium, name: str, scale: Scale, cut: Slice | None = None
) -> None:
    """One property of a truth or an image. An image also shows which cells were unknown, and which unseen."""
    draw(axes, result, getattr(medium, name), scale, cut, name)
    if medium is not result.model:
        return
    plane = _Plane.of(result, cut)
    if result.appraisal and (unseen := plane.take(unseen_cells(result.appraisal, result.region))).any():
        axes.add_patch(PathPatch(plane.cover(unseen), label=UNSEEN, **_VEIL))
    if result.region is not None and len(outline := plane.outline(plane.take(result.region))):
        axes.plot(*outline.T, label=REGION, scalex=False, scaley=False, **_OUTLINE)


def draw_overview(axes: Axes, result: Result) -> None:
    plane = _Plane.of(result, None)
    plane.label(axes)
    surroundings.draw_overview(axes, result, plane.factor)


def key(figure: Figure) -> None:
    """One legend at the foot of the page, for the marks that any of its images has."""
    marks = {mark.get_label(): mark for axes in figure.axes for mark in (*axes.lines, *axes.patches)}
    if handles := [
        marks[label] for label in ("source", "receiver", "interface", REGION, UNSEEN) if label in marks
    ]:
        columns = len(handles) if figure.get_figwidth() > 11 else 3
        figure.legend(handles=handles, loc="outside lower left", ncols=columns, handletextpad=0.5)


def unseen_cells(appraisal: Appraisal, region: Array | None) -> Array:
    """By sensitivity, since the resolution is small wherever a regularizer keeps an image flat."""
    unknown = np.ones(appraisal.sensitivity.shape, bool) if region is None else region
    return unknown & (
        appraisal.sensitivity < _UNSEEN * np.quantile(appraisal.sensitivity[unknown], _WELL_SEEN)
    )


@dataclass(frozen=True)
class _Plane:
    """The cells' edges across and up a picture, in its own unit."""

    names: list[str]
    edges: list[RealArray]
    factor: float
    unit: str
    cut: Slice | None

    @classmethod
    def of(cls, result: Result, cut: Slice | None) -> Self:
        grid = result.grid
        factor, unit = (1, "m") if is_about_a_borehole(result) else length_unit(grid)
        axes = [axis for axis in range(len(grid.axes)) if cut is None or axis != cut.axis]
        return cls([grid.axes[a] for a in axes], [grid.edges[a] * factor for a in axes], factor, unit, cut)

    def take(self, values: Array) -> Array:
        """As (rows, columns) of the picture."""
        return (values if self.cut is None else values.take(self.cut.index, self.cut.axis)).T

    def label(self, axes: Axes) -> None:
        for axis, name in zip((axes.xaxis, axes.yaxis), self.names, strict=True):
            axis.set_label_text(f"{name.replace('rho', 'ρ')} ({self.unit})")
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.grid(False)
        axes.spines[:].set_visible(False)

    def cover(self, cells: Array) -> Path:
        """A rectangle over each run of these cells along a row."""
        across, up = self.edges
        row, column = np.nonzero(np.diff(np.pad(cells, [(0, 0), (1, 1)]), axis=1))
        left, right, bottom, top = across[column[::2]], across[column[1::2]], up[row[::2]], up[row[::2] + 1]
        corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
        return Path.make_compound_path_from_polys(np.transpose(corners, (2, 0, 1)))

    def outline(self, cells: Array) -> RealArray:
        """The faces between these cells and the rest, as the ends of each and then a gap of NaN."""
        across, up = self.edges
        row, column = np.nonzero(np.diff(np.pad(cells, [(0, 0), (1, 1)]), axis=1))
        upright = [(across[column], up[row]), (across[column], up[row + 1])]
        row, column = np.nonzero(np.diff(np.pad(cells, [(1, 1), (0, 0)]), axis=0))
        level = [(across[column], up[row]), (across[column + 1], up[row])]
        ends = np.concatenate([upright, level], axis=2).transpose(2, 0, 1)
        return np.pad(ends, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, 2)
