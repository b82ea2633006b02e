"""Levenberg-Marquardt by the two-trial rule (Lam, 2009, section 3.7).

Each iteration tries the last weight and a lighter one, and keeps the better. If neither lowers the misfit,
the weight rises until one does.
"""

import math

from emivert.inversion.linearised.engine import Iterate, LinearisedMethod
from emivert.model.errors import ComputationError

_MOST_RISES = 8


class LevenbergMarquardt(LinearisedMethod):
    def advance(self) -> Iterate:
        weight = self.progress.weight or self.next_weight()
        factor = self.regularizer.cooling or 1.0
        at_rest = self.objective(self.current)
        best = min(self._trial(weight * factor), self._trial(weight), key=lambda trial: trial[0])
        for _ in range(_MOST_RISES):
            if best[0] < at_rest:
                break
            weight /= min(factor, 0.25)
            best = self._trial(weight)
        if best[0] >= at_rest:
            return self.current
        _, self.progress.weight, point = best
        return point

    def _trial(self, weight: float) -> tuple[float, float, Iterate]:
        try:
            point = self.moved(self.subproblem().solve(weight))
        except ComputationError:
            return math.inf, weight, self.current
        return self.objective(point), weight, point
