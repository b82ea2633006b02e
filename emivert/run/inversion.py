"""One inversion, from an experiment to a result. Knows nothing of files or signals."""

import dataclasses
import logging
import time
from collections import ChainMap

import numpy as np

from emivert.inversion import choice
from emivert.inversion.driver import Inversion
from emivert.inversion.method import Problem, State
from emivert.inversion.settings import Settings
from emivert.io.result_file import Result
from emivert.model.errors import ComputationError
from emivert.model.result import Status
from emivert.model.survey import Data
from emivert.numerics.communicator import Communicator
from emivert.run.experiment import Experiment
from emivert.run.synthesis import result_of, synthesise

logger = logging.getLogger(__name__)

IN_RESULT = ("history/", "iterates/")
"""The parts of the driver's state that a result holds anyway."""


def chosen_settings(experiment: Experiment, data: Data) -> Settings:
    return choice.choose(experiment.settings, experiment.geometry, experiment.scene, data)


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
        self._data = earlier.data if earlier else experiment.data or synthesise(experiment, comm)[0]
        self.settings = chosen_settings(experiment, self._data)
        self._spec = experiment.resolved_yaml(self.settings)
        logger.info(f"inverting by {choice.describe(self.settings)}")
        self._physics = experiment.geometry.build(experiment.scene, experiment.accuracy, comm)
        if self._physics.comm.size < comm.size:
            logger.warning(f"{experiment.geometry.kind} is not divided among ranks: one would be as fast")
        if earlier is not None and state is not None:
            state = ChainMap(_state_within(earlier), state)  # type: ignore[arg-type]
        self.driver = self._driver(state)

    @property
    def could_go_on(self) -> bool:
        """Whether more iterations would be of use: no rule but their number has stopped the run."""
        at_limit = self.driver.iteration >= (self.settings.iterations or 0)
        return not self.driver.failed and (self.driver.stop_reason is None or at_limit)

    def restart(self) -> None:
        """Go back to the start, from a step that was abandoned halfway."""
        del self.driver
        self.driver = self._driver(None)

    def state(self) -> State:
        """What a resumed run needs from this rank, apart from the history and iterates of the result."""
        return {name: array for name, array in self.driver.state().items() if not name.startswith(IN_RESULT)}

    def snapshot(self, status: Status, stop_reason: str = "") -> Result:
        """The result so far, with no field solve and so with no `predicted` or `fields`."""
        return result_of(
            self._experiment,
            command="invert",
            spec=self._spec,
            status=status,
            stop_reason=stop_reason,
            seconds=time.perf_counter() - self._start,
            data=self._data,
            method=self.settings.method,
            unknowns=self.settings.unknowns,
            model=self.driver.answer,
            model_iteration=self.driver.answer_iteration,
            iterates=self.driver.iterates,
            history=self.driver.history,
        )

    def finish(self) -> Result:
        """The final result, with the data and the fields of a real forward solve of its model.

        The driver is let go first, so that the solve can use its memory.
        """
        result = self.snapshot("failed" if self.driver.failed else "finished", self.driver.stop_reason or "")
        del self.driver
        assert result.model is not None
        try:
            solution = self._physics.linearise(result.model)
            if not np.isfinite(solution.predicted).all():
                raise ComputationError("its fields overflow")
        except ComputationError as error:
            if result.status == "failed":
                return result
            reason = f"{result.stop_reason}, but the model's own data cannot be computed: {error}"
            return dataclasses.replace(result, status="failed", stop_reason=reason)
        fields = solution.fields() if self._experiment.spec.output.fields is not False else None
        seconds = time.perf_counter() - self._start
        return dataclasses.replace(result, predicted=solution.predicted, fields=fields, seconds=seconds)

    def _driver(self, state: State | None) -> Inversion:
        problem = Problem(self._physics, self._data, self.settings)
        return Inversion(problem, self._experiment.target, self._experiment.spec.output.iterates, state)


def _state_within(result: Result) -> State:
    assert result.iterates is not None
    iterates = {"iteration": result.iterates.iteration, **vars(result.iterates.models)}
    groups = zip(IN_RESULT, (result.history, iterates), strict=True)
    return {prefix + name: values for prefix, group in groups for name, values in group.items()}
