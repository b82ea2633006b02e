"""Dual regularisation (Gaikovich, Gaikovich, Galkin and Sumin, 2010, equations 8 and 9).

With c the weighted residual, scaled so that ‖c‖ is the rms, the modified Lagrangian is

    L = ‖p - p_ref‖² + ⟨λ, c⟩ + μ (‖c‖ + ‖c‖²)

and the dual problem is to maximise min_p L - α‖λ‖² over ‖λ‖ ≤ μ. Each iteration minimises L in p within the
bounds, takes a projected ascent step in λ along c - 2αλ, and then raises μ and lowers α.

The norm of p - p_ref is the regularizer's, and the history's weight is 1/μ in its dimensionless units.
"""

import math

import numpy as np

from emivert.inversion.linearised.engine import LinearisedMethod, Point
from emivert.inversion.linearised.subproblem import Subproblem
from emivert.inversion.method import Problem, State
from emivert.numerics.arrays import Array, RealArray

_INNER_STEPS = 3
_ALPHA_TIMES_MU = 0.05
"""α falls as μ rises, with this product."""


class Dual(LinearisedMethod):
    def __init__(self, problem: Problem, state: State | None) -> None:
        self._multipliers = state["multipliers"] if state else np.zeros(2 * len(problem.data.observed))
        super().__init__(problem, state)

    def state(self) -> dict[str, Array]:
        return {**super().state(), "multipliers": self._multipliers}

    def advance(self) -> Point:
        weight, first = self.next_weight(), self.subproblem()
        rows = first.misfit.count / 2
        mu, scale = rows / weight, np.sqrt(first.misfit.weights(first.residual) / rows)

        def lagrangian(point: Point) -> float:
            c = scale * point.residual
            size = math.sqrt(c @ c)
            norm = first.term.value(point.x - self.parameters.reference)
            return norm + self._multipliers @ c + mu * (size + size**2)

        for count in range(_INNER_STEPS):
            before = lagrangian(self.point)
            jacobian = self.jacobian() if count else first.jacobian
            # μ‖c‖ lies under a parabola that touches it here, so L lies under ‖p - p_ref‖² + κ‖c + λ/2κ‖².
            kappa = mu * (1 + 0.5 / max(float(np.linalg.norm(scale * self.point.residual)), 1e-12))
            shift = np.divide(self._multipliers, 2 * kappa * scale, out=np.zeros_like(scale), where=scale > 0)
            x, parameters = self.point.x, self.parameters
            bounds = parameters.lower - x, parameters.upper - x
            departure, residual = x - parameters.reference, self.point.residual + shift
            problem = Subproblem(
                jacobian, residual, first.misfit, first.term, departure, *bounds, rows / kappa
            )
            self.point = self.line_search(problem.solve(rows / kappa), lagrangian)
            if lagrangian(self.point) > before - 0.01 * abs(before):
                break
        self._ascend(scale * self.point.residual, mu)
        return self.point

    def _ascend(self, c: RealArray, mu: float) -> None:
        """The step 2μ is that of the method of multipliers."""
        alpha = _ALPHA_TIMES_MU / mu
        raised = self._multipliers + 2 * mu * (c - 2 * alpha * self._multipliers)
        self._multipliers = raised * mu / max(mu, float(np.linalg.norm(raised)))
