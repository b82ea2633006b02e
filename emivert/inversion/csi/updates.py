"""The paper's updates of the contrast at fixed contrast sources. Numbers are those of its equations."""

import math
from collections.abc import Mapping

import numpy as np

from emivert.inversion.csi.contrast import Contrast, Quadratic
from emivert.inversion.csi.sources import Moments
from emivert.numerics.arrays import RealArray

Coefficients = tuple[float, float, float]


def first_contrast(contrast: Contrast, quadratic: Quadratic, squares: RealArray) -> RealArray:
    """The unknowns that best give w = χ u (35), from a contrast of zero.

    An unknown that may not fall below the background takes the positive form (36, 37) instead: the root mean
    square of what each source says of it, from `squares`. Backpropagation through a strong scatterer gets
    the sign wrong, and merely clipping it would leave nothing to start from.
    """
    is_positive = contrast.lower >= contrast.reference - 1e-12 * np.abs(contrast.reference)
    positive = np.sqrt(squares / quadratic.curvature)
    change = np.where(is_positive, positive, -quadratic.gradient / quadratic.curvature)
    return contrast.shifted(change, quadratic)


def line_search(contrast: Contrast, quadratic: Quadratic, moments: Mapping[int, Moments]) -> RealArray:
    """The unknowns on the line to the least ‖χ u - w‖² within the bounds, where F_D is least (38-42)."""
    trial = contrast.shifted(-quadratic.gradient / quadratic.curvature, quadratic)
    trial_values = contrast.values_at(trial)
    sums = np.zeros(5)
    for index, moment in moments.items():
        values, illumination = contrast.values[index], contrast.illumination[index]
        change = trial_values[index] - values
        lit = illumination * change
        pairs = (
            (change, moment.power * change),
            (change, moment.correlation),
            (change, lit),
            (values, lit),
            (values, illumination * values),
        )
        sums += contrast.domain_weight[index] * np.array([np.vdot(*pair).real for pair in pairs], float)
    a, b, big_a, big_b, big_c = contrast.comm.sum(sums)
    length = least_quotient((a, b, quadratic.state_error), (big_a, big_b, big_c))
    return contrast.shifted(length * (trial - contrast.x), quadratic)


def least_quotient(numerator: Coefficients, denominator: Coefficients) -> float:
    """The θ that minimises (a θ² + 2 b θ + c) / (A θ² + 2 B θ + C), or 1 if there is none ahead."""
    (a, b, c), (big_a, big_b, big_c) = numerator, denominator
    second, first, zeroth = a * big_b - big_a * b, a * big_c - big_a * c, b * big_c - big_b * c
    # The root (42), in the form that does not cancel when `second` is small.
    divisor = first + math.sqrt(max(first**2 - 4 * second * zeroth, 0))
    return -2 * zeroth / divisor if divisor > 0 else 1.0
