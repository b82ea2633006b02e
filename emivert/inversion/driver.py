"""The one loop that every stage runs in: stopping, the answer, and the state to resume from."""

import logging
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from emivert.inversion.history import History
from emivert.inversion.method import Method, Problem, State
from emivert.inversion.registry import METHODS
from emivert.inversion.settings import Stop
from emivert.inversion.stages import Outcome, Stage, plan
from emivert.measurement import data_fit
from emivert.model.errors import ComputationError
from emivert.model.medium import Medium
from emivert.model.resampling import resample
from emivert.numerics.arrays import Array

logger = logging.getLogger(__name__)


class Inversion:
    """Call `step` until `stop_reason` is set. `best` is the answer so far."""

    def __init__(self, problem: Problem, history: History | None = None, state: State | None = None) -> None:
        """Stand at the start or, given a restored history and its state, where that was taken."""
        self._problem, self._grid = problem, problem.physics.scene.grid
        self.history = History(problem) if history is None else history
        self._plan = plan(problem)
        self.stage = next(self._plan)
        self.methods_used = {self.stage.problem.settings.method}
        self.stop_reason: str | None = None
        self.failed = False
        self._outcomes: list[Outcome] = []
        self._next_stage: Stage | None = None
        self._began, self._merit, self._rising = 0, math.inf, 0
        self.best: Outcome
        if state:
            self._restore(state)
        else:
            self._method = _method_of(self.stage, None)
            self._record()
        self._look_ahead()

    @property
    def iteration(self) -> int:
        """Counted over all stages."""
        return len(self.history) - 1

    @property
    def limit(self) -> int:
        """The iteration at which this stage ends at the latest."""
        return self._began + (self.stage.problem.settings.iterations or 0)

    @property
    def penalty(self) -> Any:
        """The sparse γR that the last method put on the model, if it put any and the answer is its own."""
        return getattr(self._method, "penalty", None) if self.best.iteration >= self._began else None

    def step(self) -> None:
        try:
            if self._next_stage:
                self._begin(self._next_stage)
            self._method.step()
            if not np.isfinite(self._method.medium.stack().sum() + self._method.predicted.sum()):
                raise ComputationError("the model diverged to values that are not finite")
        except ComputationError as error:
            self.failed, self.stop_reason = True, f"iteration {self.iteration + 1} failed: {error}"
        else:
            self._record()
            self._look_ahead()
        if self.stop_reason:
            self._warn_of_the_outcome()

    def state(self) -> dict[str, Array]:
        """All but the history that a resumed run needs from this rank."""
        outcomes = [*self._outcomes, self._stage_best]
        return {
            **{f"method/{name}": values for name, values in self._method.state().items()},
            "stages/models": np.array([outcome.medium.stack() for outcome in outcomes]),
            "stages/predicted": np.array([outcome.predicted for outcome in outcomes]),
            "stages/iterations": np.array([outcome.iteration for outcome in outcomes]),
            "stages/standing": np.array([self._began, self._merit, self._rising]),
        }

    def _restore(self, state: State) -> None:
        terms, shape = (
            self._problem.parameters.medium(self._problem.parameters.start).amounts,
            self._grid.shape,
        )
        media = (
            Medium.of(dict(zip(terms, rows.reshape(-1, *shape), strict=True)))
            for rows in state["stages/models"]
        )
        *finished, last = map(Outcome, media, state["stages/predicted"], state["stages/iterations"].tolist())
        for outcome in finished:
            self._outcomes.append(replace(outcome, weight=self.stage.problem.data.weight))
            self.stage = self._plan.send(self._outcomes[-1])
            self.methods_used.add(self.stage.problem.settings.method)
        self.best = replace(last, weight=self.stage.problem.data.weight)
        began, self._merit, rising = state["stages/standing"].tolist()
        self._began, self._rising, self._stage_best = int(began), int(rising), self.best
        self._method = _method_of(self.stage, _Within(state, "method/"))

    def _begin(self, stage: Stage) -> None:
        state = self._method.state() if stage.continues else None
        del self._method  # Its memory serves the next.
        self._method = _method_of(stage, state)
        self._outcomes.append(self._stage_best)
        self.stage, self._next_stage = stage, None
        self.methods_used.add(stage.problem.settings.method)
        self._began, self._merit, self._rising = self.iteration, math.inf, 0

    def _record(self) -> None:
        method, merit = self._method, self._method.merit
        medium = resample(method.medium, self.stage.problem.physics.scene.grid, self._grid)
        data = self.stage.problem.data
        self.history.record(
            len(self._outcomes), medium, data_fit(data, method.predicted), float(method.weight)
        )
        if merit is None or merit <= self._merit:
            self.best = self._stage_best = Outcome(
                medium, method.predicted.copy(), self.iteration, data.weight
            )
            self._merit, self._rising = math.inf if merit is None else merit, 0
        else:
            self._rising += 1

    def _look_ahead(self) -> None:
        """If this stage has ended, ask the plan for another, or else for the answer."""
        if reason := self._end_of_stage():
            try:
                self._next_stage = self._plan.send(self._stage_best)
            except StopIteration as end:
                self.stop_reason, self.best = reason, end.value
                if self.best.iteration < self._began:
                    self.stop_reason = f"no restart fitted better than iteration {self.best.iteration}"

    def _end_of_stage(self) -> str | None:
        stop = self.stage.problem.settings.stop or Stop()
        if stop != Stop() and self._method.merit is not None:
            for name in ("rms", "rre", "misfit"):
                threshold = getattr(stop, name)
                if threshold is not None and self.history[name][-1] <= threshold:
                    return f"{name} fell to {threshold:g}"
            if stop.rising is not None and self._rising >= max(1, stop.rising):
                return f"the misfit rose, and stayed above its lowest for {_iterations(self._rising)}"
            if self._method.settled:
                return self._method.settled
        if self.iteration >= self.limit:
            return f"reached the limit of {_iterations(self._problem.settings.iterations or 0)}"
        return None

    def _warn_of_the_outcome(self) -> None:
        if self.best.iteration < self._began and not self.failed:
            return
        if self.best.iteration < self.iteration:
            logger.warning(
                "the misfit rose after iteration %d, so the answer is that iterate and not the last",
                self.best.iteration,
            )
        if self._problem.settings.frequency_hopping and self._method.merit is None and not self.failed:
            logger.warning(
                "the run ended before frequency hopping did; raise solver.iterations to use all data"
            )


def _method_of(stage: Stage, state: State | None) -> Method:
    return METHODS[stage.problem.settings.method or ""].load()(stage.problem, state)


class _Within(Mapping[str, Array]):
    """The entries under a prefix. Each is fetched when asked for, so a rank reads only its share."""

    def __init__(self, state: State, prefix: str) -> None:
        self._state, self._prefix = state, prefix

    def __getitem__(self, name: str) -> Array:
        return self._state[self._prefix + name]

    def __iter__(self) -> Iterator[str]:
        return (name.removeprefix(self._prefix) for name in self._state if name.startswith(self._prefix))

    def __len__(self) -> int:
        return sum(1 for _ in self)


def _iterations(count: int) -> str:
    return f"{count} iteration{'s' * (count != 1)}"
