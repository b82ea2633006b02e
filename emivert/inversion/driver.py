"""The one loop that every method runs in: history, kept iterates, stopping, and the state to resume from."""

import logging
import math
import time
from collections.abc import Iterator, Mapping

import numpy as np

from emivert.inversion.method import Method, Problem, State
from emivert.inversion.metrics import data_fit, model_fit
from emivert.inversion.registry import METHODS
from emivert.inversion.settings import Stop
from emivert.model.errors import ComputationError
from emivert.model.medium import Medium
from emivert.model.result import Iterates
from emivert.numerics.arrays import Array, ComplexArray

logger = logging.getLogger(__name__)

_MOST_ITERATES = 100
_POOR_FIT = 1.2
"""An rms that noise of the stated size does not explain."""


class Inversion:
    """Call `step` until `stop_reason` is set. The truth, if known, is used for the history alone."""

    def __init__(
        self,
        problem: Problem,
        truth: Medium | None = None,
        keep_every: int | None = None,
        state: State | None = None,
    ) -> None:
        self._problem, self._truth, self._keep_every = problem, truth, keep_every
        self._started = time.perf_counter()
        self._failure: str | None = None
        self._columns: dict[str, list[float]] = {}
        self._kept: dict[int, Medium] = {}
        self._merit = math.inf
        self._rising = 0
        self.answer_iteration = 0
        self.answer: Medium
        self.predicted: ComplexArray
        method = METHODS[problem.settings.method or ""].load()
        self._method: Method = method(problem, _Within(state, "method/") if state else None)
        if state:
            self._restore(state)
        else:
            self._record()

    @property
    def iteration(self) -> int:
        return len(self._columns["iteration"]) - 1

    @property
    def failed(self) -> bool:
        return self._failure is not None

    @property
    def history(self) -> dict[str, Array]:
        return {name: np.array(column) for name, column in self._columns.items()}

    @property
    def iterates(self) -> Iterates:
        models = [(medium.permittivity, medium.conductivity) for medium in self._kept.values()]
        return Iterates(np.array(list(self._kept)), Medium(*map(np.array, zip(*models, strict=True))))

    @property
    def stop_reason(self) -> str | None:
        settings = self._problem.settings
        stop = settings.stop or Stop()
        if self._failure:
            return self._failure
        if stop != Stop() and self._method.merit is not None:
            for name in ("rms", "rre", "misfit"):
                threshold = getattr(stop, name)
                if threshold is not None and self._columns[name][-1] <= threshold:
                    return f"{name} fell to {threshold:g}"
            if stop.rising is not None and self._rising >= max(1, stop.rising):
                return f"the misfit rose, and stayed above its lowest for {_iterations(self._rising)}"
            if self._method.settled:
                return self._method.settled
        if self.iteration >= (settings.iterations or 0):
            return f"reached the limit of {_iterations(self.iteration)}"
        return None

    def step(self) -> None:
        try:
            self._method.step()
            medium = self._method.medium
            if not np.isfinite(
                medium.permittivity.sum() + medium.conductivity.sum() + self._method.predicted.sum()
            ):
                raise ComputationError("the model diverged to values that are not finite")
        except ComputationError as error:
            self._failure = f"iteration {self.iteration + 1} failed: {error}"
        else:
            self._record()
        if self.stop_reason:
            self._warn_of_the_outcome()

    def state(self) -> dict[str, Array]:
        iterates = self.iterates
        return {
            **{f"method/{name}": values for name, values in self._method.state().items()},
            **{f"history/{name}": values for name, values in self.history.items()},
            "iterates/iteration": iterates.iteration,
            "iterates/permittivity": iterates.models.permittivity,
            "iterates/conductivity": iterates.models.conductivity,
            "answer/model": self.answer.stack(),
            "answer/predicted": self.predicted,
            "answer/standing": np.array([self.answer_iteration, self._merit, self._rising]),
        }

    def _restore(self, state: State) -> None:
        self._columns = {name: values.tolist() for name, values in _Within(state, "history/").items()}
        kept = (state[f"iterates/{name}"] for name in ("iteration", "permittivity", "conductivity"))
        self._kept = {int(index): Medium(*properties) for index, *properties in zip(*kept, strict=True)}
        self.answer = Medium.unstack(state["answer/model"], self._problem.physics.scene.grid)
        self.predicted = state["answer/predicted"]
        iteration, self._merit, rising = state["answer/standing"].tolist()
        self.answer_iteration, self._rising = int(iteration), int(rising)
        self._started -= self._columns["seconds"][-1]

    def _record(self) -> None:
        method, iteration = self._method, len(self._columns.get("iteration", ()))
        medium, predicted, merit = method.medium, method.predicted, method.merit
        row = {"iteration": iteration, "seconds": time.perf_counter() - self._started}
        row |= data_fit(self._problem.data, predicted) | {"weight": float(method.weight)}
        if self._truth is not None:
            row |= model_fit(self._truth, medium, self._problem.settings.unknowns or ())
        for name, value in row.items():
            self._columns.setdefault(name, []).append(value)

        if merit is None or merit <= self._merit:
            self.answer, self.predicted, self.answer_iteration = medium, predicted.copy(), iteration
            self._merit, self._rising = math.inf if merit is None else merit, 0
        else:
            self._rising += 1

        # The stride doubles as the run grows, so that it does not depend on how long the run was meant to be.
        stride = self._keep_every or 1 << (max(0, iteration - 1) // _MOST_ITERATES).bit_length()
        for index in [index for index in self._kept if index % stride]:
            del self._kept[index]
        self._kept[iteration] = medium

    def _warn_of_the_outcome(self) -> None:
        if self.answer_iteration < self.iteration:
            logger.warning(
                "the misfit rose after iteration %d, so the answer is that iterate and not the last",
                self.answer_iteration,
            )
        settings, rms = self._problem.settings, self._columns["rms"][self.answer_iteration]
        if self.failed:
            return
        if settings.frequency_hopping and self._method.merit is None:
            logger.warning(
                "the run ended before frequency hopping did; raise solver.iterations to use all data"
            )
        elif rms > _POOR_FIT and self.stop_reason == self._method.settled:
            logger.warning(
                "the data could not be fitted to their errors: this is the best fit found, at rms %.3g. "
                "The errors may be too small (see data.error_floor), or no model on this grid may fit",
                rms,
            )
        elif rms > _POOR_FIT and self.iteration == settings.iterations and settings.stop != Stop():
            logger.warning(
                "the iterations ran out at rms %.3g, before the data were fitted to their errors", rms
            )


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
