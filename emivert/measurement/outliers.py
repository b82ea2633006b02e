"""The data that stand far out from a fit, and the weights that set them aside.

An error that neighbouring data share is systematic, as in Fresnel's files, or else the pull of an outlier on
the model. So each residual is judged by how far it lies from the running median of the others.
"""

import math

import numpy as np
import scipy

from emivert.measurement.comparison import Comparison, as_complex
from emivert.model.survey import Data
from emivert.numerics.arrays import Array, ComplexArray, RealArray

_FALSE_ALARM = 0.01
"""The chance that noise alone puts any datum of a survey beyond the threshold."""
_EFFICIENCY = 0.37
"""The median of the deviations tells their size as well as the rms of this share of them would."""
_NEIGHBOURS = np.arange(-4, 5) != 0
"""The median of four on each side survives a run of four bad data, such as a sounding's dead band."""


def robust_weights(
    data: Data,
    predicted: ComplexArray,
    scale: RealArray,
    is_spike: Array | bool = False,
    excused: RealArray | float = 0.0,
) -> RealArray:
    """1, or for an outlier the weight that makes its residual, in units of `scale`, as large as is usual.

    What is usual is the largest of the stated error, the scatter of all the data, and that of the neighbours.
    A datum known as a spike is not excused by its neighbours, which in a dead band are as bad.
    So much of each residual is `excused` as the model's own error.
    """

    def nearby(values: RealArray) -> RealArray:
        medians, order = np.empty(len(values)), data.survey.sequence
        medians[order] = scipy.ndimage.median_filter(values[order], footprint=_NEIGHBOURS, mode="mirror")
        return medians

    parts = 2 if data.is_real is None else 2 - data.is_real
    residual = as_complex(Comparison(data, predicted).residual)
    sizes = np.abs(residual) / scale
    scaled = residual / nearby(scale)  # A relative error is itself spoilt by an outlier.
    jumps = np.abs(scaled - nearby(scaled.real) - 1j * nearby(scaled.imag))
    scatter = jumps / np.sqrt(scipy.special.chdtri(parts, 0.5) / parts)
    usual = np.maximum(
        np.maximum(np.where(is_spike, 0, nearby(scatter)), np.median(scatter)), data.error / scale
    )
    chance = _FALSE_ALARM / len(sizes)
    if data.has_errors:  # Gaussian noise whose size is itself estimated follows Fisher's F.
        bound = np.sqrt(scipy.special.fdtri(parts, parts * _EFFICIENCY * len(sizes), 1 - chance))
    else:  # Errors of unknown and unequal sizes have longer tails: exponential ones.
        bound = -math.log(chance)
    beyond = np.where(is_spike, sizes, np.minimum(jumps, sizes)) - excused / scale
    is_outlier = (usual > 0) & (beyond > bound * usual)
    return np.divide(usual, sizes, out=np.ones(len(sizes)), where=is_outlier) ** 2
