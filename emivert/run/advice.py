"""Input that is valid but probably not what was meant. Each doubt says what to do about it."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from emivert.model.errors import Mistake
from emivert.model.grid import Grid
from emivert.model.medium import loss_scale
from emivert.model.scene import Scene
from emivert.model.shapes import Checkerboard, Gaussian
from emivert.model.survey import Data, Loop, PlaneWave
from emivert.model.target import Stroke
from emivert.model.units import FREQUENCY, LENGTH
from emivert.numerics.arrays import RealArray
from emivert.run.resolution import Resolution, resolution_of
from emivert.spec import Spec
from emivert.spec.assembly import Assembly

if TYPE_CHECKING:
    from emivert.run.experiment import Experiment

Doubts = Iterator[Mistake]

_IN_METRES = "a bare length is in metres, so write centimetres as in `15 cm`"
_AS_PERFECT = 0.01
"""Cells a skin depth, below which no grid within the limits would resolve it."""
_WIDEST_BOREHOLE = 2.0
_WATER = 80.0
"""About the highest permittivity in the ground."""


def resolution(experiment: "Experiment") -> Resolution:
    return resolution_of(experiment.scene, experiment.truth)


def likely_mistakes(spec: Spec, assembly: Assembly, command: str) -> Doubts:
    scene, target, geometry = assembly.scene, assembly.target, assembly.geometry
    data = None if command == "forward" else assembly.data
    if geometry.sources:
        refine = spec.target.refine if spec.target and command == "forward" else 1
        yield from _coarse_grid(scene, resolution_of(scene, target), refine)
        yield from _tiny_region(scene)
        yield from _antennas(spec, scene)
        if geometry.has_beds:
            yield from _logging_tool(scene)
            yield from _coarse_near_the_axis(scene, refine)
        if not data and not (target and (target.strokes or target.arrays or target.jitter)):
            yield Mistake("target", "there is nothing but the background, so every scattered field is zero")
        if data and assembly.earlier and assembly.earlier.background != scene.background:
            message = "differs from the data file's, to which its scattered fields are relative; use the same"
            yield Mistake("geometry.background", message)
    elif data and assembly.data_format == "csv":
        yield from _active_earth(spec, data)
    for index, stroke in enumerate(target.strokes if target else ()):
        for message in _misplaced(stroke, scene.grid, has_half_space=not geometry.sources):
            yield Mistake(spec.entry_key("target.shapes", index), message)
    if target and target.strokes and not data and not spec.geometry.gives_grid:
        yield Mistake(
            "geometry",
            "the layers are chosen without regard to the target, which is averaged over them; "
            "for its exact response give depth: {edges: [...]} with an edge at each interface",
        )
    if spec.noise and data:
        yield Mistake("noise", "is not added to data from a file; to set their errors use data.error_floor")
    if command != "forward" and "permittivity" in (spec.solver.unknowns or ()):
        yield from _hidden_permittivity(scene)
    yield from _whole_shares(spec)


def other_convention(spec: Spec) -> str:
    other = "exp(-iwt)" if spec.data and spec.data.time_convention == "exp(+iwt)" else "exp(+iwt)"
    return f"they are probably under the other time convention, so set data.time_convention: {other}"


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
        message += f". If the region is not meant to be {sides}: {_IN_METRES}"
    yield Mistake("geometry.cells", message)


def _tiny_region(scene: Scene) -> Doubts:
    """A lossless region that is a speck to every wave was probably meant at `400 MHz`, not `400`."""
    background, frequency = scene.background, float(scene.survey.frequency.max())
    if background.material.conductivity or background.beds or background.borehole:
        return
    wavelengths = _size(scene.grid) * background.material.wavenumber(frequency).real / (2 * math.pi)
    has_loops = any(isinstance(source, Loop) for source in scene.survey.sources)
    if wavelengths < (1e-7 if has_loops else 1e-4):
        yield Mistake(
            "frequencies",
            f"at {FREQUENCY.format(frequency)} the region is only {wavelengths:.1g} wavelengths across; "
            "a bare frequency is in Hz, so write the unit, as in `400 MHz` (`mHz` is millihertz)",
        )


def _antennas(spec: Spec, scene: Scene) -> Doubts:
    survey, grid = scene.survey, scene.grid
    placed = {
        n: source.position for n, source in enumerate(survey.sources) if not isinstance(source, PlaneWave)
    }
    sources = np.array(list(placed.values())).reshape(-1, len(grid.axes))
    source_key = "illumination" if spec.illumination else "data.file"
    receiver_key = "data.file" if spec.data else "receivers" if spec.receivers else "illumination"
    low, high = np.array([edges[[0, -1]] for edges in grid.edges]).T
    decay = scene.background.material.wavenumber(float(survey.frequency.min())).imag
    for name, key, points in ("source", source_key, sources), ("receiver", receiver_key, survey.position):
        if not len(points):
            continue
        inside = ((points > low) & (points < high)).all(axis=-1)
        distance = _distance(grid, points)
        if inside.any():
            which = f"source {list(placed)[inside.argmax()]}" if name == "source" else "a receiver"
            advice = f"unless that is meant, shrink the region or move the {name}s"
            yield Mistake(
                key,
                f"{which}, at {_listed(points[inside.argmax()])}, is inside the imaging region "
                f"({_region(grid)}), where the cells beside it dominate its data; {advice}",
            )
        elif distance * decay > 20:
            far = f"{LENGTH.format(distance)}, or {distance * decay:.3g} skin depths"
            yield Mistake(key, f"the nearest {name} is {far}, from the region; {_IN_METRES}")


def _logging_tool(scene: Scene) -> Doubts:
    """Induction has no wavelength to measure lengths by, but a well and its tool have their usual sizes."""
    survey, borehole = scene.survey, scene.background.borehole
    loops = np.array([source.position for source in survey.sources if isinstance(source, Loop)])
    widest = max(loops[:, 0].max(), survey.position[:, 0].max())
    reach = max(widest, np.abs(survey.position[:, 1] - loops[survey.source, 1]).max())
    if borehole and borehole.radius > _WIDEST_BOREHOLE:
        yield Mistake("geometry.background.borehole.radius", f"is {borehole.radius:g} m; {_IN_METRES}")
    elif borehole and widest > _WIDEST_BOREHOLE:
        key = "illumination" if widest == loops[:, 0].max() else "receivers"
        yield Mistake(key, f"a coil's radius is {widest:g} m, more than the borehole's; {_IN_METRES}")
    if (start := scene.grid.edges[0][0]) > 10 * reach:
        message = f"the region begins {start:g} m out, but the tool spans only {LENGTH.format(reach)}"
        yield Mistake(f"geometry.{scene.grid.axes[0]}", f"{message}; {_IN_METRES}")


def _coarse_near_the_axis(scene: Scene, refine: int) -> Doubts:
    """A coil's near field varies over its distance d, and cells of size h err by about 0.1 (h/d)²."""
    grid, survey = scene.grid, scene.survey
    sources = [source.position for source in survey.sources if isinstance(source, Loop)]
    coils = np.vstack([sources, survey.position])
    distance = max(float(grid.edges[0][0]), _distance(grid, coils))
    cell = max(grid.spacing) / refine
    if cell / scene.subcells > 0.6 * distance > 0:
        yield Mistake(
            "geometry.cells",
            f"cells of {LENGTH.format(cell / scene.subcells)} are coarse for a region "
            f"{LENGTH.format(distance)} from the tool, so the data may err by a few per cent; "
            f"use subcells: {math.ceil(3 * cell / distance)}",
        )


