"""One inversion, from an experiment to a result. Knows nothing of files or signals."""

import dataclasses
import logging
import time
from typing import Any

import numpy as np

from emivert.appraisal.answer import Answer
from emivert.appraisal.error_bars import appraise
from emivert.inversion import choice
from emivert.inversion.driver import Inversion
from emivert.inversion.history import History
from emivert.inversion.method import Problem, State
from emivert.inversion.settings import Settings, Stop
from emivert.io.result_file import Result
from emivert.model.appraisal import Appraisal
from emivert.model.errors import ComputationError
from emivert.model.result import Status
from emivert.model.survey import Data
from emivert.numerics.arrays import RealArray
from emivert.numerics.communicator import Communicator
from emivert.run.diagnosis import Ending, diagnose
from emivert.run.experiment import Experiment
from emivert.run.migration import migrated
from emivert.run.set_aside import set_aside
from emivert.run.synthesis import result_of, stand_in_data, synthesise
from emivert.spec.conflicts import require_feasible

logger = logging.getLogger(__name__)

_SCATTER_OF_NOISE = 1.05
"""By how much the share of noise in synthetic data may differ from that in their stand-in."""


def chosen_settings(experiment: Experiment, data: Data) -> Settings:
    """Raises `InputError` if they ask for what the experiment does not have."""
    settings = choice.choose(
        experiment.settings, experiment.geometry, experiment.scene, data, experiment.grid_error_cancels
    )
    require_feasible(settings, experiment.scene, data)
    return settings


def possible_settings(experiment: Experiment) -> list[Settings]:
    """What a run may choose. Before a synthesis that can depend on how the noise compares with the data."""
    data = stand_in_data(experiment)
    if experiment.synthesis is None:
        return [chosen_settings(experiment, data)]
    doubt = 1e100 if experiment.synthesis.noise.kind == "absolute" else _SCATTER_OF_NOISE
    louder = (dataclasses.replace(data, observed=data.observed * factor) for factor in (doubt, 1 / doubt))
    return list({each.method: each for each in (chosen_settings(experiment, d) for d in louder)}.values())


