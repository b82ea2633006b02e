"""Dual regularisation (Gaikovich, Gaikovich, Galkin and Sumin, 2010, equations 8 and 9).

With c the weighted residual, scaled so that ‖c‖ is the rms, the modified Lagrangian is

    L = ‖p - p_ref‖² + ⟨λ, c⟩ + μ (‖c‖ + ‖c‖²)

and the dual problem is to maximise min_p L - α‖λ‖² over ‖λ‖ ≤ μ. Each iteration minimises L in p within the
bounds, takes a projected ascent step in λ along c - 2αλ, and then raises μ and lowers α.

The norm of p - p_ref is the regularizer's, and the history's weight is 1/μ in its dimensionless units.
"""

import math
from dataclasses import replace

import numpy as np

from emivert.inversion.linearised.engine import Iterate, LinearisedMethod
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

    def advance(self) -> Iterate:
        weight, first = self.next_weight(), self.subproblem()
        rows = first.misfit.count / 2
        mu, scale = rows / weight, np.sqrt(first.misfit.weights(first.residual) / rows)

        def lagrangian(point: Iterate) -> float:
            c = scale * point.residual
            size = math.sqrt(c @ c)
            norm = first.penalty.value(point.x - self.parameters.reference)
            return norm + self._multipliers @ c + mu * (size + size**2)

        for count in range(_INNER_STEPS):
            before = lagrangian(self.current)
            # μ‖c‖ lies under a parabola that touches it here, so L lies under ‖p - p_ref‖² + κ‖c + λ/2κ‖².
            kappa = mu * (1 + 0.5 / max(float(np.linalg.norm(scale * self.current.residual)), 1e-12))
            shift = np.divide(self._multipliers, 2 * kappa * scale, out=np.zeros_like(scale), where=scale > 0)
            here = self.subproblem_of(self.jacobian()) if count else first
            problem = replace(
                here, residual=here.residual + shift, misfit=first.misfit, penalty=first.penalty
            )
            self.current = self.line_search(problem.solve(rows / kappa), lagrangian)
            if lagrangian(self.current) > before - 0.01 * abs(before):
                break
        self._ascend(scale * self.current.residual, mu)
        return self.current

    def _ascend(self, c: RealArray, mu: float) -> None:
        """The step 2μ is that of the method of multipliers."""
        alpha = _ALPHA_TIMES_MU / mu
        raised = self._multipliers + 2 * mu * (c - 2 * alpha * self._multipliers)
        self._multipliers = raised * mu / max(mu, float(np.linalg.norm(raised)))
