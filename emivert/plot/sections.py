"""Values on a plane of the grid: a 2-D image, a ρ-z section, or a slice of a volume."""

from dataclasses import dataclass

import numpy as np
import scipy
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from emivert.model.grid import Grid
from emivert.model.medium import Background
from emivert.model.result import Result
from emivert.numerics.arrays import RealArray
from emivert.plot import page
from emivert.plot.scales import Scale, is_about_a_borehole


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
    axes: Axes, grid: Grid, values: RealArray, scale: Scale, cut: Slice | None = None, in_metres: bool = False
) -> None:
    """Each cell in its own flat colour, with equal scales on both axes unless the plane is a narrow strip."""
    factor, unit = (1, "m") if in_metres else length_unit(grid)
    plane = [axis for axis in range(len(grid.axes)) if cut is None or axis != cut.axis]
    across, up = (grid.edges[axis] * factor for axis in plane)
    values = values if cut is None else values.take(cut.index, cut.axis)
    axes.pcolormesh(across, up, scale.shown(values).T, cmap=scale.colours, norm=scale.norm, rasterized=True)
    for axis, index in zip((axes.xaxis, axes.yaxis), plane, strict=True):
        axis.set_label_text(f"{grid.axes[index].replace('rho', 'ρ')} ({unit})")
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.set_aspect("equal" if 1 / 4 < np.ptp(up) / np.ptp(across) < 4 else "auto")
    axes.grid(False)
    axes.spines[:].set_visible(False)


def draw_property(
    axes: Axes, result: Result, values: RealArray, name: str, scale: Scale, cut: Slice | None = None
) -> None:
    draw(axes, result.grid, values, scale, cut, in_metres=is_about_a_borehole(result))
    if is_about_a_borehole(result):
        draw_surroundings(axes, result.grid, result.background, name, scale)


def draw_surroundings(
    axes: Axes, grid: Grid, background: Background, name: str = "", scale: Scale | None = None
) -> None:
    """The borehole and the beds about a ρ-z section, coloured where a property and its scale are given."""
    rho, z = grid.edges
    right, bottom, top = 1.08 * rho[-1], z[0] - 0.2 * np.ptp(z), z[-1] + 0.2 * np.ptp(z)
    boundaries = sorted({end for bed in background.beds for end in bed.z if bottom < end < top})
    if scale:
        outside = Grid(grid.axes, (np.array([0, right]), np.array([bottom, *boundaries, top])))
        values = scale.shown(getattr(background.on(outside), name)).T
        axes.pcolormesh(
            *outside.edges, values, cmap=scale.colours, norm=scale.norm, zorder=0.5, rasterized=True
        )
    line = "white" if scale else page.INK
    for height in boundaries:
        axes.axhline(height, color=line, linewidth=1, linestyle=(0, (5, 3)), label="bed boundary")
    axes.add_patch(Rectangle((rho[0], z[0]), np.ptp(rho), np.ptp(z), fill=False, color="0.7", linewidth=0.7))
    if hole := background.borehole:
        look: page.Look = {"facecolor": page.PALE, "edgecolor": page.GREY, "linewidth": 0.7, "zorder": 3}
        axes.add_patch(Rectangle((0, bottom), hole.radius, top - bottom, label="borehole", **look))
        if hole.radius > right / 18:
            text = f"borehole, {hole.material.conductivity:g} S/m" if name == "conductivity" else "borehole"
            axes.text(
                hole.radius / 2, z.mean(), text, size=8, rotation=90, ha="center", va="center", zorder=4
            )
    axes.set(xlim=(0, right), ylim=(bottom, top), aspect="auto")
