"""What is assumed of the unknowns x before the data are seen: a Gaussian with the precision Γ."""

import math
from functools import cached_property, reduce
from typing import Any, Protocol

import numpy as np
import scipy

from emivert.inversion.parameters import ParameterMap
from emivert.numerics.arrays import IndexArray, RealArray
from emivert.numerics.band_inverse import BandInverse, band_of

_LOOSEST_MEAN = 10.0
"""A roughness says nothing of the mean, and has no inverse. The mean is held to this many times the peak."""


class Prior(Protocol):
    @property
    def precision(self) -> Any:
        """Γ, sparse."""

    def variance(self) -> RealArray:
        """diag Γ⁻¹."""

    def covariance_times(self, columns: RealArray) -> RealArray: ...


class RegularizerPrior:
    """The regularizer that the run itself put on the model."""

    def __init__(self, precision: Any, peak: float, order: IndexArray) -> None:
        """`peak` is the largest departure of x from its reference. In `order`, Γ is a narrow band."""
        looseness = len(order) * (_LOOSEST_MEAN * peak) ** 2
        damping = np.maximum(1 / looseness, 1e-12 * precision.diagonal())
        self.precision = (precision + scipy.sparse.diags_array(damping)).tocsr()
        self._order, self._place = order, np.argsort(order)

    def variance(self) -> RealArray:
        return self._inverse.band()[0, self._place]

    def covariance_times(self, columns: RealArray) -> RealArray:
        return self._inverse.apply(columns[self._order])[self._place]

    @cached_property
    def _inverse(self) -> BandInverse:
        return BandInverse(band_of(self.precision, self._order))


class ImagePrior:
    """For a method with no regularizer on the model: a random field as strong and as rough as the image.

    Cells n apart along an axis have the covariance τ² ρⁿ. τ² is the image's mean square departure from the
    reference, and ρ gives neighbours the mean square difference that they have in the image, 2τ² (1 - ρ).
    """

    def __init__(self, parameters: ParameterMap, departure: RealArray, least_variance: float) -> None:
        image = departure.reshape(-1, *parameters.grid.shape)
        self._shape = image.shape
        self._variance = max(float(np.mean(image[:, parameters.region] ** 2)), least_variance)
        self._correlations = []
        for axis, pairs in enumerate(parameters.neighbours, 1):
            differences = np.diff(image, axis=axis)[:, pairs]
            roughness = np.mean(differences**2) / (2 * self._variance) if differences.size else 1.0
            # Even a flat image is no proof that the truth is flat over more than the grid's length.
            self._correlations.append(1 - float(np.clip(roughness, 1 / image.shape[axis], 1)))

    @cached_property
    def precision(self) -> Any:
        factors = map(_inverse_correlation, self._correlations, self._shape[1:])
        return reduce(
            scipy.sparse.kron, factors, scipy.sparse.eye_array(self._shape[0]) / self._variance
        ).tocsr()

    def variance(self) -> RealArray:
        return np.full(math.prod(self._shape), self._variance)

    def covariance_times(self, columns: RealArray) -> RealArray:
        values = self._variance * columns
        for axis, correlation in enumerate(self._correlations, 1):
            matrix = scipy.linalg.toeplitz(correlation ** np.arange(self._shape[axis]))
            values = matrix @ values.reshape(math.prod(self._shape[:axis]), len(matrix), -1)
        return values.reshape(columns.shape)


def _inverse_correlation(correlation: float, cells: int) -> Any:
    """The inverse of the matrix ρ^|i - j|, which is tridiagonal."""
    diagonal = np.full(cells, 1 + correlation**2)
    diagonal[0] -= correlation**2
    diagonal[-1] -= correlation**2
    beside = np.full(cells - 1, -correlation)
    matrix = scipy.sparse.diags_array([beside, diagonal, beside], offsets=[-1, 0, 1], shape=(cells, cells))
    return matrix.tocsr() / (1 - correlation**2)
