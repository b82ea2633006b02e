"""The problem that one step solves:  min  misfit(r - Jδ) + γ·term(y + δ),  within the bounds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from emivert.inversion.linearised.data_term import DataTerm
from emivert.inversion.linearised.jacobian import Jacobian
from emivert.inversion.linearised.normal_equations import NormalEquations
from emivert.inversion.linearised.penalty import Term
from emivert.numerics.arrays import Array, RealArray

_REWEIGHTINGS = 4
_MOST_PASSES = 6
_PROBES = 8


@dataclass(eq=False)
class Subproblem:
    jacobian: Jacobian
    residual: RealArray
    misfit: DataTerm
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

    def cross_validation(self, weight: float) -> float:
        """‖W(r - Jδ)‖² / trace(I - H)², with H the map from data to their fit (Golub, Heath and Wahba, 1979).

        The trace is exact for few data, and is otherwise estimated from fixed random probes.
        """
        roots, solve = np.sqrt(self._first.weights), self._first.solver(weight)
        size = len(roots)
        random = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, size)) / math.sqrt(_PROBES)
        pulls = (self.jacobian.adjoint(roots * z) for z in (np.eye(size) if size <= 16 * _PROBES else random))
        fitted = sum(pull @ solve(pull) for pull in pulls)
        left = roots * (self.residual - self.jacobian.apply(self._preview(weight)))
        return float(left @ left) / max(self.misfit.count - fitted, 1e-6) ** 2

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
        return ((step <= self.lower) & (descent < 0)) | ((step >= self.upper) & (descent > 0))
