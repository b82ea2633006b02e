"""What lies about the grid in a picture: a borehole and its beds, or layers and antennas.

Lengths are drawn in the unit of which `factor` make a metre.
"""

from bisect import bisect
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from emivert.model.dispersion import loss_scale
from emivert.model.grid import Grid
from emivert.model.medium import Background, Material
from emivert.model.result import Result
from emivert.model.survey import PlaneWave, Survey
from emivert.model.units import CONDUCTIVITY
from emivert.numerics.arrays import RealArray
from emivert.plot import page
from emivert.plot.scales import Scale

_DASHES = (0, (5, 3))
_EARTH = ("#EFE6D5", "#DDCFB4")
_NEAR = 0.5
"""Of the grid's longer side. An image makes room for what is this near, and so is at worst halved."""
_MARGIN = 0.06


def draw_borehole(
    axes: Axes, grid: Grid, background: Background, name: str = "", scale: Scale | None = None
) -> None:
    """The borehole and the beds about a ρ-z section, coloured where a property and its scale are given."""
    rho, z = grid.edges
    right, bottom, top = 1.08 * rho[-1], z[0] - 0.2 * np.ptp(z), z[-1] + 0.2 * np.ptp(z)
    boundaries = [height for height in background.interfaces if bottom < height < top]
    if scale:
        outside = Grid(grid.axes, (np.array([0, right]), np.array([bottom, *boundaries, top])))
        values = scale.shown(getattr(background.on(outside), name)).T
        axes.pcolormesh(
            *outside.edges, values, cmap=scale.colours, norm=scale.norm, zorder=0.5, rasterized=True
        )
    line = "white" if scale else page.INK
    for height in boundaries:
        axes.axhline(height, color=line, linewidth=1, linestyle=_DASHES, label="bed boundary")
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


def draw_nearby(axes: Axes, result: Result, factor: float) -> None:
    """The interfaces and the antennas that are close to the image of a plane."""
    view = _close_view(result)
    axes.set(xlim=view[:, 0] * factor, ylim=view[:, 1] * factor)
    draw_layers(axes, result.background, factor)
    draw_antennas(axes, result.data.survey, factor)


def needs_overview(result: Result) -> bool:
    """Whether there are layers, and the image leaves out an interface, an antenna or a wave's direction."""
    if not result.background.interfaces:
        return False
    low, high = _close_view(result)
    return bool(
        _waves(result.data.survey) or ((_landmarks(result) < low) | (_landmarks(result) > high)).any()
    )


def draw_overview(axes: Axes, result: Result, factor: float) -> None:
    """The whole survey, with each layer's material."""
    corners, survey = _corners(result.grid) * factor, result.data.survey
    middle, reach = corners.mean(axis=0), np.hypot(*np.ptp(corners, axis=0)) / 2
    look: page.Look = {"facecolor": "white", "edgecolor": page.GREY, "alpha": 0.7, "linewidth": 0.8}
    axes.add_patch(Rectangle(corners[0], *np.ptp(corners, axis=0), **look))
    axes.text(middle[0], middle[1], "image", color=page.GREY, size=8, ha="center", va="center")
    tails = middle - 1.7 * reach * np.reshape(_waves(survey), (-1, 2))
    for tail in tails:
        axes.arrow(*tail, *(middle - tail) / 4, color=page.ORANGE, head_width=reach / 12, zorder=4)

    points = np.vstack([corners, tails, _landmarks(result) * factor])
    margin = 1.5 * _MARGIN * np.ptp(points, axis=0).max()
    (left, bottom), (right, top) = points.min(axis=0) - margin, points.max(axis=0) + margin
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    for low, high, material in draw_layers(axes, result.background, factor):
        words = _in_words(material, survey)
        place = (low + high) / 2
        axes.annotate(words, (right, place), (4, 0), textcoords="offset points", size=8, va="center")
    draw_antennas(axes, survey, factor)


def draw_layers(axes: Axes, background: Background, factor: float) -> list[tuple[float, float, Material]]:
    """Those in view, with air left white. Returns the bottom, top and material of what is seen of each."""
    bottom, top = axes.get_ylim()
    heights = [height * factor for height in background.interfaces if bottom <= height * factor <= top]
    layers = []
    for low, high in pairwise([bottom, *heights, top]) if background.beds else ():
        middle = (low + high) / 2 / factor
        material = next(
            (b.material for b in background.beds if b.z[0] < middle < b.z[1]), background.material
        )
        layers.append((low, high, material))
        if material != Material():
            colour = _EARTH[bisect(background.interfaces, middle) % 2]
            axes.axhspan(low, high, color=colour, linewidth=0, zorder=0.5)
    for height in heights:
        axes.axhline(
            height, color=page.INK, linewidth=0.9, linestyle=_DASHES, gapcolor="white", label="interface"
        )
    return layers


def draw_antennas(axes: Axes, survey: Survey, factor: float) -> None:
    """Those in view."""
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    sources, receivers = _antennas(survey)
    looks: dict[str, tuple[RealArray, page.Look]] = {
        "receiver": (receivers, {"color": page.BLUE, "markerfacecolor": "white", "markersize": 4.5}),
        "source": (sources, {"color": page.ORANGE, "markersize": 3}),
    }
    for label, (points, look) in looks.items():
        if len(shown := factor * points[((factor * points >= low) & (factor * points <= high)).all(axis=1)]):
            axes.plot(*shown.T, "o", label=label, zorder=5, clip_on=False, in_layout=False, **look)


def _close_view(result: Result) -> RealArray:
    """The lower and the upper corner in metres: the grid's, with room for what is near and faces a side.

    What lies beyond the corners counts too, if everything is very near.
    """
    corners, points = _corners(result.grid), _landmarks(result)
    size = np.ptp(corners, axis=0).max()
    gaps = abs(points - points.clip(*corners))
    is_facing = (gaps.min(axis=1) == 0) & (gaps.max(axis=1) <= _NEAR * size)
    near = points if gaps.max(initial=0) <= _NEAR / 2 * size else points[is_facing]
    if not len(near):
        return corners
    low, high = near.min(axis=0) - _MARGIN * size, near.max(axis=0) + _MARGIN * size
    return np.array([np.minimum(corners[0], low), np.maximum(corners[1], high)])


def _landmarks(result: Result) -> RealArray:
    """The antennas, and a point of each interface above or below the middle of the grid."""
    interfaces = [(result.grid.centres[0].mean(), height) for height in result.background.interfaces]
    return np.vstack([*_antennas(result.data.survey), np.reshape(interfaces, (-1, 2))])


def _antennas(survey: Survey) -> tuple[RealArray, RealArray]:
    sources = [source.position for source in survey.sources if not isinstance(source, PlaneWave)]
    return np.reshape(sources, (-1, 2)), np.unique(survey.position, axis=0)


def _waves(survey: Survey) -> list[tuple[float, ...]]:
    return [source.direction for source in survey.sources if isinstance(source, PlaneWave)]


def _corners(grid: Grid) -> RealArray:
    return np.array([edges[[0, -1]] for edges in grid.edges]).T


def _in_words(material: Material, survey: Survey) -> str:
    """A dispersive material is given at the middle frequency."""
    if material == Material():
        return "air"
    frequency = survey.middle_frequency if len(survey) else 1e9
    permittivity = material.complex_permittivity(frequency)
    conductivity = permittivity.imag / loss_scale(frequency)
    return f"ε {permittivity.real:.3g}" + f", {CONDUCTIVITY.format(conductivity)}" * bool(conductivity)
