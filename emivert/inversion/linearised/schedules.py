"""How the weight γ changes from one iteration to the next. docs/methods.md has the case behind each number.

A schedule is a function of the problem, this iteration's subproblem, and the progress so far.
"""

import math
from collections.abc import Callable
from functools import cache

from emivert.inversion.linearised.progress import HEAVIEST, LIGHTEST, Progress
from emivert.inversion.linearised.subproblem import Subproblem
from emivert.inversion.method import Problem

_STRIDE = 4.0
_LOOKAHEAD, _WORTHWHILE = _STRIDE**6, 0.9
"""A weight so many times lighter must bring the rms down to this share, or it would only fit noise."""
_BOLDEST, _WARIEST = 0.2, 0.8
"""Shares of the rms. A step that aims too low fits the linearisation's error, and finds a false minimum."""
_RETREAT = 1.2
"""The first step from a good start may raise the rms by this factor."""
_CLOSE = 0.005
"""A weight that promises the least rms within this share is kept. Chasing it, the weight swings threefold."""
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
    weight = _most_probable(step, start, step.share_fitted(start)) if is_a_prior else start / _STRIDE**2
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
    weight = _root(lambda weight: score(2 * weight) - score(weight / 2), start)
    return _within_reach(weight, problem.least_misfit, step, start, progress)


def least_damping(problem: Problem, step: Subproblem, progress: Progress) -> float:
    """With no regularizer N is singular, so the step alone is damped, no more than keeps it within reach."""
    start = progress.weight or 1.0
    return start if is_exhausted(step, start) else _weight_for(_reach(step, progress), step, start)


def _most_probable(step: Subproblem, weight: float, fitted: float) -> float:
    """One of MacKay's (1992) updates towards  γ yᵀR y = ‖W r‖² p / (m - p),  where `fitted` is p/m."""
    price = min(_CAUTION * fitted / (1 - fitted), 1.0)
    misfit, penalty = step.expected_terms(weight)
    return min(max(price * misfit / max(penalty, 1e-300), weight / _STRIDE**2), weight * _STRIDE)


def _start(problem: Problem, step: Subproblem, progress: Progress) -> float:
    """The last weight. A run first finds the best uniform model, and then a weight that halves its rms."""
    if 0 < progress.weight < HEAVIEST:
        return progress.weight
    uniform = step.expected_rms(HEAVIEST)
    if uniform < step.rms / 2:
        return HEAVIEST
    return first_weight_for(max(min(uniform / 2, _RETREAT * step.rms), problem.data.has_errors), step)


def _within_reach(weight: float, least: float, step: Subproblem, start: float, progress: Progress) -> float:
    """The weight, or a heavier one if it would aim below the `least` rms, or beyond one step's reach."""
    if start >= HEAVIEST:
        return start
    if weight < start and least and abs(step.expected_rms(start) / least - 1) < _CLOSE:
        return start
    if weight < start and step.expected_rms(weight) < _reach(step, progress):
        weight = min(_weight_for(_reach(step, progress), step, start), start)
    if step.expected_rms(weight) < least:
        weight = max(weight, _weight_for(least, step, start))
    return min(weight, HEAVIEST)


def _reach(step: Subproblem, progress: Progress) -> float:
    """The lowest rms to aim for: bolder, the more the last step gained (Eisenstat and Walker, 1996)."""
    return step.rms * min(max(progress.misfit_ratio**2, _BOLDEST), _WARIEST)


def _weight_that_leaves(share: float, step: Subproblem) -> float:
    """A first weight, whose step leaves this share of the rms that the heaviest weight would leave."""
    return first_weight_for(share * step.expected_rms(HEAVIEST), step)


def _weight_for(rms: float, step: Subproblem, start: float) -> float:
    """The weight at which a step promises this rms, or the nearest to it within two strides of `start`."""
    return _root(lambda weight: step.expected_rms(weight) - rms, start)


def first_weight_for(rms: float, step: Subproblem, start: float = 1.0) -> float:
    """The same from afar. Where the rms is out of reach, the search ends once no more is worth having."""
    weight = start
    while weight < HEAVIEST and step.expected_rms(weight * _STRIDE) < rms:
        weight *= _STRIDE
    while step.expected_rms(weight) > rms:
        if is_exhausted(step, weight):
            return weight
        weight /= _STRIDE
    return _weight_for(rms, step, weight)


def is_exhausted(step: Subproblem, weight: float) -> bool:
    """Whether a much lighter weight would fit the data hardly better."""
    lighter = (step.expected_rms(weight / factor) for factor in (_STRIDE, _LOOKAHEAD))
    return weight <= LIGHTEST or all(rms >= _WORTHWHILE * step.expected_rms(weight) for rms in lighter)


def _root(excess: Callable[[float], float], start: float) -> float:
    """Where a function that rises with γ is zero, within two strides of `start`."""
    near = start
    factor = 1 / _STRIDE if excess(near) > 0 else _STRIDE
    for _ in range(2):
        far = near * factor
        if (excess(near) > 0) != (excess(far) > 0):  # Two steps of false position in log γ follow.
            middle = near * factor ** (excess(near) / (excess(near) - excess(far)))
            other = far if (excess(middle) > 0) == (excess(near) > 0) else near
            return middle * (other / middle) ** (excess(middle) / (excess(middle) - excess(other)))
        near = far
    return near
