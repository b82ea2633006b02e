"""Steepest descent (Lam, 2009, section 3.3).

The gradient g costs one adjoint solve a source, and the line search starts from ‖g‖² / ‖WJg‖², which would be
exact for a linear problem. No Jacobian is formed, unless a regularizer or `row_max` is to be scaled by it.
"""

import numpy as np

from emivert.inversion.linearised.engine import Iterate, LinearisedMethod
from emivert.numerics.arrays import RealArray


class Gradient(LinearisedMethod):
    def advance(self) -> Iterate:
        if self.regularizer.schedule is None:
            point, derivative = self.current, self.derivative()
            misfit = self.measurement.misfit(point.residual, lambda: self.jacobian().row_maxima())
            weights = misfit.weights(point.residual)
            descent = self._feasible(derivative.adjoint(weights * point.residual))
            step = _scaled(descent, float(weights @ derivative.apply(descent) ** 2))
            return self.line_search(step, lambda trial: misfit.value(trial.residual))
        weight, problem = self.next_weight(), self.subproblem()
        descent = self._feasible(problem.descent(weight))
        step = _scaled(descent, float(descent @ problem.equations(weight).apply(descent, weight)))
        return self.line_search(step, self.objective)

    def _feasible(self, descent: RealArray) -> RealArray:
        x, parameters = self.current.x, self.parameters
        return np.where(np.where(descent < 0, x <= parameters.lower, x >= parameters.upper), 0.0, descent)


def _scaled(descent: RealArray, curvature: float) -> RealArray:
    return descent * (descent @ descent / curvature) if curvature > 0 else descent
