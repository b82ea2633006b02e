"""Synthetic data: the target's scattered field, solved on the refined grid, plus noise."""

import logging
import time
from typing import Any

import numpy as np

from emivert.io.result_file import Result
from emivert.model.errors import ComputationError
from emivert.model.survey import Data
from emivert.numerics.arrays import ComplexArray
from emivert.numerics.communicator import Communicator
from emivert.physics.truth import depicted
from emivert.run.experiment import Experiment

logger = logging.getLogger(__name__)


def run_forward(experiment: Experiment, comm: Communicator) -> Result:
    """The result of `emivert forward`, whole on rank 0."""
    start = time.perf_counter()
    data, fields = synthesise(experiment, comm, with_fields=experiment.spec.output.fields is not False)
    return result_of(
        experiment,
        command="forward",
        spec=experiment.resolved_yaml(),
        stop_reason="the fields are solved",
        seconds=time.perf_counter() - start,
        data=data,
        fields=fields,
    )


def synthesise(
    experiment: Experiment, comm: Communicator, with_fields: bool = False
) -> tuple[Data, ComplexArray | None]:
    """Noisy data, the same on every rank, and on rank 0 the fields at the model cells' centres."""
    synthesis = experiment.synthesis
    assert synthesis is not None
    scene, medium = depicted(synthesis.truth, experiment.geometry, experiment.scene, synthesis.refine)
    cells = " × ".join(map(str, scene.field_grid.shape))
    logger.info(f"synthesising {len(scene.survey)} data on {cells} cells")
    solution = experiment.geometry.build(scene, experiment.accuracy, comm).linearise(medium)
    clean, fields = solution.predicted, solution.fields() if with_fields else None
    del solution
    if not np.isfinite(clean).all():
        raise ComputationError("the target's fields overflow; check its materials and the frequencies")
    if fields is not None:
        factor = scene.grid.shape[0] // experiment.scene.grid.shape[0] if scene.cuts else synthesis.refine
        fields = experiment.scene.grid.at_centres(fields, factor) if comm.rank == 0 else None
    return synthesis.noise.add(scene.survey, clean), fields


def stand_in_data(experiment: Experiment) -> Data:
    """The measured data or, before a synthesis, data of the right size that tell what `auto` will choose."""
    if experiment.synthesis is None:
        assert experiment.data is not None
        return experiment.data
    survey = experiment.scene.survey
    return experiment.synthesis.noise.add(survey, np.ones(len(survey), complex))


def result_of(experiment: Experiment, **contents: Any) -> Result:
    """A result with these contents, and all that the experiment itself says."""
    return Result(
        geometry=experiment.geometry.kind,
        title=experiment.spec.title or "",
        inverse_crime=experiment.inverse_crime,
        grid=experiment.scene.grid,
        background=experiment.scene.background,
        region=experiment.scene.region,
        data_units=experiment.geometry.units,
        field_units=experiment.geometry.field_units,
        target=experiment.target,
        **contents,
    )


def failure_of(experiment: Experiment, command: str, error: ComputationError) -> Result:
    """The record of a run that failed before it had a model. Data that were never computed have no rows."""
    survey = experiment.scene.survey.select(np.zeros(0, int))
    return result_of(
        experiment,
        command=command,
        spec=experiment.resolved_yaml(),
        status="failed",
        stop_reason=str(error),
        data=experiment.data or Data(survey, np.zeros(0, complex), np.zeros(0)),
    )
