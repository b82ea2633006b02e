"""What `emivert check` says of a valid spec."""

import logging
from pathlib import Path

from emivert.cli.summary import counted, describe_survey, labelled
from emivert.inversion import choice
from emivert.model.errors import InputError
from emivert.model.grid import Grid
from emivert.model.units import FREQUENCY, LENGTH
from emivert.numerics.resources import memory_limit
from emivert.run.advice import resolution
from emivert.run.experiment import Experiment, prepare
from emivert.run.inversion import possible_settings
from emivert.run.memory import format_bytes, peak_memory, require_memory
from emivert.spec import Spec, sweep_points

logger = logging.getLogger(__name__)


def inspection(spec: Spec, picture: Path | None = None) -> str:
    """With a `picture`, the experiment is also drawn into that file."""
    experiment = prepare(spec, "check")
    scene, synthesis = experiment.scene, experiment.synthesis
    lines = {"title": spec.title} if spec.title else {}
    lines["geometry"] = f"{experiment.geometry.kind}, {_cells(scene.grid)}"
    if scene.subcells > 1:
        lines["geometry"] += f"; fields on {_cells(scene.field_grid)}"
    lines |= experiment.calibration.notes if experiment.calibration else {}
    lines["data"] = describe_survey(scene.survey)
    if synthesis is not None:
        crime = ": an inverse crime" if experiment.inverse_crime else ""
        lines["synthesis"] = f"on {_cells(synthesis.scene.field_grid)}{crime}"
    if experiment.geometry.has_fields and not experiment.geometry.station_axis:
        found = resolution(experiment)
        lines["resolution"] = (
            f"{found.cells:.3g} cells per {found.scale} "
            f"({LENGTH.format(found.length)} at {FREQUENCY.format(found.frequency)})"
        )
    choices = possible_settings(experiment)
    lines["method"] = choice.describe(choices[0])
    if len(choices) > 1:
        methods = " or ".join(f"{settings.method}" for settings in choices)
        lines["method"] = f"cannot tell yet: {methods}, by how the noise compares with the synthesised data"
    needed, limit = max(peak_memory(experiment, settings) for settings in choices), memory_limit()
    lines["memory"] = f"about {format_bytes(needed)} to invert"
    if synthesis is not None:
        lines["memory"] += f", {format_bytes(peak_memory(experiment, None))} for `forward` alone"
    if limit is not None:
        lines["limit"] = f"{format_bytes(limit.amount)}, that of {limit.origin}"
    try:
        require_memory(needed)
    except InputError as error:
        logger.warning(str(error))
    if spec.sweep:
        lines["sweep"] = f"{counted(len(sweep_points(spec)), 'point')} over {', '.join(spec.sweep)}"
    if picture and not scene.survey.sources:
        logger.warning(f"nothing is drawn, since {experiment.geometry.kind} has no antennas about a grid")
    elif picture:
        _draw(experiment, picture)
        lines["picture"] = str(picture)
    return labelled(lines | {"spec": "valid"})


def _draw(experiment: Experiment, path: Path) -> None:
    from emivert.cli.pictures import save
    from emivert.io.inputs import require_replaceable
    from emivert.plot import layout, sondes
    from emivert.run.provenance import inputs_of

    spec, calibration = experiment.spec, experiment.calibration
    require_replaceable(path, inputs_of(spec))
    agreement = calibration.agreement if calibration else None
    scene, title = experiment.scene, spec.title or path.stem
    if scene.survey.sondes:
        save(lambda: sondes.figure(scene.survey, experiment.data, title), path)
    else:
        save(lambda: layout.figure(scene, agreement, title), path)


def _cells(grid: Grid) -> str:
    return f"{' × '.join(map(str, grid.shape))} cells"
