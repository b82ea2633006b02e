"""The data that stand far out from a fit, and the weights that set them aside.

An error that neighbouring data share is systematic, as in Fresnel's files, or else the pull of an outlier on
the model. So each residual is judged by how far it lies from the running median of the others.
"""

import math

import numpy as np

from emivert.measurement.comparison import Comparison, as_complex
from emivert.model.noise import exceeded
from emivert.model.survey import Data
from emivert.numerics.arrays import Array, ComplexArray, IndexArray, RealArray

_FALSE_ALARM = 0.01
"""The chance that noise alone puts any datum of a survey beyond the threshold."""
_EFFICIENCY = 0.37
"""The median of the deviations tells their size as well as the rms of this share of them would."""
_MUTED = 0.03
"""Of the usual residual, which a gross outlier that drags the first fit can itself raise twentyfold."""
_NEIGHBOURS = 4
"""The median of so many on each side survives a run of as many bad data, such as a sounding's dead band."""
_DOMINANT = 1 / 3
"""Of the whole misfit. Near the end of a sounding the model follows one bad datum, and spoils the rest."""


def robust_weights(
    data: Data,
    predicted: ComplexArray,
    scale: RealArray,
    is_spike: Array | bool = False,
    excused: RealArray | float = 0.0,
) -> RealArray:
    """1, or for an outlier the weight that makes its residual, in units of `scale`, far less than usual.

    What is usual is the largest of the stated error, the scatter of all the data, and that of the neighbours.
    A datum known as a spike is not excused by its neighbours, which in a dead band are as bad. Nor is one
    that dominates the misfit, since their residuals may be its own doing.
    So much of each residual is `excused` as the model's own error.
    """
    is_real, order = np.asarray(False if data.is_real is None else data.is_real), data.survey.sequence
    residual = as_complex(Comparison(data, predicted).residual)
    sizes = np.abs(residual) / scale
    is_spike = is_spike | (sizes**2 > _DOMINANT * np.sum(sizes**2))
    scaled = residual / _nearby(scale, order)  # A relative error is itself spoilt by an outlier.
    jumps = np.abs(scaled - _nearby(scaled.real, order) - 1j * _nearby(scaled.imag, order))
    scatter = jumps / exceeded(0.5, is_real)
    local = np.where(is_spike, 0, _nearby(scatter, order))
    usual = np.maximum(np.maximum(local, np.median(scatter)), data.error / scale)
    chance = _FALSE_ALARM / len(sizes)
    if data.has_errors:  # Gaussian noise whose size is itself estimated: Student's t, by Wallace (1959).
        freedom = max(_EFFICIENCY * len(sizes), 1.0)
        bound = np.sqrt(freedom * np.expm1(exceeded(chance, is_real) ** 2 / freedom))
    else:  # Errors of unknown and unequal sizes have longer tails: exponential ones.
        bound = -math.log(chance)
    beyond = np.where(is_spike, sizes, np.minimum(jumps, sizes)) - excused / scale
    is_outlier = (usual > 0) & (beyond > bound * usual)
    return np.divide(_MUTED * usual, sizes, out=np.ones(len(sizes)), where=is_outlier) ** 2


def _nearby(values: RealArray, order: IndexArray) -> RealArray:
    """The median of each value's neighbours in this order, without itself.

    SciPy's filter would take the upper of the two middle values, and longer to import than a sounding runs.
    """
    padded, medians = np.pad(values[order], _NEIGHBOURS, "reflect"), np.empty(len(values))
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1)
    medians[order] = np.median(np.delete(windows, _NEIGHBOURS, axis=1), axis=1)
    return medians
