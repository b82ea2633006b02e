"""What the linearised methods share: the current point, the subproblem at it, and the record of progress."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np

from emivert.inversion.linearised import schedules
from emivert.inversion.linearised.damping import tikhonov
from emivert.inversion.linearised.data_term import DataTerm, data_scale
from emivert.inversion.linearised.jacobian import Derivative, Jacobian, as_real
from emivert.inversion.linearised.parameters import Parameters
from emivert.inversion.linearised.penalty import Context
from emivert.inversion.linearised.subproblem import Subproblem
from emivert.inversion.method import Problem, State
from emivert.inversion.metrics import data_fit
from emivert.inversion.registry import ADDITIVE, SCHEDULES
from emivert.model.errors import ComputationError
from emivert.model.medium import Medium
from emivert.numerics.arrays import Array, ComplexArray, RealArray
from emivert.physics.protocol import Linearisation

_HOPS, _ITERATIONS_PER_HOP = 5, 3
_LONGEST_LOG_STEP = 3.0
_SETTLED = (
    None,
    "the model stopped changing",
    "a lighter weight would not improve the fit",
    "the misfit stopped falling",
)


@dataclass(frozen=True, eq=False)
class Point:
    x: RealArray
    fields: Linearisation
    residual: RealArray


@dataclass
class Progress:
    """The numbers that carry over from one iteration to the next."""

    iteration: int = 0
    weight: float = math.nan
    first_scale: float = math.nan
    last_rre: float = math.nan
    step_length: float = 1.0
    slow_steps: int = 0
    lowest: float = math.inf
    settled: int = 0


class LinearisedMethod(ABC):
    """A method supplies `advance`, and may replace `jacobian`."""

    def __init__(self, problem: Problem, state: State | None) -> None:
        self.problem, self.settings = problem, problem.settings
        self.regularizer = problem.settings.regularizer
        self.parameters = Parameters(problem)
        data = problem.data
        self._observed = as_real(data.observed)
        self._weights = np.repeat(data_scale(data, self.settings.data_weights), 2) ** -2.0
        self._scale = np.repeat(data.error, 2) if data.has_errors else self._weights**-0.5
        frequencies = np.sort(data.survey.frequencies)
        hops = min(_HOPS, len(frequencies)) if self.settings.frequency_hopping else 1
        self._ceilings = [group[-1] for group in np.array_split(frequencies, hops)]

        self.progress = Progress(**{name: state[name].item() for name in asdict(Progress())} if state else {})
        self._subproblem: Subproblem | None = None
        self.point = self.evaluate(state["x"] if state else self.parameters.start, None)
        if state is None and self.settings.start in ("backpropagation", "constant"):
            self.point = self._informed_start()

    @abstractmethod
    def advance(self) -> Point:
        """The next point."""

    def jacobian(self) -> Jacobian:
        return self.secant(self.point.fields, self.point.fields)

    def linear_residual(self) -> RealArray:
        """The residual that the subproblem sets out to remove."""
        return self.point.residual

    @property
    def medium(self) -> Medium:
        return self.point.fields.medium

    @property
    def predicted(self) -> ComplexArray:
        return self.point.fields.predicted

    @property
    def weight(self) -> float:
        return self.progress.weight if self.regularizer.kind in ADDITIVE else 0.0

    @property
    def merit(self) -> float | None:
        """The misfit; but a small rise that a regularizer on the model has asked for is no loss."""
        if (
            self.progress.iteration <= _ITERATIONS_PER_HOP * (len(self._ceilings) - 1)
            and len(self._ceilings) > 1
        ):
            return None
        misfit, lowest = self._misfit(), self.progress.lowest
        if self.regularizer.schedule in ("discrepancy", "gcv") and self.regularizer.acts_on == "model":
            at_the_noise = self.problem.data.has_errors and self.level() < 1.05
            return min(misfit, lowest) if at_the_noise or misfit < 1.2 * lowest else misfit
        return misfit

    @property
    def settled(self) -> str | None:
        return _SETTLED[self.progress.settled]

    def state(self) -> dict[str, Array]:
        return {"x": self.point.x, **{name: np.array(value) for name, value in asdict(self.progress).items()}}

    def step(self) -> None:
        before, progress = self.point, self.progress
        progress.lowest = min(progress.lowest, math.inf if self.merit is None else self.merit)
        last_weight, last_misfit = progress.weight, self._misfit()
        try:
            self.point = self.advance()
            progress.slow_steps = progress.slow_steps + 1 if self._misfit() > 0.99 * last_misfit else 0
            progress.settled = self._judge(before, last_weight)
        finally:
            self._subproblem = None
        progress.iteration += 1

    def evaluate(self, x: RealArray, near: Point | None) -> Point:
        x = self.parameters.clip(x)
        fields = self.problem.physics.linearise(self.parameters.medium(x), near.fields if near else None)
        return Point(x, fields, self._observed - as_real(fields.predicted))

    def moved(self, step: RealArray) -> Point:
        return self.evaluate(self.point.x + step, self.point)

    def secant(self, sources_in: Linearisation, receivers_in: Linearisation) -> Jacobian:
        return Jacobian(
            sources_in.sensitivity(receivers_in), self.parameters, self.point.x, self.problem.physics
        )

    def level(self) -> float:
        return self.data_term(None).level(self.point.residual)

    def data_term(self, jacobian: Jacobian | None) -> DataTerm:
        weights = self._weights
        if jacobian is not None and self.settings.data_weights == "row_max":
            maxima = jacobian.row_maxima()
            weights = np.repeat(np.maximum(maxima, 1e-12 * maxima.max() or 1.0) ** -2.0, 2)
        hop = self.progress.iteration // _ITERATIONS_PER_HOP
        if hop < len(self._ceilings) - 1:
            weights = weights * np.repeat(self.problem.data.survey.frequency <= self._ceilings[hop], 2)
        return DataTerm(weights, self._scale, self.settings.data_norm == "l1", self.point.residual)

    def subproblem(self) -> Subproblem:
        """The one at the current point, built once an iteration."""
        if self._subproblem is None:
            self._subproblem = self.subproblem_of(self.jacobian())
        return self._subproblem

    def subproblem_of(self, jacobian: Jacobian) -> Subproblem:
        x, progress, residual = self.point.x, self.progress, self.linear_residual()
        misfit = self.data_term(jacobian)
        weights = misfit.weights(residual)
        if math.isnan(progress.first_scale):
            progress.first_scale = float(jacobian.diagonal(weights).mean())
        departure = x - self.parameters.reference if self.regularizer.acts_on == "model" else np.zeros_like(x)
        context = Context(
            self.parameters.grid, self.regularizer, jacobian, weights, departure, progress.first_scale
        )
        entry = ADDITIVE.get(self.regularizer.kind or "")
        term = (entry.load() if entry else tikhonov)(context)
        lower, upper = self.parameters.lower - x, self.parameters.upper - x
        return Subproblem(
            jacobian, residual, misfit, term, departure, lower, upper, self._last_weight() or 0.0
        )

    def next_weight(self) -> float:
        """This iteration's weight, by the schedule.

        With no regularizer N is singular, so the step alone is damped, just enough that it promises to halve
        the rms: an inexact Gauss-Newton step on the plain misfit (Hanke, 1997).
        """
        progress, was_cut = self.progress, self.progress.step_length < 1
        if self.regularizer.schedule is None:
            goal = (0.8 if was_cut else 0.5) * self.level()
            weight = schedules.weight_for(goal, self.subproblem(), self._last_weight() or 1.0, 2)
        else:
            rre = data_fit(self.problem.data, self.predicted)["rre"]
            now = schedules.Situation(
                self.regularizer, self.subproblem, self._last_weight(), was_cut, rre, progress.last_rre
            )
            weight, progress.last_rre = SCHEDULES[self.regularizer.schedule].load()(now), rre
        progress.weight = weight if weight > schedules.LIGHTEST else schedules.LIGHTEST
        return progress.weight

    def objective(self, weight: float) -> Callable[[Point], float]:
        """What a line search lowers. A regularizer on the step shapes the direction, and is no part of it."""
        problem = self.subproblem()
        if self.regularizer.acts_on != "model":
            return lambda point: problem.misfit.value(point.residual)
        reference = self.parameters.reference
        return lambda point: (
            problem.misfit.value(point.residual) + weight * problem.term.value(point.x - reference)
        )

    def line_search(self, step: RealArray, objective: Callable[[Point], float]) -> Point:
        """Shorten the step until the objective falls. If it never does, stay."""
        at_rest = objective(self.point)
        longest = float(np.abs(step).max())
        length = min(1.0, _LONGEST_LOG_STEP / longest) if self.parameters.log and longest else 1.0
        for _ in range(6):
            try:
                trial = self.moved(length * step)
                if objective(trial) <= at_rest:
                    self.progress.step_length = length
                    return trial
            except ComputationError:
                if length < 0.02:
                    raise
            length *= 0.4
        self.progress.step_length = 0.0
        return self.point

    def _last_weight(self) -> float | None:
        return None if math.isnan(self.progress.weight) else self.progress.weight

    def _misfit(self) -> float:
        scaled = np.sqrt(self._weights) * self.point.residual
        return float(np.linalg.norm(scaled, 1 if self.settings.data_norm == "l1" else 2))

    def _judge(self, before: Point, last_weight: float) -> int:
        """Which reason in `_SETTLED` holds, if any."""
        progress = self.progress
        change = np.linalg.norm(self.point.x - before.x)
        is_still = change <= 0.01 * np.linalg.norm(self.point.x - self.parameters.reference)
        is_cooling = progress.weight < 0.8 * last_weight or self.regularizer.schedule == "cooling"
        if not progress.slow_steps:
            return 0
        if self._subproblem is None:
            return 3 if progress.slow_steps >= 20 else 0
        if is_still and not is_cooling:
            return 1
        if self.regularizer.schedule == "cooling" and schedules.is_exhausted(
            self._subproblem, progress.weight
        ):
            return 2
        return 3 if progress.slow_steps >= 10 else 0

    def _informed_start(self) -> Point:
        """The best multiple of the backpropagated residual, or the best uniform change of each unknown."""
        point, count = self.point, len(self.parameters.properties)
        derivative = Derivative(point.fields, self.parameters, point.x)
        misfit = self.data_term(None)
        weights = misfit.weights(point.residual)
        if self.settings.start == "constant":
            directions = np.eye(count).repeat(self.parameters.grid.size, axis=1)
        else:
            directions = derivative.adjoint(weights * point.residual)[None]
        images = np.array([derivative.apply(direction) for direction in directions]) * np.sqrt(weights)
        amounts = np.linalg.lstsq(images.T, np.sqrt(weights) * point.residual)[0]
        start = self.line_search(amounts @ directions, lambda trial: misfit.value(trial.residual))
        self.progress.step_length = 1.0
        return start
