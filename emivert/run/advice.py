"""Input that is valid but probably not what was meant. Each doubt says what to do about it."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from emivert.model.errors import Mistake
from emivert.model.grid import Grid
from emivert.model.scene import Scene
from emivert.model.shapes import Gaussian
from emivert.model.survey import Data, PlaneWave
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


def resolution(experiment: "Experiment") -> Resolution:
    return resolution_of(experiment.scene, experiment.truth)


def likely_mistakes(spec: Spec, assembly: Assembly, command: str) -> Doubts:
    scene, measured = assembly.scene, assembly.measurements
    is_synthetic = command == "forward" or measured.data is None
    if assembly.geometry.sources:
        refine = spec.target.refine if spec.target and command == "forward" else 1
        yield from _coarse_grid(scene, resolution_of(scene, assembly.target), refine)
        yield from _tiny_region(scene)
        yield from _antennas(spec, scene)
        if is_synthetic and not (spec.target and any(spec.target.plain().get(key) for key in _PAINTS)):
            yield Mistake("target", "holds nothing but the background, so every scattered field is zero")
        if measured.earlier and not is_synthetic and measured.earlier.background != scene.background:
            yield Mistake(
                "geometry.background",
                "differs from that of the data file, whose fields are scattered relative to its own; use the same",
            )
    elif measured.data and measured.format == "csv" and not is_synthetic:
        yield from _active_earth(spec, measured.data)
    for index, stroke in enumerate(assembly.target.strokes if assembly.target else ()):
        key = f"target.shapes.{index}"
        yield from _misplaced(key, stroke, scene.grid, has_half_space=not assembly.geometry.sources)
    if spec.target and spec.target.shapes and is_synthetic and not spec.geometry.gives_grid:
        yield Mistake(
            "geometry",
            "the layers are chosen without regard to the target, which is averaged over them; "
            "for its exact response give depth: {edges: [...]} with an edge at each interface",
        )
    if spec.noise and not is_synthetic:
        yield Mistake("noise", "is not added to data from a file; to set their errors use data.error_floor")
    if spec.noise and max(spec.noise.relative or 0, spec.noise.per_datum or 0) >= 1:
        yield _whole_share("noise", spec.noise.relative or spec.noise.per_datum or 0)
    if spec.data and spec.data.error_floor and spec.data.error_floor >= 1:
        yield _whole_share("data.error_floor", spec.data.error_floor)


_PAINTS = ("shapes", "permittivity", "conductivity", "jitter")


def _whole_share(key: str, share: float) -> Mistake:
    return Mistake(key, f"{share:g} means {100 * share:g} %; for per cent write `{share:g} %`")


def _coarse_grid(scene: Scene, resolution: Resolution, refine: int) -> Doubts:
    cells = resolution.cells * refine
    if cells >= resolution.needed:
        return
    # Advise well clear of the threshold: 10 cells a wavelength, or 2 a skin depth.
    width = resolution.length / (10 if resolution.scale == "wavelength" else 2) * scene.subcells * refine
    needed = [max(math.ceil((e[-1] - e[0]) / width), len(e) - 1) for e in scene.grid.edges]
    subcells = math.ceil(max(scene.grid.spacing) / width * scene.subcells)
    message = (
        f"the grid is too coarse: {cells:.2g} cells per {resolution.scale} ({LENGTH.format(resolution.length)} "
        f"in the {resolution.place} at {FREQUENCY.format(resolution.frequency)}); "
        f"use cells: {needed}, or subcells: {subcells}"
    )
    if cells < resolution.needed / 4:
        sides = " × ".join(LENGTH.format(edges[-1] - edges[0]) for edges in scene.grid.edges)
        message += f". Is the region really {sides}? If not: {_IN_METRES}"
    yield Mistake("geometry.cells", message)


def _tiny_region(scene: Scene) -> Doubts:
    """A lossless region that is a speck to every wave was probably meant at `400 MHz`, not `400`."""
    background, frequency = scene.background, float(scene.survey.frequency.max())
    if background.material.conductivity or background.beds or background.borehole:
        return
    size = max(edges[-1] - edges[0] for edges in scene.grid.edges)
    wavelength = 2 * math.pi / background.material.wavenumber(frequency).real
    if size < 1e-5 * wavelength:
        yield Mistake(
            "frequencies",
            f"at {FREQUENCY.format(frequency)} the region is only {size / wavelength:.1g} wavelengths across; "
            "a bare frequency is in Hz, so write the unit, as in `400 MHz` (`mHz` is millihertz)",
        )


def _antennas(spec: Spec, scene: Scene) -> Doubts:
    survey, grid = scene.survey, scene.grid
    placed = {n: s.position for n, s in enumerate(survey.sources) if not isinstance(s, PlaneWave)}
    sources = np.array(list(placed.values())).reshape(-1, len(grid.axes))
    source_key = "illumination" if spec.illumination else "data.file"
    receiver_key = "data.file" if spec.data else "receivers" if spec.receivers else "illumination"
    size = max(edges[-1] - edges[0] for edges in grid.edges)
    for name, key, points in ("source", source_key, sources), ("receiver", receiver_key, survey.position):
        if (inside := _strictly_inside(grid, points)).any():
            which = f"source {list(placed)[inside.argmax()]}" if name == "source" else "a receiver"
            yield Mistake(
                key,
                f"{which}, at {_point(points[inside.argmax()])}, is inside the imaging region, where the cells "
                f"beside it dominate its data; shrink the region or move the {name}s. If the region is too large: {_IN_METRES}",
            )
        elif len(points) and (nearest := _distance(grid, points).min()) > 100 * size and key != "data.file":
            if scene.background.material.wavenumber(survey.frequency.min()).imag * nearest > 10:
                yield Mistake(
                    key,
                    f"the {name}s are {LENGTH.format(nearest)} from the region, too far for any field to arrive; {_IN_METRES}",
                )


def _strictly_inside(grid: Grid, points: RealArray) -> RealArray:
    low, high = np.array([edges[[0, -1]] for edges in grid.edges]).T
    return ((points > low) & (points < high)).all(axis=-1)


def _distance(grid: Grid, points: RealArray) -> RealArray:
    low, high = np.array([edges[[0, -1]] for edges in grid.edges]).T
    return np.linalg.norm(points - np.clip(points, low, high), axis=-1)


def _misplaced(key: str, stroke: Stroke, grid: Grid, has_half_space: bool) -> Doubts:
    shape = stroke.shape
    region = ", ".join(
        f"{axis} {_point(edges[[0, -1]])}" for axis, edges in zip(grid.axes, grid.edges, strict=True)
    )
    if not stroke.reaches(grid):
        yield Mistake(key, f"lies outside the grid ({region}) and has no effect; {_IN_METRES}")
        return
    if isinstance(shape, Gaussian):
        if any(width < min(widths) / 4 for width, widths in zip(shape.width, grid.widths, strict=True)):
            yield Mistake(
                key, "is much narrower than a cell, and is sampled only at the centres; use more cells"
            )
        return
    for axis, (low, high), edges in zip(grid.axes, shape.bounds, grid.edges, strict=True):
        slack = 1e-3 * (edges[-1] - edges[0])
        beyond = [end for end in (low, high) if not edges[0] - slack <= end <= edges[-1] + slack]
        if any(map(math.isfinite, beyond)):
            outcome = "the last cell, which continues as a half-space" if has_half_space else "its edge"
            yield Mistake(
                key,
                f"reaches outside the grid, to {axis} = {next(filter(math.isfinite, beyond)):g} m, and is cut off at {outcome} "
                f"({region}); enlarge the grid if it is meant to be whole, and mind that {_IN_METRES}",
            )
            return


def _active_earth(spec: Spec, data: Data) -> Doubts:
    """Under exp(-iωt) a conducting earth's impedance lies between 0° and -90°."""
    if np.mean(data.observed.real * data.observed.imag > 0) > 0.5:
        yield Mistake(
            "data.time_convention",
            f"most impedances have a phase that no conducting earth gives; {other_convention(spec)}",
        )


def other_convention(spec: Spec) -> str:
    is_default = not spec.data or spec.data.time_convention != "exp(+iwt)"
    other = "exp(+iwt)" if is_default else "exp(-iwt)"
    return f"the data are probably under the other time convention, so set data.time_convention: {other}"


def _point(coordinates: RealArray) -> str:
    return f"[{', '.join(f'{x:.4g}' for x in coordinates)}]"
