"""How the weight γ changes from one iteration to the next."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from emivert.inversion.linearised.subproblem import Subproblem
from emivert.inversion.settings import Regularization

LIGHTEST, HEAVIEST = 1e-14, 1e10

_STRIDE = 4.0
_LOOKAHEAD = _STRIDE**4
_WORTHWHILE = 0.95
"""A weight `_LOOKAHEAD` times lighter must bring the rms down to this share, or it only fits noise."""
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
    level = problem.misfit.level(problem.residual)
    goal = max(1.0, (0.8 if now.last_step_was_cut else _AMBITION) * level)
    if now.last_weight is None:
        return weight_for(goal, problem, 1.0, 20)
    return weight_for(goal, problem, now.last_weight, 2)


def cross_validation(now: Situation) -> float:
    """The weight that best predicts each datum from the others. It needs no errors.

    Far from the answer it would take the linearisation's own error for signal, so the weight falls by at
    most one stride an iteration.
    """
    if now.last_weight is None:
        return _given_or(now, lambda: _weight_that_leaves(_AMBITION, now.subproblem()))
    score = now.subproblem().cross_validation
    lighter, same, heavier = (math.log(score(now.last_weight * _STRIDE**n) + 1e-300) for n in (-1, 0, 1))
    bend = lighter - 2 * same + heavier
    strides = (lighter - heavier) / (2 * bend) if bend > 0 else math.copysign(1, lighter - heavier)
    return now.last_weight * _STRIDE ** min(max(strides, 0 if now.last_step_was_cut else -1), 1)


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
        weight, level = weight * factor, following
    return weight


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
    while weight < HEAVIEST / _LOOKAHEAD and problem.level(weight) < 0.99 * problem.level(
        weight * _LOOKAHEAD
    ):
        weight *= _LOOKAHEAD
    return weight_for(share * problem.level(weight), problem, 1.0, 20)


def _given_or(now: Situation, automatic: Callable[[], float]) -> float:
    return automatic() if now.settings.weight is None else now.settings.weight