def _misplaced(stroke: Stroke, grid: Grid, has_half_space: bool) -> Iterator[str]:
    shape, region = stroke.shape, _region(grid)
    if not stroke.reaches(grid):
        yield f"lies outside the grid ({region}) and has no effect; {_IN_METRES}"
    elif isinstance(shape, Checkerboard):
        if all(size >= edges[-1] - edges[0] for size, edges in zip(shape.size, grid.edges, strict=True)):
            yield f"one square covers the whole grid ({region}), so it has no effect; {_IN_METRES}"
    elif isinstance(shape, Gaussian):
        along = zip(shape.center, shape.width, grid.centres, strict=True)
        if math.hypot(*(np.abs(centres - middle).min() / width for middle, width, centres in along)) > 2:
            yield f"is over two widths from every cell's centre ({region}), so only its tail is sampled"
        elif min(shape.width) > 5 * _size(grid):
            yield f"is far wider than the grid ({region}), and so is flat on it; {_IN_METRES}"
    else:
        for axis, ends, edges in zip(grid.axes, shape.bounds, grid.edges, strict=True):
            slack = 1e-3 * (edges[-1] - edges[0])
            for end in filter(math.isfinite, ends):
                if not edges[0] - slack <= end <= edges[-1] + slack:
                    is_below = has_half_space and end > edges[-1]
                    outcome = "whose last cell goes on for ever" if is_below else "which cuts it off"
                    yield (
                        f"reaches to {axis} = {end:g} m, outside the grid ({region}), {outcome}; "
                        f"enlarge the grid, or check the units: {_IN_METRES}"
                    )
                    return


def _active_earth(spec: Spec, data: Data) -> Doubts:
    """Under exp(-iωt) a conducting earth's impedance lies between 0° and -90°."""
    if np.mean(data.observed.real * data.observed.imag > 0) > 0.5:
        evidence = "most impedances have a phase that no conducting earth gives"
        yield Mistake("data.time_convention", f"{evidence}; {other_convention(spec)}")
    elif np.mean(data.observed.real < 0) > 0.5:
        yield Mistake("data.file", "most impedances have a negative real part; if they are Z_yx, negate them")


def _hidden_permittivity(scene: Scene) -> Doubts:
    frequency = float(scene.survey.frequency.max())
    least = float(scene.background.on(scene.grid).conductivity.min())
    if 0.01 * least * loss_scale(frequency) > _WATER:
        yield Mistake(
            "solver.unknowns",
            f"the data cannot show permittivity: at {FREQUENCY.format(frequency)} even water's would carry "
            "under 1 % of the current in this background; use [conductivity]",
        )


def _whole_shares(spec: Spec) -> Doubts:
    for key, share in (
        ("noise.relative", spec.noise and spec.noise.relative),
        ("noise.per_datum", spec.noise and spec.noise.per_datum),
        ("data.error_floor", spec.data and spec.data.error_floor),
    ):
        if isinstance(share, float) and share >= 1:
            yield Mistake(key, f"{share:g} means {100 * share:g} %; for per cent write `{share:g} %`")


def _distance(grid: Grid, points: RealArray) -> float:
    """From the grid to the nearest point."""
    low, high = np.array([edges[[0, -1]] for edges in grid.edges]).T
    return float(np.linalg.norm(points - np.clip(points, low, high), axis=-1).min())


def _size(grid: Grid) -> float:
    return max(float(edges[-1] - edges[0]) for edges in grid.edges)


def _region(grid: Grid) -> str:
    spans = (f"{axis} {_listed(edges[[0, -1]])}" for axis, edges in zip(grid.axes, grid.edges, strict=True))
    return f"{', '.join(spans)} m"


def _listed(coordinates: RealArray) -> str:
    return f"[{', '.join(f'{x:.4g}' for x in coordinates)}]"
