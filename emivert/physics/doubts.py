"""Scenes that can be computed but are probably not what was meant. Each doubt says what to do about it."""

import math
from collections.abc import Iterator

import numpy as np

from emivert.model.errors import Mistake
from emivert.model.grid import Grid
from emivert.model.scene import Scene
from emivert.model.survey import PlaneWave
from emivert.model.target import Target
from emivert.model.units import FREQUENCY, LENGTH
from emivert.numerics.arrays import RealArray
from emivert.physics.resolution import Resolution, resolution_of

Doubts = Iterator[Mistake]

IN_METRES = "a bare length is in metres, so write centimetres as in `15 cm`"
_AS_PERFECT = 0.01
"""Cells a skin depth, below which no grid within the limits would resolve it."""


def region_doubts(
    scene: Scene, target: Target | None, refine: int, fewest_wavelengths: float = 1e-4
) -> Doubts:
    """Those of any geometry that images a bounded region with antennas around it."""
    yield from _coarse_grid(scene, resolution_of(scene, target), refine)
    yield from _tiny_region(scene, fewest_wavelengths)
    yield from _antennas(scene)


def _coarse_grid(scene: Scene, resolution: Resolution, refine: int) -> Doubts:
    cells = resolution.cells * refine
    if cells >= resolution.needed:
        return
    if resolution.scale == "skin depth" and cells < _AS_PERFECT and resolution.place != "background":
        message = (
            f"the skin depth in the {resolution.place}, {LENGTH.format(resolution.length)}, is far below a "
            "cell, so it acts as a perfect conductor: an image can show its outline, but not its conductivity"
        )
        yield Mistake("geometry.cells", message)
        return
    # The advice is well clear of the threshold: 10 cells a wavelength, or 2 a skin depth.
    width = resolution.length / (10 if resolution.scale == "wavelength" else 2) * scene.subcells * refine
    needed = [max(math.ceil((edges[-1] - edges[0]) / width), len(edges) - 1) for edges in scene.grid.edges]
    subcells = math.ceil(max(scene.grid.spacing) / width * scene.subcells)
    scale = f"{LENGTH.format(resolution.length)} in the {resolution.place}"
    shown = min(cells, resolution.needed - 0.1)  # Never rounded up to enough.
    message = (
        f"the grid is too coarse, with {shown:.2g} cells per {resolution.scale} ({scale} at "
        f"{FREQUENCY.format(resolution.frequency)}); use cells: {needed}, or subcells: {subcells}"
    )
    if cells < resolution.needed / 4:
        sides = " × ".join(LENGTH.format(edges[-1] - edges[0]) for edges in scene.grid.edges)
        message += f". If the region is not meant to be {sides}: {IN_METRES}"
    yield Mistake("geometry.cells", message)


def _tiny_region(scene: Scene, fewest_wavelengths: float) -> Doubts:
    """A lossless region that is a speck to every wave was probably meant at `400 MHz`, not `400`."""
    background, frequency = scene.background, float(scene.survey.frequency.max())
    if any(material.conductivity for material in background.materials) or background.borehole:
        return
    wavenumber = max(material.wavenumber(frequency).real for material in background.materials)
    wavelengths = longest_side(scene.grid) * wavenumber / (2 * math.pi)
    if wavelengths < fewest_wavelengths:
        yield Mistake(
            "frequencies",
            f"at {FREQUENCY.format(frequency)} the region is only {wavelengths:.1g} wavelengths across; "
            "a bare frequency is in Hz, so write the unit, as in `400 MHz` (`mHz` is millihertz)",
        )


def _antennas(scene: Scene) -> Doubts:
    survey, grid = scene.survey, scene.grid
    placed = {
        n: source.position for n, source in enumerate(survey.sources) if not isinstance(source, PlaneWave)
    }
    sources = np.array(list(placed.values())).reshape(-1, len(grid.axes))
    low, high = np.array([edges[[0, -1]] for edges in grid.edges]).T
    decay = min(each.wavenumber(float(survey.frequency.min())).imag for each in scene.background.materials)
    for name, key, points in ("source", "illumination", sources), ("receiver", "receivers", survey.position):
        if not len(points):
            continue
        inside = ((points > low) & (points < high)).all(axis=-1)
        if scene.region is not None:
            inside &= scene.region[grid.cells_at(points)]
        distance = distance_to(grid, points)
        if inside.any():
            which = f"source {list(placed)[inside.argmax()]}" if name == "source" else "a receiver"
            advice = f"unless that is meant, shrink the region or move the {name}s"
            yield Mistake(
                key,
                f"{which}, at {_listed(points[inside.argmax()])}, is inside the imaging region "
                f"({extent_in_words(grid)}), where the cells beside it dominate its data; {advice}",
            )
        elif distance * decay > 20:
            far = f"{LENGTH.format(distance)}, or {distance * decay:.3g} skin depths"
            yield Mistake(key, f"the nearest {name} is {far}, from the region; {IN_METRES}")


def distance_to(grid: Grid, points: RealArray) -> float:
    """From the grid to the nearest point."""
    low, high = np.array([edges[[0, -1]] for edges in grid.edges]).T
    return float(np.linalg.norm(points - np.clip(points, low, high), axis=-1).min())


def longest_side(grid: Grid) -> float:
    return max(float(edges[-1] - edges[0]) for edges in grid.edges)


def extent_in_words(grid: Grid) -> str:
    spans = (f"{axis} {_listed(edges[[0, -1]])}" for axis, edges in zip(grid.axes, grid.edges, strict=True))
    return f"{', '.join(spans)} m"


def _listed(coordinates: RealArray) -> str:
    return f"[{', '.join(f'{x:.4g}' for x in coordinates)}]"
