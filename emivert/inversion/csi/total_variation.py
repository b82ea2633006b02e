"""The multiplicative regularization factor of van den Berg and Abubakar:

    F_TV(q) = mean[(|∇q|² + δ²) / (|∇q_prev|² + δ²)]

It is 1 at the previous contrast, and smooths wherever that had no edge steeper than δ.
"""

import math

import numpy as np

from emivert.model.grid import Grid
from emivert.numerics.arrays import RealArray


class TotalVariation:
    """weight · F_TV, as the quadratic form qᵀ L q plus a constant. A contrast is (parts, cells)."""

    def __init__(self, grid: Grid, previous: RealArray, delta_squared: float, weight: float) -> None:
        # Neighbours along an axis lie a fixed stride apart in the flat array. Pairs that wrap count as 0.
        self._strides = [math.prod(grid.shape[axis + 1 :]) for axis in range(len(grid.shape))]
        cell = math.prod(grid.spacing) ** (1 / len(grid.shape))
        steepness = np.full(grid.size, delta_squared)
        metrics = []
        for n, spacing, stride in zip(grid.shape, grid.spacing, self._strides, strict=True):
            metric = np.full((grid.size // (n * stride), n, stride), (cell / spacing) ** 2 / 2)
            metric[:, -1] = 0
            metrics.append(metric.ravel()[:-stride])
            squares = ((previous[:, stride:] - previous[:, :-stride]) ** 2).sum(0) * metrics[-1]
            steepness[stride:] += squares
            steepness[:-stride] += squares
        stiffness = weight / grid.size / steepness
        self._links = [
            metric * (stiffness[stride:] + stiffness[:-stride])
            for metric, stride in zip(metrics, self._strides, strict=True)
        ]
        self.diagonal = np.zeros(grid.size)
        for link, stride in zip(self._links, self._strides, strict=True):
            self.diagonal[stride:] += link
            self.diagonal[:-stride] += link

    def __call__(self, contrast: RealArray) -> RealArray:
        """L q."""
        product = np.zeros_like(contrast)
        for link, stride in zip(self._links, self._strides, strict=True):
            flux = contrast[:, stride:] - contrast[:, :-stride]
            flux *= link
            product[:, stride:] += flux
            product[:, :-stride] -= flux
        return product
