"""The problem that one step solves:  min  misfit(r - Jδ) + γ·term(y + δ),  within the bounds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from emivert.inversion.linearised.jacobian import Jacobian
from emivert.inversion.linearised.normal_equations import NormalEquations
from emivert.inversion.linearised.penalty import Term
from emivert.measurement import Misfit
from emivert.numerics.arrays import Array, RealArray

_REWEIGHTINGS = 4
_MOST_PASSES = 6
_LONGEST_CORRECTION, _LASTING_RISE = 0.5, 0.1


@dataclass(eq=False)
class Subproblem:
    jacobian: Jacobian
    residual: RealArray
    misfit: Misfit
    term: Term
    departure: RealArray
    """y: the model less its reference, or zero where the regularizer acts on the step."""
    lower: RealArray
    upper: RealArray
    """The bounds on δ."""
    last_weight: float
    _previews: dict[float, RealArray] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        weights, penalty = self.misfit.weights(self.residual), self.term.quadratic(self.departure)
        self._pull = self.jacobian.adjoint(weights * self.residual)
        self.level_at_rest = self.misfit.level(self.residual)
        self._push = penalty.apply(self.departure)
        self._first = NormalEquations(self.jacobian, weights, penalty, self._free_at(self.last_weight))

    def value(self, step: RealArray, weight: float) -> float:
        fit = self.misfit.value(self.residual - self.jacobian.apply(step))
        return fit + weight * self.term.value(self.departure + step)

    def descent(self, weight: float) -> RealArray:
        """Minus half the gradient at δ = 0."""
        return self._pull - weight * self._push

    def level(self, weight: float) -> float:
        """The rms that a step at this weight promises. Quick, since it neither reweights nor clips."""
        return self.misfit.level(self.residual - self.jacobian.apply(self._preview(weight)))

    def misfit_left(self, weight: float) -> float:
        """‖W(r - Jδ)‖², for the same quick step."""
        return float(self._first.weights @ (self.residual - self.jacobian.apply(self._preview(weight))) ** 2)

    def penalty_left(self, weight: float) -> float:
        """yᵀR y, for the same quick step."""
        return self._first.penalty.value(self.departure + self._preview(weight))

    def freedom(self, weight: float) -> float:
        """The trace of the map from data to their fit: exact for few data, else from fixed random probes."""
        roots, solve = np.sqrt(self._first.weights), self._first.solver(weight)
        count = 3 if self.jacobian.form == "matrix_free" else 16
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (count, len(roots))) / math.sqrt(count)
        if len(roots) <= 8 * count:
            probes = np.eye(len(roots))
        pulls = (self.jacobian.adjoint(roots * probe) for probe in probes)
        return float(sum(pull @ solve(pull) for pull in pulls))

    def equations(self, weight: float) -> NormalEquations:
        """Those of the first pass, with the unknowns that this weight presses against a bound held there."""
        first, free = self._first, self._free_at(weight)
        if np.array_equal(free, first.free):
            return first
        return NormalEquations(self.jacobian, first.weights, first.penalty, free)

    def solve(self, weight: float) -> RealArray:
        """The best of a few passes, or a shortened first pass if clipping to the bounds spoils them all."""
        steps = list(self._passes(weight))
        if len(steps) == 1 and np.array_equal(steps[0], self.clip(steps[0])):
            return steps[0]
        best = min(map(self.clip, steps), key=lambda step: self.value(step, weight))
        at_rest = self.value(np.zeros_like(best), weight)
        for halvings in range(1, 20):
            if self.value(best, weight) <= at_rest:
                break
            best = self.clip(steps[0] / 2**halvings)
        return best

    def is_curvature(self, step: RealArray, left: RealArray, weight: float) -> bool:
        """Whether a step that left the residual `left`, and so raised the objective, only cut a bend.

        Precise data make the objective a narrow, curved valley, in which a line search creeps. A step may
        climb its wall if a short correction leads back down: Deuflhard's natural monotonicity test.
        """
        equations = self.equations(weight)
        unforeseen = left - self.residual + self.jacobian.apply(step)
        back = self.clip(
            step + equations.solver(weight)(self.jacobian.adjoint(equations.weights * unforeseen))
        )
        if np.linalg.norm(back - step) > _LONGEST_CORRECTION * np.linalg.norm(step):
            return False
        at_rest, term = self.value(np.zeros_like(step), weight), self.term.value
        before = self.misfit.value(left) + weight * term(self.departure + step)
        after = self.misfit.value(left - self.jacobian.apply(back - step)) + weight * term(
            self.departure + back
        )
        return after - at_rest < _LASTING_RISE * (before - at_rest)

    def clip(self, step: RealArray) -> RealArray:
        return np.minimum(np.maximum(step, self.lower), self.upper)

    def _passes(self, weight: float) -> Iterator[RealArray]:
        """Each pass renews the weights of the l1 terms and the set of unknowns held at a bound."""
        equations = self.equations(weight)
        is_first = equations is self._first
        step = self._preview(weight) if is_first else equations.solver(weight)(self.descent(weight))
        yield step
        for count in range(1, _MOST_PASSES):
            clipped = self.clip(step)
            left = self.residual - self.jacobian.apply(clipped)
            weights, penalty = self.misfit.weights(left), self.term.quadratic(self.departure + clipped)
            is_reweighted = weights is not equations.weights or penalty is not equations.penalty
            crossed = clipped != step
            overshoot = np.linalg.norm(clipped - step) > 0.01 * np.linalg.norm(step)
            if not overshoot and not (is_reweighted and count < _REWEIGHTINGS):
                return
            descent = self.jacobian.adjoint(weights * left) - weight * penalty.apply(self.departure + clipped)
            free = ~crossed & ~self._pressed(clipped, descent)
            equations = NormalEquations(self.jacobian, weights, penalty, free)
            step = clipped + equations.solver(weight)(descent)
            yield step

    def _preview(self, weight: float) -> RealArray:
        if weight not in self._previews:
            self._previews[weight] = self._first.solver(weight)(self.descent(weight))
        return self._previews[weight]

    def _free_at(self, weight: float) -> Array:
        return ~self._pressed(0.0, self.descent(weight))

    def _pressed(self, step: RealArray | float, descent: RealArray) -> Array:
        is_held = self.lower == self.upper
        return is_held | ((step <= self.lower) & (descent < 0)) | ((step >= self.upper) & (descent > 0))
