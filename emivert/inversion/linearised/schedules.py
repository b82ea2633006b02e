"""How the weight γ changes from one iteration to the next.

Under every schedule but `residual`, a `weight` that the user gives is that of the first iteration. Those that
seek their own level never aim below `Situation.reach`, lest they fit the linearisation's own error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from emivert.inversion.linearised.progress import Progress
from emivert.inversion.linearised.subproblem import Subproblem
from emivert.inversion.linearised.weight_search import (
    FAR,
    STRIDE,
    WORTHWHILE,
    is_saturated,
    weight_for,
    weight_that_leaves,
)
from emivert.inversion.settings import Regularization
from emivert.numerics.arrays import RealArray

_DECADE = 10.0
_NOISE_PRICE, _LEAST_PRICE = 0.5, 0.04
"""The share of the misfit that doubling the regularizer must buy: within the noise's scatter, and ever."""
_CAUTION, _LEAST_SHARE = 3.0, 0.3
"""`evidence` is this many times heavier than MacKay's rule, and spends at least this share of the misfit."""
_UNEXPLAINED = 1.3
"""Below this rms the stated errors explain the misfit, and no least share is needed."""


@dataclass(frozen=True, eq=False)
class Situation:
    settings: Regularization
    subproblem: Callable[[], Subproblem]
    """Built on demand, since it needs the Jacobian."""
    has_errors: bool
    progress: Progress
    rre: float

    @property
    def last_weight(self) -> float | None:
        return self.progress.last_weight

    @property
    def given_first(self) -> float | None:
        return self.settings.weight if self.last_weight is None else None

    @property
    def reach(self) -> float:
        """The lowest rms that one step may aim for: bold after a step that did well, wary after a cut one."""
        share = 0.8 if self.progress.step_length < 1 else 0.2 if self.progress.misfit_ratio < 0.6 else 0.5
        return share * self.subproblem().level_at_rest

    @property
    def retreat(self) -> float:
        """The highest rms that one step may fall back to, when the model fits more than it should."""
        return 1.2 * self.subproblem().level_at_rest

    def starting_weight(self) -> float:
        """The last; or one that halves the rms of a poor start, and keeps most of the fit of a good one."""
        problem = self.subproblem()
        return self.last_weight or min(
            weight_that_leaves(0.5, problem), weight_for(self.retreat, problem, None)
        )


def constant(now: Situation) -> float:
    if now.given_first is not None:
        return now.given_first
    return now.last_weight or weight_that_leaves(0.1, now.subproblem())


def cooling(now: Situation) -> float:
    """Down by a fixed factor, but for an iteration after one whose step the line search had to cut."""
    if now.last_weight is None:
        return weight_that_leaves(0.9, now.subproblem()) if now.given_first is None else now.given_first
    return now.last_weight * (1 if now.progress.step_length < 1 else now.settings.cooling or 1)


def residual(now: Situation) -> float:
    """γ = weight · RRE (Yang and Nie, 2000)."""
    if now.settings.weight is not None:
        return now.settings.weight * now.rre
    if now.last_weight is None:
        return weight_that_leaves(0.5, now.subproblem())
    return now.last_weight * now.rre / now.progress.last_rre if now.progress.last_rre else now.last_weight


def discrepancy(now: Situation) -> float:
    """The heaviest weight that fits the data to their errors, or as well as is worthwhile."""
    if now.given_first is not None:
        return now.given_first
    problem = now.subproblem()
    weight = weight_for(max(1.0, now.reach), problem, now.last_weight)
    size, level, noise = problem.term.value(problem.departure), problem.level(weight), _noisiest(problem)
    if not size:
        return weight
    # At this weight the regularizer equals the misfit. Lighter ones price it at their share of that.
    par = problem.misfit.value(problem.residual) / size
    if problem.level_at_rest < 2 and level < noise and weight < _NOISE_PRICE * par:
        if is_saturated(problem, weight):
            return weight
        return (
            _NOISE_PRICE * par
            if problem.level(_NOISE_PRICE * par) < noise
            else weight_for(noise, problem, weight, 4)
        )
    floor = _LEAST_PRICE * par
    if level > 1.005 and weight < floor:
        # On data that no model explains, the linearisation promises gains that are not there.
        is_enough = problem.level(floor) < min(1.15 * level, WORTHWHILE * problem.level(floor * FAR))
        return floor if is_enough else weight
    return weight


