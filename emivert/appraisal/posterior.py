"""Two diagonals of a linear Gaussian problem, whose data bring the information N = AᵀA to a prior Γ:

variance = diag (N + Γ)⁻¹,        resolution = diag (N + Γ)⁻¹ N = 1 - diag (N + Γ)⁻¹ Γ
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from emivert.appraisal.priors import Prior
from emivert.numerics.arrays import IndexArray, RealArray
from emivert.numerics.band_inverse import BandInverse, band_of, positive_inverse
from emivert.numerics.threads import threaded_blas

_ROUNDING = 1e-13
"""This share of its diagonal is added to a matrix, so that rounding cannot make it indefinite."""
_MOST_MAKE_UP = 4.0
"""Probes that are nearly all used up cannot tell how much they have missed."""


class Diagonals(NamedTuple):
    variance: RealArray
    resolution: RealArray


def in_model_space(information: RealArray, prior: Prior) -> Diagonals:
    """From the whole of N."""
    precision = prior.precision.toarray()
    covariance = positive_inverse(information + precision + np.diag(_ROUNDING * information.diagonal()))
    return Diagonals(covariance.diagonal().copy(), 1 - (covariance * precision).sum(axis=1))


def in_a_band(information: RealArray, order: IndexArray, prior: Prior) -> Diagonals:
    """From the band of N, whose rows and columns are in `order`."""
    precision = band_of(prior.precision, order, least_width=len(information) - 1)
    total = precision.copy()
    total[: len(information)] += information
    total[0] *= 1 + _ROUNDING
    covariance = BandInverse(total).band()
    products = covariance * precision
    from_prior = products.sum(axis=0)
    for offset in np.flatnonzero(precision[1:].any(axis=1)) + 1:
        from_prior[offset:] += products[offset, :-offset]
    place = np.argsort(order)
    return Diagonals(covariance[0, place], 1 - from_prior[place])


def in_data_space(columns: RealArray, prior: Prior, are_probes: bool) -> Diagonals:
    """From Aᵀ, or from random sums of its columns whose Gram matrix has the mean N. With C = Γ⁻¹,

    (N + Γ)⁻¹ = C - C Aᵀ (A C Aᵀ + 1)⁻¹ A C.
    """
    spread = prior.covariance_times(columns)
    gram = columns.T @ spread
    noise = 1 / _make_up(gram) if are_probes else 1.0
    gram[np.diag_indices_from(gram)] += noise + _ROUNDING * gram.diagonal().max() * len(gram)
    factor = scipy.linalg.cholesky(gram, lower=True, check_finite=False)
    solve = partial(scipy.linalg.solve_triangular, factor, lower=True, overwrite_b=True, check_finite=False)
    with threaded_blas(2 * columns.size * columns.shape[1]):
        spread = solve(spread.T)
        learnt = np.einsum("ij,ij->j", spread, spread)
        resolution = np.einsum("ij,ji->j", solve(spread, trans="T"), columns)
    return Diagonals(prior.variance() - learnt, resolution)


def _make_up(gram: RealArray) -> float:
    """The factor on N that offsets the bias of probing.

    In an inverse, k random probes act like (1 - p/k) N, where p is the sum of the resolutions.
    """
    eigenvalues, factor = np.linalg.eigvalsh(gram).clip(0), 1.0
    for _ in range(10):
        used = float(np.mean(factor * eigenvalues / (1 + factor * eigenvalues)))
        factor = 1 / max(1 - used, 1 / _MOST_MAKE_UP)
    return factor
