"""Gauss-Newton and Newton, each with a line search (Lam, 2009, sections 3.4 to 3.6 and 3.8)."""

from collections.abc import Callable

from emivert.inversion.linearised.engine import Iterate, LinearisedMethod
from emivert.numerics.arrays import RealArray
from emivert.numerics.krylov import conjugate_gradients


class GaussNewton(LinearisedMethod):
    def advance(self) -> Iterate:
        weight = self.next_weight()
        may_climb = self.regularizer.acts_on == "model" and self.regularizer.schedule == "cooling"
        return self.line_search(self.direction(weight), self.objective, may_climb)

    def direction(self, weight: float) -> RealArray:
        return self.subproblem().solve(weight)


class Newton(GaussNewton):
    """The Hessian is N + γR - Re Σ conj(W²r) ∇²datum.

    Conjugate gradients, preconditioned by its Gauss-Newton part, solve with it up to negative curvature.
    Far from the answer that direction can be poor, so it must promise more than Gauss-Newton's to be taken.
    """

    def direction(self, weight: float) -> RealArray:
        problem = self.subproblem()
        equations = problem.equations(weight)
        second_order = self.second_order(equations.weights * problem.residual)
        step = conjugate_gradients(
            lambda v: equations.apply(v, weight) - second_order(v),
            problem.descent(weight),
            equations.solver(weight),
            tolerance=0.03,
            iterations=6,
        )
        candidates = problem.clip(step), super().direction(weight)
        return min(candidates, key=lambda v: problem.value(v, weight) - v @ second_order(v))

    def second_order(self, weighted_residual: RealArray) -> Callable[[RealArray], RealArray]:
        """v → Σ W²r ∇²datum · v, in the parameters: a logarithm or root adds a curvature of its own."""
        parameters, slope = self.parameters, self.parameters.slope(self.current.x)
        product = self.current.fields.second_order(
            self.current.comparison.adjoint(weighted_residual), parameters.spectra
        )
        own = self.subproblem().jacobian.adjoint(weighted_residual) * parameters.curvature(self.current.x)
        return lambda v: (slope * product(slope * v.reshape(slope.shape))).ravel() + own * v
