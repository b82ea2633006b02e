"""What the linearised methods share: the current iterate, the subproblem at it, and the line search."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from emivert.inversion.linearised import adaptive, schedules
from emivert.inversion.linearised.jacobian import Derivative, Jacobian
from emivert.inversion.linearised.penalty import Context, Penalty
from emivert.inversion.linearised.progress import FITTED, GOING, LIGHTEST, Progress
from emivert.inversion.linearised.subproblem import Subproblem
from emivert.inversion.method import Problem, State
from emivert.inversion.registry import ADDITIVE, SCHEDULES, SEEKING
from emivert.measurement import Comparison, data_fit
from emivert.model.errors import ComputationError
from emivert.model.medium import Medium
from emivert.numerics.arrays import Array, ComplexArray, RealArray
from emivert.physics.protocol import Linearisation

_LONGEST_LOG_STEP = 3.0
"""No line search starts by changing a value more than twentyfold."""
_BACKTRACKS, _BACKTRACK = 6, 0.4
"""It then shortens the step by this factor, down to a hundredth."""


@dataclass(frozen=True, eq=False)
class Iterate:
    x: RealArray
    fields: Linearisation
    comparison: Comparison

    @property
    def residual(self) -> RealArray:
        return self.comparison.residual


class LinearisedMethod(ABC):
    """A method supplies `advance`, and may replace `jacobian`."""

    def __init__(self, problem: Problem, state: State | None) -> None:
        self.problem, self.regularizer = problem, problem.settings.regularizer
        self.parameters, self.measurement = problem.parameters, problem.measurement
        self.progress = Progress.restored(state or {})
        self._subproblem: Subproblem | None = None
        self._penalty: Penalty | None = None
        self._is_accepted = False
        self.current = self.evaluate(state["x"] if state else self.parameters.start, None)
        if state is None:
            if problem.settings.start in ("backpropagation", "constant"):
                self.current = self._informed_start()
            self.progress = Progress(merit=self.measurement.size(self.current.residual))

    @abstractmethod
    def advance(self) -> Iterate:
        """The next iterate."""

    def jacobian(self) -> Jacobian:
        return self.secant(self.current.fields, self.current.fields)

    @property
    def medium(self) -> Medium:
        return self.current.fields.medium

    @property
    def predicted(self) -> ComplexArray:
        return self.current.comparison.predicted

    @property
    def weight(self) -> float:
        return (self.progress.weight or math.nan) if self.regularizer.kind in ADDITIVE else 0.0

    @property
    def merit(self) -> float | None:
        """The misfit, unless it rose in a step that the line search or the regularizer wanted."""
        return self.progress.merit if self.measurement.uses_all else None

    @property
    def settled(self) -> str | None:
        return self.progress.settled

    @property
    def penalty(self) -> Any:
        """The sparse γR of the last step, reweighted at its end; None unless it acts on the model."""
        if self.regularizer.acts_on != "model" or not self.progress.weight:
            return None
        penalty = self._penalty or self.subproblem().penalty
        return self.progress.weight * penalty.matrix(self.current.x - self.parameters.reference)

    def state(self) -> dict[str, Array]:
        return {"x": self.current.x} | {name: np.array(each) for name, each in asdict(self.progress).items()}

    def step(self) -> None:
        before, last_weight, self._is_accepted = self.current, self.progress.weight, False
        try:
            self.current = self.advance()
            self._judge(before, last_weight)
            is_adaptive = (self.regularizer.kind, self.regularizer.acts_on) == ("roughness_adaptive", "model")
            if is_adaptive and self.settled and not self.progress.successor:
                self._adapt()
        except np.linalg.LinAlgError:
            raise ComputationError("the equations for the step are singular or not finite") from None
        finally:
            self._subproblem = None

    def evaluate(self, x: RealArray, near: Iterate | None) -> Iterate:
        x = self.parameters.clip(x)
        fields = self.problem.physics.linearise(
            self.parameters.medium(x), near.fields if near else None, self.problem.noise
        )
        return Iterate(x, fields, self.measurement.compare(fields.predicted))

    def moved(self, step: RealArray) -> Iterate:
        return self.evaluate(self.current.x + step, self.current)

    def secant(self, sources_in: Linearisation, receivers_in: Linearisation) -> Jacobian:
        """J from the sources' fields in one medium and the receivers' in another."""
        at = self.current
        return Jacobian(self.problem, sources_in.sensitivity(receivers_in), at.x, at.comparison)

    def derivative(self) -> Derivative:
        """Products with J that need no receiver's field."""
        return Derivative(self.problem, self.current.fields, self.current.x, self.current.comparison)

    def subproblem(self) -> Subproblem:
        """The one at the current iterate, built once an iteration."""
        self._subproblem = self._subproblem or self.subproblem_of(self.jacobian())
        self._penalty = self._subproblem.penalty
        return self._subproblem

    def subproblem_of(self, jacobian: Jacobian, kind: str | None = None) -> Subproblem:
        x, residual, progress = self.current.x, self.current.residual, self.progress
        misfit = self.measurement.misfit(residual, jacobian.row_maxima)
        weights = misfit.weights(residual)
        if math.isnan(progress.first_scale):
            progress.first_scale = float(jacobian.diagonal(weights).mean())
        y = x - self.parameters.reference if self.regularizer.acts_on == "model" else np.zeros_like(x)
        kind = kind or adaptive.SUCCESSORS[progress.successor] or self.regularizer.kind
        regularizer = ADDITIVE.get(kind or "", ADDITIVE["tikhonov"]).load()
        penalty = regularizer(Context(self.problem, jacobian, weights, y, progress.first_scale))
        bounds = self.parameters.lower - x, self.parameters.upper - x
        return Subproblem(jacobian, residual, misfit, penalty, y, *bounds, progress.weight)

    def next_weight(self) -> float:
        """This iteration's weight: at first the one given, if any, and then the schedule's."""
        progress, name, given = self.progress, self.regularizer.schedule, self.regularizer.weight
        if name == "residual":
            progress.last_rre, progress.rre = progress.rre, data_fit(self.problem.data, self.predicted)["rre"]
        if given is not None and (name in ("constant", "residual") or not progress.weight):
            weight = given * progress.rre if name == "residual" else given
        else:
            schedule = SCHEDULES[name].load() if name else schedules.least_damping
            weight = schedule(self.problem, self.subproblem(), progress)
        progress.weight = max(weight, LIGHTEST)
        return progress.weight

    def objective(self, iterate: Iterate) -> float:
        """What a line search lowers. A regularizer on the step shapes the direction, and is no part of it."""
        step, weight = self.subproblem(), self.progress.weight * (self.regularizer.acts_on == "model")
        departure = iterate.x - self.parameters.reference
        return step.misfit.value(iterate.residual) + weight * step.penalty.value(departure)

    def line_search(
        self, step: RealArray, objective: Callable[[Iterate], float], may_climb: bool = False
    ) -> Iterate:
        """Shorten the step until it can be solved for and lowers the objective, or else stay."""
        at_rest, longest, self._is_accepted = objective(self.current), float(np.abs(step).max()), True
        length = min(1.0, _LONGEST_LOG_STEP / longest) if self.parameters.log and longest else 1.0
        for remaining in reversed(range(_BACKTRACKS)):
            try:
                trial = self.moved(length * step)
                if objective(trial) <= at_rest or (
                    may_climb
                    and self.subproblem().is_correctable(length * step, trial.residual, self.progress.weight)
                ):
                    self.progress.step_length = length
                    return trial
            except ComputationError:
                if not remaining:
                    raise
            length *= _BACKTRACK
        self.progress.step_length = 0.0
        return self.current

    def _judge(self, before: Iterate, last_weight: float) -> None:
        """Whether the method has settled, and the merit of its new iterate."""
        progress, size, schedule = self.progress, self.measurement.size, self.regularizer.schedule
        anomaly = float(np.linalg.norm(self.current.x - self.parameters.reference))
        change = float(np.linalg.norm(self.current.x - before.x)) / (anomaly or 1)
        if self._subproblem is None and change:
            change = math.inf  # Steepest descent always takes short steps.
        is_falling = schedule == "cooling" or progress.weight < last_weight / 2
        look_ahead = (
            partial(schedules.is_exhausted, self.subproblem(), progress.weight) if is_falling else None
        )
        misfit = size(self.current.residual)
        progress.judge(size(before.residual), misfit, change, look_ahead)
        if schedule not in SEEKING and (least := self.problem.least_misfit):
            rms = self.measurement.misfit(self.current.residual).level(self.current.residual)
            progress.verdict = FITTED if rms < least else progress.verdict
        is_wanted = self._is_accepted or (
            schedule in SEEKING and self.objective(self.current) <= self.objective(before)
        )
        progress.merit = min(misfit, progress.merit) if is_wanted else misfit

    def _adapt(self) -> None:
        """Let a smooth image of equal fit tell whether another regularizer should finish."""
        jacobian, self._subproblem = self.subproblem().jacobian, None  # The model has hardly moved since.
        smooth = self.subproblem_of(jacobian, "roughness_l2")
        step = smooth.solve(schedules.first_weight_for(smooth.rms, smooth, self.progress.weight))
        if successor := adaptive.successor(self.parameters.grid, smooth.departure, smooth.departure + step):
            index = adaptive.SUCCESSORS.index(successor)
            self.progress = replace(self.progress, successor=index, verdict=GOING, slow_steps=0)

    def _informed_start(self) -> Iterate:
        """The best multiple of the backpropagated residual, or the best uniform change of each unknown."""
        at, misfit = self.current, self.measurement.misfit(self.current.residual)
        derivative, weights = self.derivative(), misfit.weights(at.residual)
        if self.problem.settings.start == "constant":
            directions = np.eye(len(self.parameters.terms)).repeat(self.parameters.grid.size, axis=1)
        else:
            directions = derivative.adjoint(weights * at.residual)[None]
        images = np.array([derivative.apply(direction) for direction in directions]) * np.sqrt(weights)
        step = np.linalg.lstsq(images.T, np.sqrt(weights) * at.residual)[0] @ directions
        return self.line_search(step, lambda trial: misfit.value(trial.residual))
