"""How the weight γ changes from one iteration to the next."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from emivert.inversion.linearised.subproblem import Subproblem
from emivert.inversion.settings import Regularization

LIGHTEST, HEAVIEST = 1e-14, 1e10

_STRIDE, _DECADE = 4.0, 10.0
_LOOKAHEAD = _STRIDE**4
_WORTHWHILE = 0.95
"""A weight `_LOOKAHEAD` times lighter must bring the rms down to this share, or it only fits noise."""
_UNMOVED = 1.02
_AMBITION = 0.5
"""The share of the rms that one linearised step may aim for."""


@dataclass(frozen=True, eq=False)
class Situation:
    settings: Regularization
    subproblem: Callable[[], Subproblem]
    """Built on demand, since it needs the Jacobian."""
    last_weight: float | None
    last_step_was_cut: bool
    rre: float
    last_rre: float


def constant(now: Situation) -> float:
    if now.last_weight is not None:
        return now.last_weight
    return _given_or(now, lambda: _weight_that_leaves(0.1, now.subproblem()))


def cooling(now: Situation) -> float:
    """Down by a fixed factor, but for an iteration after one whose step the line search had to cut."""
    if now.last_weight is None:
        return _given_or(now, lambda: _weight_that_leaves(0.9, now.subproblem()))
    return now.last_weight * (1 if now.last_step_was_cut else now.settings.cooling or 1)


def residual(now: Situation) -> float:
    """γ = weight · RRE (Yang and Nie, 2000)."""
    if now.settings.weight is not None:
        return now.settings.weight * now.rre
    if now.last_weight is None:
        return _weight_that_leaves(_AMBITION, now.subproblem())
    return now.last_weight * now.rre / now.last_rre if now.last_rre else now.last_weight


def discrepancy(now: Situation) -> float:
    """The heaviest weight that fits the data to their errors, or as well as is worthwhile.

    It is approached in steps that each promise no more than to halve the rms, which keeps them within the
    reach of the linearisation. A given `weight` is that of the first iteration.
    """
    if now.last_weight is None and now.settings.weight is not None:
        return now.settings.weight
    problem = now.subproblem()
    goal = max(1.0, _within_reach(now))
    weight = weight_for(goal, problem, now.last_weight or 1.0, 2 if now.last_weight else 20)
    # The rms of the noise itself scatters about 1. What lies within that scatter is worth one decade only.
    scattered = 1 + 1 / math.sqrt(2 * problem.misfit.count)
    if goal == 1 and problem.level(_DECADE * weight) < scattered and not _is_saturated(problem, weight):
        return weight_for(scattered, problem, _DECADE * weight, 2) / _DECADE
    return weight


def cross_validation(now: Situation) -> float:
    """The weight that best predicts each datum from the others. It needs no errors.

    Far from the answer it would take the linearisation's own error for signal, so here too a step promises
    no more than to halve the rms. A given `weight` is that of the first iteration.
    """
    if now.last_weight is None and now.settings.weight is not None:
        return now.settings.weight
    problem, goal = now.subproblem(), _within_reach(now)
    start, strides = (now.last_weight, 2) if now.last_weight else (_weight_that_leaves(0.9, problem), 20)
    weight, score = start, cache(lambda n: math.log(problem.cross_validation(start * _STRIDE**n) + 1e-300))
    n, direction = 0, 1 if score(1) < score(0) - 1e-3 else -1
    while abs(n) < strides and problem.level(weight) > goal and score(n + direction) < score(n):
        n += direction
        weight = start * _STRIDE**n
    if problem.level(weight) <= goal:
        return weight_for(goal, problem, weight, 2)
    bend = score(n - 1) - 2 * score(n) + score(n + 1)
    is_bracketed = bend > 0 and score(n) <= min(score(n - 1), score(n + 1))
    return weight * _STRIDE ** ((score(n - 1) - score(n + 1)) / (2 * bend)) if is_bracketed else weight


def least_damping(now: Situation) -> float:
    """With no regularizer N is singular, so the step alone is damped, no more than keeps it within reach.

    That is an inexact Gauss-Newton step on the plain misfit (Hanke, 1997).
    """
    return weight_for(_within_reach(now), now.subproblem(), now.last_weight or 1.0, 2)


def is_exhausted(problem: Subproblem, weight: float) -> bool:
    """Whether a much lighter weight would fit the data hardly better.

    The fit also stands still while the weight is far too heavy, and across a gap in the singular values. A
    second, longer look tells these apart from the end.
    """
    if weight <= LIGHTEST:
        return True
    level = problem.level(weight)
    if problem.level(weight / _LOOKAHEAD) < _WORTHWHILE * level:
        return False
    has_begun = level < _WORTHWHILE * problem.level(weight * _LOOKAHEAD)
    return problem.level(weight / _LOOKAHEAD**2) > (_AMBITION if has_begun else _WORTHWHILE) * level


def weight_for(goal: float, problem: Subproblem, weight: float, strides: int) -> float:
    """The weight, within so many strides of the given one, at which a step promises the rms `goal`."""
    level = problem.level(weight)
    factor = 1 / _STRIDE if level > goal else _STRIDE
    for _ in range(strides):
        if not LIGHTEST < weight * factor < HEAVIEST:
            break
        following = problem.level(weight * factor)
        if (following > goal) != (level > goal):
            return _interpolate(goal, problem, (weight, level), (weight * factor, following))
        if level > goal and following > _WORTHWHILE * level and is_exhausted(problem, weight):
            break
        if level <= goal and following < _UNMOVED * level and _is_saturated(problem, weight):
            break
        weight, level = weight * factor, following
    return weight


def _within_reach(now: Situation) -> float:
    problem = now.subproblem()
    return (0.8 if now.last_step_was_cut else _AMBITION) * problem.misfit.level(problem.residual)


def _is_saturated(problem: Subproblem, weight: float) -> bool:
    """Whether a much heavier weight would fit the data hardly worse."""
    return problem.level(weight * _LOOKAHEAD**2) <= _UNMOVED * problem.level(weight)


def _interpolate(
    goal: float, problem: Subproblem, near: tuple[float, float], far: tuple[float, float]
) -> float:
    """Two steps of false position in log γ, between weights whose levels bracket the goal."""
    weight = near[0] * (far[0] / near[0]) ** ((goal - near[1]) / (far[1] - near[1]))
    level = problem.level(weight)
    if abs(level - goal) < 2e-3 * goal:
        return weight
    other = far if (level > goal) == (near[1] > goal) else near
    return weight * (other[0] / weight) ** ((goal - level) / (other[1] - level))


def _weight_that_leaves(share: float, problem: Subproblem) -> float:
    """The weight at which the step leaves this share of the rms that the heaviest weight would leave."""
    weight = 1.0
    while weight < HEAVIEST and not _is_saturated(problem, weight):
        weight *= _LOOKAHEAD
    return weight_for(share * problem.level(weight), problem, 1.0, 20)


def _given_or(now: Situation, automatic: Callable[[], float]) -> float:
    return automatic() if now.settings.weight is None else now.settings.weight
