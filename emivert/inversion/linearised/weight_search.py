"""Finding a weight from the rms that a linearised step promises at it, which rises with the weight.

The curve has a plateau at either end: where the regularizer allows no fit at all, and where only noise is
left to fit.
"""

from emivert.inversion.linearised.subproblem import Subproblem

LIGHTEST, HEAVIEST = 1e-14, 1e10
STRIDE = 4.0
FAR = STRIDE**8
WORTHWHILE = 0.95
"""A weight 256 times lighter must bring the rms down to this share, or it only fits noise."""
_LOOKAHEAD = STRIDE**4
_UNMOVED = 1.02


def weight_for(goal: float, problem: Subproblem, start: float | None, strides: int = 2) -> float:
    """The weight at which a step promises the rms `goal`, within so many strides of `start` if one is given.

    The search ends early at either plateau.
    """
    weight, strides = (start, strides) if start else (1.0, 20)
    level = problem.level(weight)
    factor = 1 / STRIDE if level > goal else STRIDE
    for _ in range(strides):
        if not LIGHTEST < weight * factor < HEAVIEST:
            break
        following = problem.level(weight * factor)
        if (following > goal) != (level > goal):
            return _interpolate(goal, problem, (weight, level), (weight * factor, following))
        if level > goal and following > WORTHWHILE * level and is_exhausted(problem, weight):
            break
        if level <= goal and following < _UNMOVED * level and is_saturated(problem, weight):
            break
        weight, level = weight * factor, following
    return weight


def weight_that_leaves(share: float, problem: Subproblem) -> float:
    """The weight at which the step leaves this share of the rms that the heaviest weight would leave."""
    weight = 1.0
    while weight < HEAVIEST and not is_saturated(problem, weight):
        weight *= _LOOKAHEAD
    return weight_for(share * problem.level(weight), problem, None)


def is_saturated(problem: Subproblem, weight: float) -> bool:
    """Whether a much heavier weight would fit the data hardly worse."""
    return problem.level(weight * FAR) <= _UNMOVED * problem.level(weight)


def is_exhausted(problem: Subproblem, weight: float) -> bool:
    """Whether a much lighter weight would fit the data hardly better.

    The fit also stands still while the weight is far too heavy, and across a gap in the singular values. A
    second, longer look tells these apart from the end.
    """
    if weight <= LIGHTEST:
        return True
    level = problem.level(weight)
    if problem.level(weight / _LOOKAHEAD) < WORTHWHILE * level:
        return False
    has_begun = level < WORTHWHILE * problem.level(weight * _LOOKAHEAD)
    return problem.level(weight / FAR) > (0.5 if has_begun else WORTHWHILE) * level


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
