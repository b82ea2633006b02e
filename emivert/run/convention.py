"""Whether data that an inversion could not fit are under the other time convention.

Conjugating data exchanges exp(-iωt) and exp(+iωt). Outgoing waves become incoming ones and loss becomes
gain, so as a rule a passive model explains only one of the two. Both get the same short, bounded inversion.
A strong scatterer can defeat either, so the conjugates must fit well, and not merely better.
"""

import logging
import time
from dataclasses import replace

import numpy as np

from emivert.inversion.choice import choose
from emivert.inversion.driver import Inversion
from emivert.inversion.method import Problem
from emivert.inversion.settings import Settings, Stop
from emivert.model.errors import ComputationError, Mistake
from emivert.model.result import Result
from emivert.model.survey import Data
from emivert.numerics.arrays import ComplexArray
from emivert.numerics.communicator import Communicator
from emivert.physics.protocol import Physics
from emivert.run.advice import other_convention
from emivert.run.experiment import Experiment

logger = logging.getLogger(__name__)

_POOR_RMS = 1.5
_POOR_SHARE = 0.02
"""Of the data's norm: a poor fit where their errors are unknown."""
_GOOD_RMS, _GOOD_SHARE = 2.0, 0.15
_CLEARLY_BETTER = 0.7
# With no stopping rule the driver makes no remarks of its own on the outcome.
_FOR_DIFFUSION = Settings("gauss_newton", iterations=12, stop=Stop())
_FOR_WAVES = Settings("csi", iterations=64, stop=Stop())


_SHARE_OF_RUN, _UNNOTICED_SECONDS = 0.08, 0.3
"""The test may take this share of the run's time or, after a very short run, a moment."""
_FEWEST_STEPS = 4


def check_time_convention(experiment: Experiment, result: Result, comm: Communicator) -> None:
    """Warn if a table's conjugate fits clearly better. Costs nothing when the result already fits."""
    data, predicted = experiment.data, result.predicted
    if predicted is None or not data or experiment.data_format != "csv" or not experiment.geometry.sources:
        return
    if _residual(data, predicted) < (_POOR_RMS if data.has_errors else _POOR_SHARE):
        return
    lowest = data.survey.frequency == data.survey.frequency.min()
    allowance = comm.broadcast(max(_SHARE_OF_RUN * result.seconds, _UNNOTICED_SECONDS))
    step_seconds = comm.broadcast(result.seconds / (len(result.history["iteration"]) + 1) * lowest.mean())
    if _FEWEST_STEPS * step_seconds > allowance:
        return
    deadline = time.thread_time() + allowance
    data, scene = data.select(lowest), replace(experiment.scene, survey=data.survey.select(lowest))
    conjugates = replace(data, observed=data.observed.conj())
    physics = experiment.geometry.build(scene, experiment.accuracy, comm)
    fitted = _short_inversion(experiment, physics, conjugates, deadline - allowance / 2)
    conjugated = _residual(conjugates, fitted)
    is_good = _share(conjugates, fitted) < _GOOD_SHARE or (data.has_errors and conjugated < _GOOD_RMS)
    if not is_good or conjugated >= _CLEARLY_BETTER * (as_given := _residual(data, predicted[lowest])):
        return
    as_given = min(as_given, _residual(data, _short_inversion(experiment, physics, data, deadline)))
    if conjugated < _CLEARLY_BETTER * as_given:
        evidence = f"the data fit {as_given / conjugated:.1f} times worse than their complex conjugates"
        doubt = Mistake("data.time_convention", f"{evidence}; {other_convention(experiment.spec)}")
        logger.warning(experiment.spec.origin.describe(doubt))


def _short_inversion(experiment: Experiment, physics: Physics, data: Data, deadline: float) -> ComplexArray:
    """The data, by a real forward solve, of the model that a few steps reach."""
    settings = choose(_FOR_DIFFUSION, experiment.geometry, physics.scene, data)
    if "permittivity" in (settings.unknowns or ()) and experiment.geometry.integral_equation:
        settings = choose(_FOR_WAVES, experiment.geometry, physics.scene, data)
    try:
        inversion = Inversion(Problem(experiment.geometry, physics, data, settings, experiment.accuracy))
        while inversion.stop_reason is None and physics.comm.broadcast(time.thread_time() < deadline):
            inversion.step()
        return physics.linearise(inversion.best.medium).predicted
    except ComputationError:
        return np.zeros_like(data.observed)


def _residual(data: Data, predicted: ComplexArray) -> float:
    """The rms where the errors are known."""
    if not data.has_errors:
        return _share(data, predicted)
    return float(np.sqrt(np.mean(np.abs((data.observed - predicted) / data.error) ** 2)))


def _share(data: Data, predicted: ComplexArray) -> float:
    return float(np.linalg.norm(data.observed - predicted) / (np.linalg.norm(data.observed) or 1))
