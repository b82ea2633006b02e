"""A spec made ready to run: files read, mistakes refused, data calibrated, likely mistakes warned of."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from emivert.calibration.steps import Calibrated, calibrate
from emivert.inversion.settings import Settings
from emivert.model.errors import InputError, Mistake
from emivert.model.medium import Medium
from emivert.model.noise import Noise
from emivert.model.scene import Scene
from emivert.model.survey import Data
from emivert.model.target import Target
from emivert.physics.protocol import Accuracy, Geometry
from emivert.run.advice import likely_mistakes
from emivert.spec import Spec
from emivert.spec.assembly import Assembly, assemble
from emivert.spec.refusal import Refused
from emivert.spec.resolved import resolved_yaml

logger = logging.getLogger(__name__)

Command = Literal["forward", "invert", "check"]


@dataclass(frozen=True, eq=False)
class Synthesis:
    """How data are made: on a scene whose grid is `refine` times finer than the model's."""

    scene: Scene
    refine: int
    noise: Noise
    truth: Target


@dataclass(frozen=True, eq=False, kw_only=True)
class Experiment:
    """Has either measured `data` or a `synthesis`. The target is painted when it is first asked for."""

    spec: Spec
    geometry: Geometry
    scene: Scene
    data: Data | None
    data_format: str | None
    calibration: Calibrated | None = None
    """What was done to the measured data."""
    synthesis: Synthesis | None
    truth: Target | None
    inverse_crime: bool
    settings: Settings
    """As given: what is left out has yet to be chosen."""
    accuracy: Accuracy

    @cached_property
    def target(self) -> Medium | None:
        """The true model on the model grid."""
        return self.truth.paint() if self.truth else None

    @cached_property
    def grid_error_cancels(self) -> bool:
        """It does in an inverse crime, unless the data follow the edges of shapes within the cells."""
        return self.inverse_crime and not (self.geometry.follows_edges and self.truth and self.truth.cuts())

    def resolved_yaml(self, chosen: Settings | None = None) -> str:
        return resolved_yaml(self.spec, self.scene, chosen)


def prepare(spec: Spec, command: Command) -> Experiment:
    """Raises `InputError`, with every mistake at its line."""
    mistakes = []
    if command == "invert" and not spec.data and not spec.target:
        mistakes.append(
            Mistake("", "there is nothing to invert; give data to read, or a target to synthesise them from")
        )
    if command == "forward" and spec.data and not spec.target:
        mistakes.append(
            Mistake(
                "target", "is missing; `forward` computes a target's data, and `invert` fits those of a file"
            )
        )
    try:
        assembly = assemble(spec)
    except Refused as refused:
        raise spec.refusal([*mistakes, *refused.mistakes]) from None
    if mistakes:
        raise spec.refusal(mistakes)

    calibration = None if command == "forward" else _calibrated(spec, assembly, command)
    data = replace(calibration.data, is_measured=True) if calibration else None
    synthesis = None if data else _synthesis(spec, assembly)
    experiment = Experiment(
        spec=spec,
        geometry=assembly.geometry,
        scene=replace(assembly.scene, survey=data.survey) if data else assembly.scene,
        data=data,
        calibration=calibration,
        data_format=assembly.data_format if data else None,
        synthesis=synthesis,
        truth=synthesis.truth if synthesis else assembly.target,
        inverse_crime=synthesis.refine == 1 if synthesis else _was_made_on_this_grid(assembly),
        settings=assembly.settings,
        accuracy=spec.solver.accuracy(),
    )
    for doubt in likely_mistakes(spec, assembly, command):
        logger.warning(spec.origin.describe(doubt))
    return experiment


def _calibrated(spec: Spec, assembly: Assembly, command: Command) -> Calibrated | None:
    if assembly.scans is None:
        return None
    try:
        calibration = calibrate(assembly.scans, assembly.geometry, assembly.scene, spec.solver.accuracy())
    except InputError as error:
        raise spec.refusal([Mistake("data.calibration", str(error))]) from None
    for step, note in calibration.notes.items():
        if command == "invert" and step != "read":
            logger.info(f"{step}: {note}")
    for doubt in calibration.doubts:
        logger.warning(spec.origin.describe(doubt))
    return calibration


def _synthesis(spec: Spec, assembly: Assembly) -> Synthesis:
    scene = assembly.scene
    refine = spec.target.refine if spec.target else 1
    noise = spec.noise.noise() if spec.noise else Noise()
    truth = assembly.target or Target(scene.grid, scene.background)
    return Synthesis(scene.on(truth.finer_grid(refine)), refine, noise, truth)


def _was_made_on_this_grid(assembly: Assembly) -> bool:
    earlier = assembly.earlier
    if earlier is None or not earlier.inverse_crime:
        return False
    return all(map(np.array_equal, earlier.grid.edges, assembly.scene.grid.edges))
