"""A valid spec and the files that it names, as plain values. No field is computed here.

The readers of data files are imported only for a spec that names one, which keeps `check` quick.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from emivert.calibration.frequencies import with_few_frequencies
from emivert.calibration.scans import Scans
from emivert.inversion.settings import Settings
from emivert.model.errors import Mistake
from emivert.model.grid import Grid
from emivert.model.medium import Background, Material
from emivert.model.result import Result
from emivert.model.scene import Scene
from emivert.model.survey import Data, Survey
from emivert.model.target import Target
from emivert.physics import registry
from emivert.physics.protocol import Geometry
from emivert.spec.conflicts import conflicts
from emivert.spec.data import KnownObject
from emivert.spec.limits import MAX_CELLS
from emivert.spec.media import prior_of, region_of, start_of, target_of
from emivert.spec.refusal import Refused, blaming
from emivert.spec.root import Spec
from emivert.spec.solver import StartSection, as_settings
from emivert.spec.survey import described_survey
from emivert.spec.values import unit_left_out

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, kw_only=True)
class Assembly:
    geometry: Geometry
    scene: Scene
    scans: Scans | None
    data_format: str | None
    earlier: Result | None
    """The result that the data were taken from, if they were."""
    target: Target | None
    settings: Settings

    @property
    def data(self) -> Data | None:
        """As the file holds them, before any calibration."""
        return self.scans.target if self.scans else None


def assemble(spec: Spec) -> Assembly:
    """Raises `Refused`, with every mistake that can be found without what another mistake has spoilt."""
    geometry, mistakes = registry.geometry(spec.geometry.kind), list[Mistake]()

    @contextmanager
    def noting_mistakes() -> Iterator[None]:
        try:
            yield
        except Refused as refused:
            mistakes.extend(refused.mistakes)

    for doubt in _units_left_out(spec.origin.tree, ()):
        logger.warning(spec.origin.describe(doubt))
    survey = scans = measured = data_format = layout = scene = target = prior = region = start = None
    with noting_mistakes():
        if spec.data:
            from emivert.spec.data_files import read_data

            scans, measured, data_format = read_data(spec, spec.data, geometry)
        survey = scans.survey if scans else described_survey(spec, geometry)
    with noting_mistakes():
        if scans and scans.may_be_thinned and (whole := _layout(spec, geometry, survey, scans.target)):
            scans = with_few_frequencies(scans, Scene(*whole, scans.survey, spec.geometry.subcells))
            survey = scans.survey
        layout = _layout(spec, geometry, survey, scans.target if scans else None)
    if layout:
        grid, background = layout
        blank = Target(
            grid, background, radial_axis=geometry.radial_axis, keeps_faces=geometry.takes_any_edges
        )
        with noting_mistakes():
            target = target_of(spec.target, blank) if spec.target else None
        with noting_mistakes():
            prior = prior_of(spec.prior, geometry, blank) if spec.prior else None
        with noting_mistakes():
            region = region_of(spec.geometry.region, grid) if spec.geometry.region else None
        with noting_mistakes():
            if isinstance(spec.solver.start, StartSection):
                start = start_of(spec.solver.start, geometry, grid, prior or background.on(grid))
        if scans and spec.data and isinstance(known := spec.data.calibration, KnownObject):
            scans = replace(scans, known_shapes=tuple(shape.stroke(grid) for shape in known.shapes))
        if survey:
            scene = Scene(grid, background, survey, spec.geometry.subcells, region, prior)
            mistakes += geometry.mistakes(scene)
    settings = as_settings(spec.solver, spec.regularizer, start)
    mistakes += conflicts(settings, geometry)
    if mistakes or not scene:
        raise Refused(*mistakes)
    return Assembly(
        geometry=geometry,
        scene=scene,
        scans=scans,
        data_format=data_format,
        earlier=measured.earlier if measured else None,
        target=target,
        settings=settings,
    )


def _units_left_out(typed: Any, path: tuple[str, ...]) -> Iterator[Mistake]:
    if unit := unit_left_out(typed):
        advice = f"{typed[0]} has no unit, so it is in SI; if {typed[0]} {unit} is meant, write that"
        yield Mistake(".".join(path), advice)
    elif isinstance(typed, dict | list):
        for key, value in typed.items() if isinstance(typed, dict) else enumerate(typed):
            yield from _units_left_out(value, (*path, str(key)))


def _layout(
    spec: Spec, geometry: Geometry, survey: Survey | None, data: Data | None
) -> tuple[Grid, Background] | None:
    """The grid and the background, or None if they depend on a survey that could not be made."""
    section, suggested = spec.geometry, None
    background = section.background.background(partial(_material, survey)) if section.background else None
    gives_material = section.background is not None and section.background.gives_material
    if geometry.suggest_layout and not (section.gives_grid and gives_material):
        if not spec.data and not gives_material and not geometry.usual_material:
            message = (
                "is missing, and there are no data to choose it from; give one, as in {resistivity: 100}"
            )
            raise Refused(Mistake("geometry.background", message))
        if survey is None:
            return None
        with blaming("geometry"):
            suggested, material = geometry.suggest_layout(survey, data, background)
        if not gives_material:
            material = material if data else geometry.usual_material or material
            background = replace(background or Background(), material=material)
    grid = section.grid(geometry.axes, suggested)

    refine = spec.target.refine if spec.target else 1
    if (finest := grid.size * (section.subcells * refine) ** len(grid.axes)) > MAX_CELLS:
        factors = {"subcells": section.subcells, "target.refine": refine}
        after = "".join(f", with {key} {factor}" for key, factor in factors.items() if factor > 1)
        message = (
            f"{' × '.join(map(str, grid.shape))}{after} makes {finest:,} cells; the limit is {MAX_CELLS:,}"
        )
        raise Refused(Mistake("geometry.cells", message))
    return grid, background or Background()


def _material(survey: Survey | None, path: Path) -> Material:
    from emivert.io.material_table import read_material

    if survey is None:
        raise Refused()  # The survey's own mistake is told.
    with blaming("geometry.background"):
        return read_material(path, survey)
