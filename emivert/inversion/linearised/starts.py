"""First guesses that are made from the data."""

from dataclasses import replace

import numpy as np

from emivert.inversion.linearised.jacobian import Derivative
from emivert.inversion.method import Problem
from emivert.inversion.registry import METHODS
from emivert.inversion.settings import Regularization, Stop
from emivert.model.medium import Medium
from emivert.numerics.arrays import RealArray


def best_combination(
    directions: RealArray, derivative: Derivative, weights: RealArray, residual: RealArray
) -> RealArray:
    """The step along these few directions that best removes the residual, to first order."""
    images = np.array([derivative.apply(direction) for direction in directions]) * np.sqrt(weights)
    return np.linalg.lstsq(images.T, np.sqrt(weights) * residual)[0] @ directions


def contrast_source_image(problem: Problem) -> Medium:
    """The image on which MR-CSI settles. It finds strong targets where a linearisation is led astray."""
    csi = METHODS["csi"]
    settings = replace(
        problem.settings,
        method="csi",
        stop=Stop(),
        start="backpropagation",
        data_weights="errors" if problem.settings.data_weights == "errors" else "uniform",
        regularizer=Regularization("multiplicative_tv"),
    )
    method = csi.load()(replace(problem, settings=settings), None)
    for _ in range(csi.iterations):
        if method.settled:
            break
        method.step()
    return method.medium
