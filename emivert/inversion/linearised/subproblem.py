"""The problem that one step solves:  min  misfit(r - Jδ) + γ·penalty(y + δ),  within the bounds."""

from dataclasses import dataclass

import numpy as np

from emivert.inversion.linearised.jacobian import Jacobian
from emivert.inversion.linearised.penalty import Penalty
from emivert.measurement import Misfit
from emivert.numerics.arrays import Array, RealArray
from emivert.numerics.normal_equations import NormalEquations

_REWEIGHTINGS, _MOST_PASSES = 4, 6
"""Passes of one step: for an l1 term, which settles too slowly with fewer, and while bounds are crossed."""


@dataclass(eq=False)
class Subproblem:
    jacobian: Jacobian
    residual: RealArray
    misfit: Misfit
    penalty: Penalty
    departure: RealArray
    """y: the model less its reference, or zero where the regularizer acts on the step."""
    lower: RealArray
    upper: RealArray
    """The bounds on δ."""
    last_weight: float

    def __post_init__(self) -> None:
        weights, matrix = self.misfit.weights(self.residual), self.penalty.matrix(self.departure)
        self._gradients = self.jacobian.adjoint(weights * self.residual), matrix @ self.departure
        free = self._free(0, self.descent(self.last_weight))
        self._first = NormalEquations(self.jacobian, weights, matrix, free)
        self._previews: dict[float, tuple[RealArray, RealArray]] = {}
        self.rms = self.misfit.level(self.residual)

    def value(self, step: RealArray, weight: float, unforeseen: RealArray | float = 0.0) -> float:
        fit = self.misfit.value(self.residual + unforeseen - self.jacobian.apply(step))
        return fit + weight * self.penalty.value(self.departure + step)

    def descent(self, weight: float) -> RealArray:
        """Minus half the gradient at δ = 0."""
        return self._gradients[0] - weight * self._gradients[1]

    def expected_rms(self, weight: float) -> float:
        """After a step at this weight. Quick, since that step is neither reweighted nor clipped."""
        return self.misfit.level(self._preview(weight)[1])

    def expected_terms(self, weight: float) -> tuple[float, float]:
        """‖W r‖² and yᵀR y after the same quick step."""
        step, left = self._preview(weight)
        y = self.departure + step
        return float(self._first.weights @ left**2), float(y @ (self._first.penalty @ y))

    def share_fitted(self, weight: float) -> float:
        """p/m: the trace of the map from the m data to their fit, over m."""
        return min(self._first.trace(weight) / self.misfit.count, 0.99)

    def equations(self, weight: float) -> NormalEquations:
        """Those at δ = 0, with the unknowns that this weight presses against a bound held there."""
        first, free = self._first, self._free(0, self.descent(weight))
        if np.array_equal(free, first.free):
            return first
        return NormalEquations(self.jacobian, first.weights, first.penalty, free)

    def solve(self, weight: float) -> RealArray:
        """The best of a few passes. Each renews the weights of l1 terms, and the unknowns held at a bound."""
        equations = self.equations(weight)
        is_known = equations is self._first
        steps = [self._preview(weight)[0] if is_known else equations.solver(weight)(self.descent(weight))]
        for count in range(1, _MOST_PASSES):
            step, y = self.clip(steps[-1]), self.departure + self.clip(steps[-1])
            left = self.residual - self.jacobian.apply(step)
            weights, matrix = self.misfit.weights(left), self.penalty.matrix(y)
            is_reweighted = weights is not equations.weights or matrix is not equations.penalty
            overshoots = np.linalg.norm(step - steps[-1]) > 0.01 * np.linalg.norm(step)
            if not (overshoots or (is_reweighted and count < _REWEIGHTINGS)):
                break
            descent = self.jacobian.adjoint(weights * left) - weight * (matrix @ y)
            free = (step == steps[-1]) & self._free(step, descent)
            equations = NormalEquations(self.jacobian, weights, matrix, free)
            steps.append(step + equations.correction(weight, descent, step))
        if len(steps) == 1:
            return self.clip(steps[0])
        best = min(map(self.clip, steps), key=lambda step: self.value(step, weight))
        # If clipping spoils them all, the first pass still descends once a line search has shortened it.
        return best if self.value(best, weight) <= self.value(0 * best, weight) else steps[0]

    def is_correctable(self, step: RealArray, left: RealArray, weight: float) -> bool:
        """Whether a short correction would undo nine tenths of the rise after a step that left this residual.

        Exact data make the objective a narrow, curved valley, in which a line search would creep. The limit
        on the correction's length is Deuflhard's (2004) natural monotonicity test.
        """
        equations, unforeseen = self.equations(weight), left - self.residual + self.jacobian.apply(step)
        correction = equations.solver(weight)(self.jacobian.adjoint(equations.weights * unforeseen))
        back = self.clip(step + correction)
        rest = self.value(0 * step, weight)
        risen, corrected = (self.value(each, weight, unforeseen) for each in (step, back))
        is_short = np.linalg.norm(back - step) < np.linalg.norm(step) / 2
        return bool(is_short and corrected - rest < (risen - rest) / 10)

    def clip(self, step: RealArray) -> RealArray:
        return np.minimum(np.maximum(step, self.lower), self.upper)

    def _preview(self, weight: float) -> tuple[RealArray, RealArray]:
        """The first pass of a step, and the residual that it leaves."""
        if weight not in self._previews:
            step = self._first.solver(weight)(self.descent(weight))
            self._previews[weight] = step, self.residual - self.jacobian.apply(step)
        return self._previews[weight]

    def _free(self, step: RealArray | float, descent: RealArray) -> Array:
        """All unknowns but those at a bound that the descent would cross."""
        is_pressed = ((step <= self.lower) & (descent < 0)) | ((step >= self.upper) & (descent > 0))
        return (self.lower < self.upper) & ~is_pressed
