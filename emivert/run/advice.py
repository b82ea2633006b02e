"""Input that is valid but probably not what was meant. Each doubt says what to do about it."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from emivert.model.dispersion import loss_scale
from emivert.model.errors import Mistake
from emivert.model.grid import Grid
from emivert.model.scene import Scene
from emivert.model.shapes import Checkerboard, Gaussian
from emivert.model.sounding import signs_of_no_layers, station_reports
from emivert.model.target import Stroke
from emivert.model.units import FREQUENCY
from emivert.physics.doubts import IN_METRES, Doubts, extent_in_words, longest_side
from emivert.physics.resolution import Resolution, resolution_of
from emivert.spec import Spec
from emivert.spec.assembly import Assembly

if TYPE_CHECKING:
    from emivert.run.experiment import Experiment

_WATER = 80.0
"""About the highest permittivity in the ground."""


def resolution(experiment: "Experiment") -> Resolution:
    return resolution_of(experiment.scene, experiment.truth)


def likely_mistakes(spec: Spec, assembly: Assembly, command: str) -> Doubts:
    scene, target, geometry = assembly.scene, assembly.target, assembly.geometry
    data = None if command == "forward" else assembly.data
    refine = spec.target.refine if spec.target and command == "forward" else 1
    for doubt in geometry.doubts(scene, target, refine):
        yield Mistake(_as_given(spec, doubt.key), doubt.message)
    if geometry.measures == "field":
        if not data and not (target and (target.strokes or target.arrays or target.jitter)):
            yield Mistake("target", "there is nothing but the background, so every scattered field is zero")
        if data and assembly.earlier and assembly.earlier.background != scene.background:
            message = "differs from the data file's, to which its scattered fields are relative; use the same"
            yield Mistake("geometry.background", message)
    elif data and (signs := signs_of_no_layers(station_reports(data))):
        cause = "A static shift or 2-D structure splits the modes, and 3-D structure gives a skew"
        advice = "compare the models of data.mode: xy and yx"
        yield Mistake("data.file", f"the earth is not layered: {signs}. {cause}; {advice}")
    for index, stroke in enumerate(target.strokes if target else ()):
        for message in _misplaced(stroke, scene.grid, geometry.open_ended):
            yield Mistake(spec.entry_key("target.shapes", index), message)
    is_exact = geometry.takes_any_edges and spec.target is not None and spec.target.refine > 1
    if target and target.strokes and not data and not spec.geometry.gives_grid and not is_exact:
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


def _as_given(spec: Spec, key: str) -> str:
    """The key that really placed the sources or the receivers."""
    if key == "illumination" and not spec.illumination:
        return "data.file"
    if key == "receivers":
        return "data.file" if spec.data else "receivers" if spec.receivers else "illumination"
    return key


def _misplaced(stroke: Stroke, grid: Grid, has_half_space: bool) -> Iterator[str]:
    shape, region = stroke.shape, extent_in_words(grid)
    if not stroke.reaches(grid):
        yield f"lies outside the grid ({region}) and has no effect; {IN_METRES}"
    elif isinstance(shape, Checkerboard):
        if all(size >= edges[-1] - edges[0] for size, edges in zip(shape.size, grid.edges, strict=True)):
            yield f"one square covers the whole grid ({region}), so it has no effect; {IN_METRES}"
    elif isinstance(shape, Gaussian):
        along = zip(shape.center, shape.width, grid.centres, strict=True)
        if math.hypot(*(np.abs(centres - middle).min() / width for middle, width, centres in along)) > 2:
            yield f"is over two widths from every cell's centre ({region}), so only its tail is sampled"
        elif min(shape.width) > 5 * longest_side(grid):
            yield f"is far wider than the grid ({region}), and so is flat on it; {IN_METRES}"
    else:
        for axis, ends, edges in zip(grid.axes, shape.bounds, grid.edges, strict=True):
            slack = 1e-3 * (edges[-1] - edges[0])
            for end in filter(math.isfinite, ends):
                if not edges[0] - slack <= end <= edges[-1] + slack:
                    is_below = has_half_space and end > edges[-1]
                    outcome = "whose last cell goes on for ever" if is_below else "which cuts it off"
                    yield (
                        f"reaches to {axis} = {end:g} m, outside the grid ({region}), {outcome}; "
                        f"enlarge the grid, or check the units: {IN_METRES}"
                    )
                    return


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
