"""What `emivert check --plot` draws: the antennas, the grid and the region, and a scan beside its model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from emivert.calibration.agreement import Agreement
from emivert.model import antennas
from emivert.model.scene import Scene
from emivert.model.survey import PlaneWave, Survey
from emivert.model.units import FREQUENCY
from emivert.numerics.arrays import Array
from emivert.plot import page
from emivert.plot.sections import length_unit

_UNKNOWN, _PRIOR = "#A9D1EA", "#F0D9A8"
_MOST_LABELS, _MOST_LINES = 48, 80


def figure(scene: Scene, fields: Agreement | None, title: str) -> Figure:
    """A plane is drawn whole, and a volume from above and from the side."""
    planes = [(0, 1)] if len(scene.grid.axes) == 2 else [(0, 1), (0, 2)]
    views = [f"view {number}" for number in range(len(planes))]
    mosaic = [views]
    if fields:
        mosaic = [[*views, "pairs"], ["moduli"] * len(views) + ["phases"]]
    with page.style():
        sheet = page.new_figure(
            (5.4 * len(mosaic[0]) + 1, 4.6 * len(mosaic)),
            title,
            f"The scan is {fields.summary}" if fields else "",
        )
        panels = sheet.subplot_mosaic(mosaic)  # type: ignore[arg-type]
        for name, plane in zip(views, planes, strict=True):
            _draw_layout(panels[name], scene, plane)
        panels[views[0]].legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=3)
        if fields:
            _draw_pairs(panels["pairs"], fields.survey, fields)
            _draw_fields(panels["moduli"], panels["phases"], scene, fields)
    return sheet


def _draw_layout(axes: Axes, scene: Scene, plane: tuple[int, int]) -> None:
    grid, survey = scene.grid, scene.survey
    factor, unit = length_unit(grid)
    across, up = (grid.edges[axis] * factor for axis in plane)

    def shade(cells: Array, colour: str, label: str, alpha: float = 1) -> None:
        shadow = cells.any(axis=tuple(set(range(cells.ndim)) - set(plane)))
        painted = np.ma.masked_equal(shadow.T, False)
        axes.pcolormesh(across, up, painted, cmap=ListedColormap([colour]), alpha=alpha, rasterized=True)
        axes.fill([], [], color=colour, label=label)

    if scene.prior:
        media = scene.prior, scene.background.on(grid)
        known, ground = (medium.complex_permittivity(survey.middle_frequency) for medium in media)
        shade((np.abs(known / ground - 1) > 0.01).reshape(grid.shape), _PRIOR, "prior")
    shade(np.ones(grid.shape, bool) if scene.region is None else scene.region, _UNKNOWN, "unknown cells", 0.6)
    if max(grid.shape) <= _MOST_LINES:
        axes.vlines(across, up[0], up[-1], page.GREY, linewidth=0.2)
        axes.hlines(up, across[0], across[-1], page.GREY, linewidth=0.2)
    outline = Rectangle((across[0], up[0]), np.ptp(across), np.ptp(up), fill=False, color=page.GREY)
    axes.add_patch(outline).set_label("grid")
    for height in scene.background.interfaces if plane[1] == len(grid.axes) - 1 else ():
        axes.axhline(height * factor, color=page.INK, linewidth=1, linestyle=(0, (5, 3)))

    receivers = np.unique(survey.position[:, plane], axis=0) * factor
    axes.plot(*receivers.T, "o", color=page.BLUE, fillstyle="none", markersize=8, label="receivers")
    sources = antennas.positions_of(survey.sources, len(grid.axes))[:, plane] * factor
    if np.isfinite(sources).any():
        axes.plot(*sources.T, "o", color=page.ORANGE, label="sources, from 0")
    middle, reach = np.array([across.mean(), up.mean()]), np.hypot(np.ptp(across), np.ptp(up)) / 2
    labels: dict[tuple[float, ...], list[int]] = {}
    for number, (source, place) in enumerate(zip(survey.sources, sources, strict=True)):
        if isinstance(source, PlaneWave):
            way = np.array(source.direction)[list(plane)]
            place = middle - 1.4 * reach * way
            axes.arrow(*place, *(0.3 * reach * way), color=page.ORANGE, head_width=0.05 * reach)
        labels.setdefault(tuple(place.round(6)), []).append(number)
    for spot, numbers in labels.items() if len(sources) <= _MOST_LABELS else ():
        outward = (spot - middle) / (np.linalg.norm(spot - middle) or 1)
        text = "\n".join(map(str, numbers))
        axes.annotate(
            text,
            (spot[0], spot[1]),
            tuple(14 * outward),
            textcoords="offset points",
            ha="center",
            va="center",
            size=8,
        )
    names = [grid.axes[axis].replace("rho", "ρ") for axis in plane]
    axes.set(xlabel=f"{names[0]} ({unit})", ylabel=f"{names[1]} ({unit})", title="Antennas, grid and region")
    axes.use_sticky_edges = False
    axes.margins(0.12)
    axes.set_aspect("equal", "datalim")
    axes.grid(False)


def _draw_pairs(axes: Axes, survey: Survey, fields: Agreement) -> None:
    """A port that is loose or out of order shows as a cross."""
    receiver = np.unique(antennas.receiver_numbers(survey), return_inverse=True)[1]
    shape = len(survey.sources), receiver.max() + 1
    pair = survey.source * shape[1] + receiver
    squares = np.abs(fields.measured / fields.modelled - 1) ** 2
    sums, counts = (np.bincount(pair, weights, shape[0] * shape[1]) for weights in (squares, None))
    table = 100 * np.sqrt(sums / counts).reshape(shape)
    top = min(np.nanmax(table), 200) or 1
    image = axes.imshow(table.T, cmap="magma_r", vmin=0, vmax=top, origin="lower", aspect="auto")
    axes.figure.colorbar(image, ax=axes, label="difference (% of the modelled field)")
    axes.set(xlabel="source", ylabel="receiver", title="Each pair against its model", facecolor=page.PALE)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(False)


def _draw_fields(moduli: Axes, phases: Axes, scene: Scene, fields: Agreement) -> None:
    """A wrong liquid or size shows as a slope in the phase, and a wrong loss as one between the moduli."""
    survey = fields.survey
    factor, unit = length_unit(scene.grid)
    along, label = factor * antennas.separations(survey), f"distance from source to receiver ({unit})"
    if not np.isfinite(along).all():
        along, label = antennas.receiver_numbers(survey), "receiver"
    held = np.sort(survey.frequencies)
    for number, frequency in enumerate(held[:: -(-len(held) // len(page.COLOURS))]):
        rows = np.flatnonzero(survey.frequency == frequency)
        rows, colour = rows[np.argsort(along[rows])], page.COLOURS[number]
        measured, modelled = fields.measured[rows], fields.modelled[rows]
        moduli.plot(along[rows], 20 * np.log10(np.abs(modelled)), color=colour, linewidth=1)
        moduli.plot(along[rows], 20 * np.log10(np.abs(measured)), ".", color=colour)
        name = FREQUENCY.format(frequency)
        phases.plot(along[rows], np.angle(measured / modelled, deg=True), ".", color=colour, label=name)
    moduli.set(xlabel=label, ylabel="field (dB)", title="Modulus: measured (dots) and modelled (lines)")
    phases.set(xlabel=label, ylabel="degrees", title="Phase: measured less modelled")
    phases.axhline(0, color=page.INK, linewidth=0.8)
    phases.legend(loc="upper left", bbox_to_anchor=(1, 1))
