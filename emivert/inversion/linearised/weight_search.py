"""Finding a weight from the rms that a step promises at it, which rises with the weight."""

from collections.abc import Callable

from emivert.inversion.linearised.subproblem import Subproblem

LIGHTEST, HEAVIEST = 1e-14, 1e8
"""Beyond them, γR is lost in the rounding of N, or allows only a uniform model."""
STRIDE = 4.0
_LOOKAHEAD, _WORTHWHILE = STRIDE**6, 0.9
"""A weight so many times lighter must bring the rms down to this share, or it would only fit noise."""


def weight_for(rms: float, step: Subproblem, start: float) -> float:
    """The weight at which a step promises this rms, or the nearest to it within two strides of `start`."""
    return root(lambda weight: step.expected_rms(weight) - rms, start)


def first_weight_for(rms: float, step: Subproblem, start: float = 1.0) -> float:
    """The same from afar. Where the rms is out of reach, the search ends once no more is worth having."""
    weight = start
    while weight < HEAVIEST and step.expected_rms(weight * STRIDE) < rms:
        weight *= STRIDE
    while step.expected_rms(weight) > rms:
        if is_exhausted(step, weight):
            return weight
        weight /= STRIDE
    return weight_for(rms, step, weight)


def is_exhausted(step: Subproblem, weight: float) -> bool:
    """Whether a much lighter weight would fit the data hardly better."""
    lighter = (step.expected_rms(weight / factor) for factor in (STRIDE, _LOOKAHEAD))
    return weight <= LIGHTEST or all(rms >= _WORTHWHILE * step.expected_rms(weight) for rms in lighter)


def root(excess: Callable[[float], float], start: float) -> float:
    """Where a function that rises with γ is zero, within two strides of `start`."""
    near = start
    factor = 1 / STRIDE if excess(near) > 0 else STRIDE
    for _ in range(2):
        far = near * factor
        if (excess(near) > 0) != (excess(far) > 0):  # Two steps of false position in log γ follow.
            middle = near * factor ** (excess(near) / (excess(near) - excess(far)))
            other = far if (excess(middle) > 0) == (excess(near) > 0) else near
            return middle * (other / middle) ** (excess(middle) / (excess(middle) - excess(other)))
        near = far
    return near
