"""A valid spec and the files that it names, as plain values. No field is computed here.

The readers of data files are imported only for a spec that names one, which keeps `check` quick.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from emivert.inversion.conflicts import conflicts
from emivert.inversion.settings import Settings
from emivert.io.npy import read_on_grid
from emivert.model.constants import MU_0
from emivert.model.errors import InputError, Mistake
from emivert.model.grid import Grid
from emivert.model.medium import PROPERTIES, Background, Medium
from emivert.model.result import Result
from emivert.model.scene import Scene
from emivert.model.survey import Data, Survey
from emivert.model.target import Stroke, Target
from emivert.numerics.arrays import RealArray
from emivert.physics import registry
from emivert.physics.protocol import Geometry
from emivert.spec.limits import MAX_CELLS
from emivert.spec.refusal import Refused, blaming
from emivert.spec.root import Spec
from emivert.spec.solver import StartSection, as_settings
from emivert.spec.survey import described_survey
from emivert.spec.target import TargetSection


@dataclass(frozen=True, eq=False, kw_only=True)
class Assembly:
    geometry: Geometry
    scene: Scene
    data: Data | None
    data_format: str | None
    earlier: Result | None
    """The result that the data were taken from, if they were."""
    target: Target | None
    settings: Settings


def assemble(spec: Spec) -> Assembly:
    """Raises `Refused`, with every mistake that can be found without what another mistake has spoilt."""
    geometry, mistakes = registry.geometry(spec.geometry.kind), list[Mistake]()

    @contextmanager
    def noting_mistakes() -> Iterator[None]:
        try:
            yield
        except Refused as refused:
            mistakes.extend(refused.mistakes)

    survey = data = data_format = earlier = region = scene = target = start = None
    with noting_mistakes():
        if spec.data:
            from emivert.spec.named_files import read_data

            data, data_format, earlier = read_data(spec, spec.data, geometry)
        survey = data.survey if data else described_survey(spec, geometry)
    with noting_mistakes():
        region = _region(spec, geometry, survey, data)
    if region:
        with noting_mistakes():
            target = _target(spec.target, *region) if spec.target else None
        with noting_mistakes():
            start = _start(spec, geometry, *region)
    if region and survey:
        scene = Scene(*region, survey, spec.geometry.subcells)
        mistakes += geometry.mistakes(scene)
    settings = as_settings(spec.solver, spec.regularizer, start)
    mistakes += conflicts(settings, geometry)
    if mistakes or not scene:
        raise Refused(*mistakes)
    return Assembly(
        geometry=geometry,
        scene=scene,
        data=data,
        data_format=data_format,
        earlier=earlier,
        target=target,
        settings=settings,
    )


def _region(
    spec: Spec, geometry: Geometry, survey: Survey | None, data: Data | None
) -> tuple[Grid, Background] | None:
    """None if they depend on a survey that could not be made."""
    section, suggested = spec.geometry, None
    background = section.background.background() if section.background else Background()
    if geometry.choose_grid and not (section.gives_grid and section.background):
        if not spec.data and not section.background:
            message = (
                "is missing, and there are no data to choose it from; give one, as in {resistivity: 100}"
            )
            raise Refused(Mistake("geometry.background", message))
        if survey is None:
            return None
        suggested, material = geometry.choose_grid(data or _half_space(survey, background))
        background = background if section.background else Background(material)
    grid = section.grid(geometry.axes, suggested)

    refine = spec.target.refine if spec.target else 1
    if (finest := grid.size * (section.subcells * refine) ** len(grid.axes)) > MAX_CELLS:
        factors = {"subcells": section.subcells, "target.refine": refine}
        after = "".join(f", with {key} {factor}" for key, factor in factors.items() if factor > 1)
        message = (
            f"{' × '.join(map(str, grid.shape))}{after} makes {finest:,} cells; the limit is {MAX_CELLS:,}"
        )
        raise Refused(Mistake("geometry.cells", message))
    return grid, background


def _half_space(survey: Survey, background: Background) -> Data:
    """Z = ω μ₀ / k. It stands in for data yet to be synthesised, and tells nothing of the target."""
    impedance = [2 * math.pi * f * MU_0 / background.material.wavenumber(f) for f in survey.frequency]
    return Data(survey, np.array(impedance), np.zeros(len(survey)))


def _target(section: TargetSection, grid: Grid, background: Background) -> Target:
    arrays, mistakes = {}, []
    for name in PROPERTIES:
        if path := getattr(section, name):
            try:
                arrays[name] = read_on_grid(path, grid)
                _require_physical(name, arrays[name], str(path))
            except InputError as error:
                mistakes.append(Mistake(f"target.{name}", str(error)))
    if mistakes:
        raise Refused(*mistakes)
    strokes = tuple(Stroke(shape.on(grid), shape.properties()) for shape in section.shapes)
    if section.jitter is None:
        return Target(grid, background, strokes, arrays)
    jitter = {name: size for name in PROPERTIES if (size := getattr(section.jitter, name))}
    target = Target(grid, background, strokes, arrays, jitter, section.jitter.seed)
    painted = target.paint()
    for name in jitter:
        with blaming(f"target.jitter.{name}"):
            _require_physical(name, getattr(painted, name), "the deviation is too large")
    return target


def _require_physical(name: str, values: RealArray, cause: str) -> None:
    lowest = values.min()
    if lowest < 0 or (lowest == 0 and name == "permittivity"):
        cell = [int(index) for index in np.unravel_index(values.argmin(), values.shape)]
        demand = "must be above 0" if name == "permittivity" else "cannot be negative"
        raise InputError(f"{cause}: the {name} of cell {cell} is {lowest:.3g}, but it {demand}")


def _start(spec: Spec, geometry: Geometry, grid: Grid, background: Background) -> Medium | None:
    """A property that a material leaves out is the background's."""
    start = spec.solver.start
    if not isinstance(start, StartSection):
        return None
    ground = background.on(grid)
    if start.file is None:
        return replace(
            ground, **{name: np.full(grid.shape, value) for name, value in start.properties().items()}
        )
    with blaming("solver.start.file"):
        from emivert.spec.named_files import read_start

        return read_start(start.file, geometry, grid, ground)
