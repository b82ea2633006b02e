"""How the weight γ changes from one iteration to the next. docs/methods.md has the case behind each number.

A schedule is a function of the problem, this iteration's subproblem, and the progress so far.
"""

import math
from functools import cache

from emivert.inversion.linearised.progress import Progress
from emivert.inversion.linearised.subproblem import Subproblem
from emivert.inversion.linearised.weight_search import (
    HEAVIEST,
    STRIDE,
    first_weight_for,
    is_exhausted,
    root,
    weight_for,
)
from emivert.inversion.method import Problem

_BOLDEST, _WARIEST = 0.2, 0.8
"""Shares of the rms. A step that aims too low fits the linearisation's error, and finds a false minimum."""
_RETREAT = 1.2
"""The first step from a good start may raise the rms by this factor."""
_CAUTION = 3.0
"""MacKay's rule takes the regularizer for the true prior, and overfits unless made this much heavier."""


def constant(problem: Problem, step: Subproblem, progress: Progress) -> float:
    return progress.weight or _weight_that_leaves(0.1, step)


def cooling(problem: Problem, step: Subproblem, progress: Progress) -> float:
    """Down by a fixed factor, but for an iteration after one whose step the line search had to cut."""
    factor = 1 if progress.step_length < 1 else problem.settings.regularizer.cooling or 1
    return progress.weight * factor or _weight_that_leaves(0.9, step)


def residual(problem: Problem, step: Subproblem, progress: Progress) -> float:
    """γ = weight · RRE (Yang and Nie, 2000)."""
    ratio = progress.rre / progress.last_rre if progress.last_rre > 0 else 1
    return progress.weight * ratio or _weight_that_leaves(0.5, step)


def discrepancy(problem: Problem, step: Subproblem, progress: Progress) -> float:
    """The heaviest weight that gives rms 1, as in Occam's inversion (Constable, Parker and Constable, 1987).

    Where rms 1 is out of reach, or only roughness would buy it, it goes no lower than the most probable.
    """
    start = _start(problem, step, progress)
    is_a_prior = problem.settings.regularizer.acts_on == "model"
    weight = _most_probable(step, start, step.share_fitted(start)) if is_a_prior else start / STRIDE**2
    return _within_reach(weight, 1.0, step, start, progress)


def evidence(problem: Problem, step: Subproblem, progress: Progress) -> float:
    """The most probable weight, but no closer a fit than √(1 - p/m) of the errors, as a true one leaves."""
    start = _start(problem, step, progress)
    fitted = step.share_fitted(start)
    least_rms = math.sqrt(1 - fitted) * (problem.data.has_errors or problem.least_misfit)
    return _within_reach(_most_probable(step, start, fitted), least_rms, step, start, progress)


def cross_validation(problem: Problem, step: Subproblem, progress: Progress) -> float:
    """The weight that minimises ‖W r‖² / (m - 1.4 p)² (Golub, Heath and Wahba, 1979). It needs no errors.

    The 1.4 is Kim and Gu's (2004), against the rule's habit of a far too rough model now and then.
    """

    @cache
    def score(weight: float) -> float:
        unfitted = max(1 - 1.4 * step.share_fitted(weight), 0.01)
        return math.log(step.expected_terms(weight)[0] / unfitted**2 + 1e-300)

    start = _start(problem, step, progress)
    weight = root(lambda weight: score(2 * weight) - score(weight / 2), start)
    return _within_reach(weight, problem.least_misfit, step, start, progress)


def least_damping(problem: Problem, step: Subproblem, progress: Progress) -> float:
    """With no regularizer N is singular, so the step alone is damped, no more than keeps it within reach."""
    start = progress.weight or 1.0
    return start if is_exhausted(step, start) else weight_for(_reach(step, progress), step, start)


def _most_probable(step: Subproblem, weight: float, fitted: float) -> float:
    """One of MacKay's (1992) updates towards  γ yᵀR y = ‖W r‖² p / (m - p),  where `fitted` is p/m."""
    price = min(_CAUTION * fitted / (1 - fitted), 1.0)
    misfit, penalty = step.expected_terms(weight)
    return min(max(price * misfit / max(penalty, 1e-300), weight / STRIDE**2), weight * STRIDE)


def _start(problem: Problem, step: Subproblem, progress: Progress) -> float:
    """The last weight. A run first finds the best uniform model, and then a weight that halves its rms."""
    if 0 < progress.weight < HEAVIEST:
        return progress.weight
    uniform = step.expected_rms(HEAVIEST)
    if uniform < step.rms / 2:
        return HEAVIEST
    return first_weight_for(max(min(uniform / 2, _RETREAT * step.rms), problem.data.has_errors), step)


def _within_reach(
    weight: float, least_rms: float, step: Subproblem, start: float, progress: Progress
) -> float:
    """The weight, or a heavier one if it would aim below the least rms, or beyond one step's reach."""
    if start >= HEAVIEST:
        return start
    if weight < start and step.expected_rms(weight) < _reach(step, progress):
        weight = min(weight_for(_reach(step, progress), step, start), start)
    return (
        weight if step.expected_rms(weight) >= least_rms else max(weight, weight_for(least_rms, step, start))
    )


def _reach(step: Subproblem, progress: Progress) -> float:
    """The lowest rms to aim for: bolder, the more the last step gained (Eisenstat and Walker, 1996)."""
    return step.rms * min(max(progress.misfit_ratio**2, _BOLDEST), _WARIEST)


def _weight_that_leaves(share: float, step: Subproblem) -> float:
    """A first weight, whose step leaves this share of the rms that the heaviest weight would leave."""
    return first_weight_for(share * step.expected_rms(HEAVIEST), step)
