"""Multiplicative regularization: the cost is (F_S + F_D) · F_TV, with no weight to choose. For the anomaly q,

    F_TV = mean[(|∇q|² + δ²) / (|∇q_prev|² + δ²)],        δ² ∝ F_D · mean |χ_prev|²

which is 1 at the previous iterate, and smooths wherever that had no edge steeper than δ a cell.

The mean is weighted by (|∇q_prev|² + δ²)^¼. That is halfway from the plain mean, which pins each edge where
it first appears, to total variation proper, which rounds it. A cell in shadow counts for less, by the share
of the incident power that reaches it, or the smoothing would fill every hollow that the field cannot enter.
"""

import math

import numpy as np

from emivert.inversion.csi.contrast import Contrast, Quadratic
from emivert.numerics.arrays import RealArray

_DELTA_SQUARED = 30.0
"""Near 1, smoothing outweighs the data while F is large, and flattens the image for good."""
_SWEEPS = 2
_MOMENTUM = 0.9


class Smoother:
    """Steps of the contrast. One at fixed w is short beside the way to go, so they carry momentum."""

    def __init__(self, contrast: Contrast, earlier: RealArray) -> None:
        self._contrast = contrast
        self.earlier = earlier
        """The unknowns after the last step, before its momentum was added."""

        # Neighbours along an axis lie a fixed stride apart in the flat array. Pairs that wrap count as 0.
        grid = contrast.grid
        cell = math.prod(grid.spacing) ** (1 / len(grid.shape))
        self._strides = [math.prod(grid.shape[axis + 1 :]) for axis in range(len(grid.shape))]
        self._metrics = []
        for axis, pairs in enumerate(contrast.parameters.neighbours):
            padded = np.insert(pairs, pairs.shape[axis], False, axis).ravel()[: -self._strides[axis]]
            self._metrics.append(padded * (cell / grid.spacing[axis]) ** 2 / 2)

    def step(self, quadratic: Quadratic, weight: float, share: float) -> RealArray:
        """The next unknowns. `share` is the part of the cost that the frequencies in use hold.

        To first order the product is F_D plus F_TV times the present cost, `weight`: a quadratic, which a
        few conjugate-gradient sweeps lower over the cells that no bound holds.
        """
        contrast = self._contrast
        anomaly, unknowns = contrast.anomaly(), contrast.x
        links = self._links(anomaly, quadratic, weight, share)
        curvature = quadratic.curvature
        diagonal = np.zeros(contrast.grid.size)
        for link, stride in zip(links, self._strides, strict=True):
            diagonal[stride:] += link
            diagonal[:-stride] += link

        residual = -self._add_roughness(quadratic.gradient.copy(), anomaly, links)
        is_free = ((unknowns > contrast.lower) | (residual > 0)) & (
            (unknowns < contrast.upper) | (residual < 0)
        )
        preconditioner = (is_free & (contrast.lower < contrast.upper)) / (curvature + diagonal)
        change, direction, last_slope = np.zeros_like(anomaly), np.zeros_like(anomaly), math.inf
        for _ in range(_SWEEPS):
            scaled = preconditioner * residual
            slope = float(np.vdot(scaled, residual))
            if slope == 0:
                break
            direction = scaled + slope / last_slope * direction
            product = self._add_roughness(curvature * direction, direction, links)
            length = slope / np.vdot(direction, product)
            change += length * direction
            residual -= length * product
            last_slope = slope

        reached = contrast.shifted(change, quadratic)
        travel, self.earlier = reached - self.earlier, reached
        return contrast.shifted(reached - unknowns + _MOMENTUM * travel, quadratic)

    def _links(
        self, anomaly: RealArray, quadratic: Quadratic, weight: float, share: float
    ) -> list[RealArray]:
        """For each axis, the factor on each squared difference in weight · F_TV."""
        size = float(np.vdot(anomaly, anomaly)) / anomaly.shape[1] + self._contrast.known_size
        if not size:
            # Any step is infinitely steep beside a contrast of zero, so the first one is free.
            return [0 * metric for metric in self._metrics]
        steepness = np.full(anomaly.shape[1], _DELTA_SQUARED * quadratic.state_error / share * size + 1e-100)
        for metric, stride in zip(self._metrics, self._strides, strict=True):
            squares = ((anomaly[:, stride:] - anomaly[:, :-stride]) ** 2).sum(0) * metric
            steepness[:-stride] += squares
            steepness[stride:] += squares
        emphasis = np.sqrt(np.sqrt(steepness))
        stiffness = weight / emphasis.sum() * emphasis / steepness
        stiffness *= np.minimum(quadratic.field_ratio, 1)
        pairs = zip(self._metrics, self._strides, strict=True)
        return [metric * (stiffness[stride:] + stiffness[:-stride]) for metric, stride in pairs]

    def _add_roughness(self, total: RealArray, values: RealArray, links: list[RealArray]) -> RealArray:
        """Adds half the gradient of the linked squared differences to `total`, in place."""
        for link, stride in zip(links, self._strides, strict=True):
            flux = values[:, stride:] - values[:, :-stride]
            flux *= link
            total[:, stride:] += flux
            total[:, :-stride] -= flux
        return total
