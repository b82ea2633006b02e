"""What the linearised methods share: the current point, the subproblem at it, and the line search."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from emivert.inversion.linearised import adaptive, schedules, weight_search
from emivert.inversion.linearised.jacobian import Derivative, Jacobian
from emivert.inversion.linearised.penalty import Context
from emivert.inversion.linearised.progress import Progress, Verdict
from emivert.inversion.linearised.subproblem import Subproblem
from emivert.inversion.method import Problem, State
from emivert.inversion.registry import ADDITIVE, SCHEDULES, SEEKING
from emivert.measurement import Comparison, Misfit, data_fit
from emivert.model.errors import ComputationError
from emivert.model.medium import Medium
from emivert.numerics.arrays import Array, ComplexArray, RealArray
from emivert.physics.protocol import Linearisation

_LONGEST_LOG_STEP = 3.0
_BACKTRACKS, _BACKTRACK = 6, 0.4


@dataclass(frozen=True, eq=False)
class Point:
    x: RealArray
    fields: Linearisation
    comparison: Comparison

    @property
    def residual(self) -> RealArray:
        return self.comparison.residual


class LinearisedMethod(ABC):
    """A method supplies `advance`, and may replace `jacobian`."""

    def __init__(self, problem: Problem, state: State | None) -> None:
        self.problem, self.settings = problem, problem.settings
        self.regularizer = problem.settings.regularizer
        self.parameters, self.measurement = problem.parameters, problem.measurement
        self.progress = Progress.restored(state) if state else Progress()
        self._subproblem: Subproblem | None = None
        self.point = self.evaluate(state["x"] if state else self.parameters.start, None)
        if state is None:
            if self.settings.start in ("backpropagation", "constant"):
                self.point = self._informed_start()
            self.progress = Progress()
            self._rate(is_regularizers_doing=False)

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
        return self.point.comparison.predicted

    @property
    def weight(self) -> float:
        return self.progress.weight if self.regularizer.kind in ADDITIVE else 0.0

    @property
    def merit(self) -> float | None:
        return None if math.isinf(self.progress.merit) else self.progress.merit

    @property
    def settled(self) -> str | None:
        return self.progress.settled

    def state(self) -> dict[str, Array]:
        return {"x": self.point.x, **self.progress.state()}

    def step(self) -> None:
        before, last_weight, is_regularizers_doing = self.point, self.progress.weight, False
        try:
            self.point = self.advance()
            if self.regularizer.acts_on == "model" and self.regularizer.schedule != "cooling":
                objective = self.objective(self.progress.weight)
                is_regularizers_doing = objective(self.point) <= objective(before)
            self._judge(before, last_weight)
        finally:
            self._subproblem = None
        self.progress.iteration += 1
        is_adaptive = self.regularizer.kind == "roughness_adaptive" and self.regularizer.acts_on == "model"
        if is_adaptive and self.progress.settled and not self.progress.successor:
            self._adapt()
        self._rate(is_regularizers_doing)

    def evaluate(self, x: RealArray, near: Point | None) -> Point:
        x = self.parameters.clip(x)
        fields = self.problem.physics.linearise(self.parameters.medium(x), near.fields if near else None)
        return Point(x, fields, self.measurement.compare(fields.predicted))

    def moved(self, step: RealArray) -> Point:
        return self.evaluate(self.point.x + step, self.point)

    def secant(self, sources_in: Linearisation, receivers_in: Linearisation) -> Jacobian:
        sensitivity = sources_in.sensitivity(receivers_in)
        return Jacobian(self.problem, sensitivity, self.point.x, self.point.comparison)

    def data_term(self, jacobian: Jacobian | None = None) -> Misfit:
        return self.measurement.misfit(self.point.residual, jacobian.row_maxima if jacobian else None)

    def subproblem(self) -> Subproblem:
        """The one at the current point, built once an iteration."""
        if self._subproblem is None:
            self._subproblem = self.subproblem_of(self.jacobian())
        return self._subproblem

    def subproblem_of(self, jacobian: Jacobian, kind: str | None = None) -> Subproblem:
        x, parameters, progress = self.point.x, self.parameters, self.progress
        residual, misfit = self.linear_residual(), self.data_term(jacobian)
        weights = misfit.weights(residual)
        if math.isnan(progress.first_scale):
            progress.first_scale = float(jacobian.diagonal(weights).mean())
        y = x - parameters.reference if self.regularizer.acts_on == "model" else np.zeros_like(x)
        kind = kind or (
            adaptive.SUCCESSORS[progress.successor] if progress.successor else self.regularizer.kind
        )
        entry = ADDITIVE.get(kind or "", ADDITIVE["tikhonov"])
        term = entry.load()(
            Context(self.problem, self.regularizer, jacobian, weights, y, progress.first_scale)
        )
        bounds = parameters.lower - x, parameters.upper - x
        return Subproblem(jacobian, residual, misfit, term, y, *bounds, progress.last_weight or 0.0)

    def next_weight(self) -> float:
        """This iteration's weight, by the schedule."""
        progress, name = self.progress, self.regularizer.schedule
        rre = data_fit(self.problem.data, self.predicted)["rre"]
        now = schedules.Situation(
            self.regularizer, self.subproblem, self.problem.data.has_errors, progress, rre
        )
        weight = (SCHEDULES[name].load() if name else schedules.least_damping)(now)
        weight = max(weight_search.LIGHTEST, weight)
        progress.weight, progress.last_rre = progress.damped(weight) if name in SEEKING else weight, rre
        return progress.weight

    def objective(self, weight: float) -> Callable[[Point], float]:
        """What a line search lowers. A regularizer on the step shapes the direction, and is no part of it."""
        misfit, term, reference = self.subproblem().misfit, self.subproblem().term, self.parameters.reference
        if self.regularizer.acts_on != "model":
            return lambda point: misfit.value(point.residual)
        return lambda point: misfit.value(point.residual) + weight * term.value(point.x - reference)

    def line_search(
        self, step: RealArray, objective: Callable[[Point], float], may_climb: bool = False
    ) -> Point:
        """Shorten the step until it can be solved for and lowers the objective, or else stay."""
        at_rest = objective(self.point)
        longest = float(np.abs(step).max())
        length = min(1.0, _LONGEST_LOG_STEP / longest) if self.parameters.log and longest else 1.0
        for remaining in reversed(range(_BACKTRACKS)):
            try:
                trial = self.moved(length * step)
                is_lower = objective(trial) <= at_rest
                if is_lower or (
                    may_climb
                    and self.subproblem().is_curvature(length * step, trial.residual, self.progress.weight)
                ):
                    self.progress.step_length, self.progress.has_climbed = length, not is_lower
                    return trial
            except ComputationError:
                if not remaining:
                    raise
            length *= _BACKTRACK
        self.progress.step_length, self.progress.has_climbed = 0.0, False
        return self.point

    def _rate(self, is_regularizers_doing: bool) -> None:
        if self.measurement.uses_all:
            self.progress.rate(self.measurement.size(self.point.residual), is_regularizers_doing)

    def _judge(self, before: Point, last_weight: float) -> None:
        progress, size = self.progress, self.measurement.size
        anomaly = float(np.linalg.norm(self.point.x - self.parameters.reference))
        change = float(np.linalg.norm(self.point.x - before.x)) / (anomaly or 1)
        is_exhausted: Callable[[], bool] | None = None
        if self._subproblem is None:
            change = math.inf if change else 0.0  # Steepest descent always takes short steps.
        elif self.regularizer.schedule == "cooling" or progress.weight < last_weight / 2:
            is_exhausted = partial(weight_search.is_exhausted, self._subproblem, progress.weight)
        progress.judge(size(self.point.residual) / (size(before.residual) or 1e-300), change, is_exhausted)
        is_cooling = self.regularizer.schedule == "cooling" and self.problem.data.has_errors
        if is_cooling and schedules.is_chasing_noise(self.subproblem(), progress.weight, self.point.residual):
            progress.verdict = Verdict.EXHAUSTED

    def _adapt(self) -> None:
        smooth = self.subproblem_of(self.jacobian(), "roughness_l2")
        step = smooth.solve(weight_search.weight_for(smooth.level_at_rest, smooth, self.progress.weight, 4))
        successor = adaptive.successor(self.parameters.grid, smooth.departure, smooth.departure + step)
        if successor != self.regularizer.kind:
            self.progress.hand_over(adaptive.SUCCESSORS.index(successor))

    def _informed_start(self) -> Point:
        """The best multiple of the backpropagated residual, or the best uniform change of each unknown."""
        point, misfit = self.point, self.data_term()
        derivative, weights = (
            Derivative(self.problem, point.fields, point.x, point.comparison),
            misfit.weights(point.residual),
        )
        if self.settings.start == "constant":
            directions = np.eye(len(self.parameters.terms)).repeat(self.parameters.grid.size, axis=1)
        else:
            directions = derivative.adjoint(weights * point.residual)[None]
        images = np.array([derivative.apply(direction) for direction in directions]) * np.sqrt(weights)
        step = np.linalg.lstsq(images.T, np.sqrt(weights) * point.residual)[0] @ directions
        return self.line_search(step, lambda trial: misfit.value(trial.residual))