def cross_validation(now: Situation) -> float:
    """The weight that minimises ‖W(r - Jδ)‖² / (m - p)², for m data and p degrees of freedom.

    That is generalised cross-validation (Golub, Heath and Wahba, 1979). It needs no errors.
    """
    if now.given_first is not None:
        return now.given_first
    problem, start = now.subproblem(), now.starting_weight()

    @cache
    def score(strides: int) -> float:
        weight = start * STRIDE**strides
        unused = max(problem.misfit.count - problem.freedom(weight), 1e-6)
        return math.log(problem.misfit_left(weight) / unused**2 + 1e-300)

    n, direction = 0, -1 if score(-1) < score(0) else 1
    while (
        abs(n) < (2 if now.last_weight else 10) and now.reach < problem.level(start * STRIDE**n) < now.retreat
    ):
        if score(n + direction) >= score(n):
            bend = score(n - 1) - 2 * score(n) + score(n + 1)
            return start * STRIDE ** (n + ((score(n - 1) - score(n + 1)) / (2 * bend) if bend > 0 else 0))
        n += direction
    return _held_between(now.reach, now.retreat, start * STRIDE**n, problem)


def evidence(now: Situation) -> float:
    """After MacKay's (1992) most probable weight, at which γ yᵀR y = misfit · p / (m - p).

    That rule trusts the regularizer as a prior and the errors as independent, and alone it overfits. So it is
    made heavier; and where the errors are known, the rms stays above the √(1 - p/m) that a true fit leaves.
    """
    if now.given_first is not None:
        return now.given_first
    problem, weight = now.subproblem(), now.starting_weight()
    used = min(problem.freedom(weight) / problem.misfit.count, 0.99)
    # The rule would take signal that is not yet fitted for noise. Noise does not give way so easily.
    if used < 0.25 and problem.level(weight / FAR**0.5) < 0.6 * problem.level_at_rest:
        return weight_for(max(now.reach, float(now.has_errors)), problem, weight)
    least = 0.0 if now.has_errors and problem.level_at_rest < _UNEXPLAINED else _LEAST_SHARE
    for _ in range(1 if now.last_weight else 3):
        share = min(max(_CAUTION * used / (1 - used), least), 1.0)
        balanced = share * problem.misfit_left(weight) / (problem.penalty_left(weight) or 1e-300)
        weight = min(max(balanced, weight / _DECADE), weight * STRIDE)
    lowest = max(now.reach, math.sqrt(1 - used) if now.has_errors else 0.0)
    return _held_between(lowest, max(lowest, now.retreat), weight, problem)


def least_damping(now: Situation) -> float:
    """With no regularizer N is singular, so the step alone is damped, no more than keeps it within reach.

    That is an inexact Gauss-Newton step on the plain misfit (Hanke, 1997).
    """
    return weight_for(now.reach, now.subproblem(), now.last_weight or 1.0)


def is_chasing_noise(problem: Subproblem, weight: float, residual: RealArray) -> bool:
    """Whether the fit is within the noise's own scatter, and the regularizer has come to cost little."""
    cost = weight * problem.term.value(problem.departure)
    is_cheap = 0 < cost < _NOISE_PRICE * problem.misfit.value(residual)
    return is_cheap and problem.misfit.level(residual) < _noisiest(problem)


def _held_between(lowest: float, highest: float, weight: float, problem: Subproblem) -> float:
    level = problem.level(weight)
    return (
        weight
        if lowest <= level <= highest
        else weight_for(min(max(level, lowest), highest), problem, weight)
    )


def _noisiest(problem: Subproblem) -> float:
    """The rms of the noise itself scatters about 1. This is 1.5 deviations above, and at most 1.1."""
    return min(1 + 1.5 / math.sqrt(2 * problem.misfit.count), 1.1)