class InversionRun:
    """The driver, wired to an experiment. Every rank makes the same calls; results are whole on rank 0."""

    def __init__(
        self,
        experiment: Experiment,
        comm: Communicator,
        earlier: Result | None = None,
        state: State | None = None,
    ) -> None:
        """Stand at the start or, given an earlier result and its state, where that stopped."""
        self._start = time.perf_counter() - (earlier.seconds if earlier else 0)
        self._experiment = experiment
        self._data = experiment.data or (
            dataclasses.replace(earlier.data, weight=None) if earlier else synthesise(experiment, comm)[0]
        )
        self.settings = chosen_settings(experiment, self._data)
        self._spec = experiment.resolved_yaml(self.settings)
        logger.info(f"inverting by {choice.describe(self.settings)}")
        accuracy = dataclasses.replace(experiment.accuracy, edges=bool(self.settings.edges))
        self._physics = experiment.geometry.build(experiment.scene, accuracy, comm)
        if self._physics.comm.size < comm.size:
            logger.warning(f"{experiment.geometry.kind} is not divided among ranks: one would be as fast")
        self.problem = Problem(
            experiment.geometry,
            self._physics,
            self._data,
            self.settings,
            accuracy,
            inverse_crime=experiment.grid_error_cancels,
        )
        self.driver = self._driver(earlier, state)

    @property
    def could_go_on(self) -> bool:
        """Whether more iterations would be of use: no rule but their number has stopped the run."""
        at_limit = self.driver.iteration >= self.driver.limit
        return not self.driver.failed and (self.driver.stop_reason is None or at_limit)

    def restart(self) -> None:
        """Go back to the start, from a step that was abandoned halfway."""
        del self.driver
        self.driver = self._driver()

    def state(self) -> State:
        """What a resumed run needs from this rank, apart from the history and iterates of the result."""
        return self.driver.state()

    def snapshot(self, status: Status, stop_reason: str = "") -> Result:
        """The result so far, with no field solve and so with no `predicted` or `fields`."""
        return result_of(
            self._experiment,
            command="invert",
            spec=self._spec,
            status=status,
            stop_reason=stop_reason,
            seconds=time.perf_counter() - self._start,
            data=dataclasses.replace(self._data, weight=self.driver.best.weight),
            method=self.settings.method,
            unknowns=self.settings.unknowns,
            model=self.driver.best.medium,
            model_iteration=self.driver.best.iteration,
            iterates=self.driver.history.iterates,
            history=self.driver.history.columns,
        )

    def finish(self) -> Result:
        """The final result, with the data and the fields of a real forward solve of its model.

        The driver is let go first, so that the solve can use its memory.
        """
        result = self.snapshot("failed" if self.driver.failed else "finished", self.driver.stop_reason or "")
        was_cut_short = self.could_go_on and _was_falling(result.history["rre"])
        penalty, solution = self.driver.penalty, self.driver.best.solution
        was_restarted = "contraction" in self.driver.methods_used - {self.settings.method}
        del self.driver
        assert result.model is not None
        try:
            solution = solution or self._physics.linearise(result.model)
            if not np.isfinite(solution.predicted).all():
                raise ComputationError("its fields overflow")
        except ComputationError as error:
            if result.status == "failed":
                return result
            reason = f"{result.stop_reason}, but the model's own data cannot be computed: {error}"
            return dataclasses.replace(result, status="failed", stop_reason=reason)
        fields = solution.fields() if self._experiment.spec.output.fields is not False else None
        problem, rows = dataclasses.replace(self.problem, data=result.data), len(result.history["rre"])
        ending = Ending(
            self._experiment.spec,
            problem,
            result.model,
            solution.predicted,
            was_cut_short,
            was_restarted,
            result.seconds,
            rows - 1,
        )
        verdict, diagnosis = diagnose(ending)
        if outliers := set_aside(result.data):
            logger.warning(outliers)
        if diagnosis:
            # A synthetic study that asks for a fixed number of iterations expects no more of them.
            is_expected = self.settings.stop == Stop() and not result.data.is_measured
            logger.log(logging.INFO if is_expected else logging.WARNING, f"{verdict}: {diagnosis}")
        own, calibration = ending.fit.comparison, self._experiment.calibration
        taken_out = calibration.gain if calibration else 1.0
        return dataclasses.replace(
            result,
            predicted=own.predicted,
            gain=own.gains.gain * taken_out if own.gains else None,
            fields=fields,
            verdict=verdict,
            diagnosis=diagnosis,
            appraisal=self._appraisal(Answer(problem, solution, rows - 1), penalty),
            seconds=time.perf_counter() - self._start,
        )

    def _appraisal(self, answer: Answer, penalty: Any) -> Appraisal | None:
        if self._experiment.spec.output.appraisal is False:
            return None
        try:
            return appraise(answer, penalty)
        except (ComputationError, np.linalg.LinAlgError) as error:
            logger.warning(f"the result has no error bars: {error}")
            return None

    def _driver(self, earlier: Result | None = None, state: State | None = None) -> Inversion:
        history = History(self.problem, self._experiment.target, self._experiment.spec.output.iterates)
        if earlier and state:
            state = migrated(state, self.problem, len(earlier.history["iteration"]) - 1)
        if earlier and earlier.iterates and state:
            history.restore({"stage": 0 * earlier.history["iteration"]} | earlier.history, earlier.iterates)
        return Inversion(self.problem, history, state)


def _was_falling(rre: RealArray) -> bool:
    """Whether the last quarter of a run still took a twentieth off the residual."""
    return len(rre) < 2 or bool(rre[-1] < 0.95 * rre[-1 - max(len(rre) // 4, 1)])
