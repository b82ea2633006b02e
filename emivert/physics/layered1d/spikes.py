"""Spikes in a sounding, found before any model is fitted.

An error floor is a share of the datum, so a spike downwards gets the smallest error of all, and a first fit
would follow it. But over any earth log Z is smooth against log frequency, and the neighbours tell its value.
"""

import numpy as np

from emivert.model.survey import Data
from emivert.numerics.arrays import ComplexArray

_NEIGHBOURS = 6
"""Of the 15 lines through two of them, one bad neighbour spoils 5, which their median survives."""
_GROSS = 0.4
"""In log Z: a factor of 1.5, or 23°."""
_BEND = 0.2
"""A line through frequencies a and b away, in their logarithm, misses a true curve by under this × a b."""


def without_spikes(data: Data) -> ComplexArray:
    """The observed impedances, or where one is grossly off, the value that its neighbours suggest."""
    survey = data.survey
    order = np.lexsort((survey.frequency, survey.source))
    station, mended = survey.source[order], data.observed.copy()
    first, end = (np.searchsorted(station, station, side) for side in ("left", "right"))
    rows = np.flatnonzero(end - first > _NEIGHBOURS)
    start = np.clip(rows - _NEIGHBOURS // 2, first[rows], end[rows] - _NEIGHBOURS - 1)
    window = start[:, None] + np.arange(_NEIGHBOURS)
    own, others = order[rows], order[window + (window >= rows[:, None])]
    with np.errstate(all="ignore"):
        x = np.log(survey.frequency[others] / survey.frequency[own, None]).T
        y = np.log(data.observed[others]).T
        a, b = np.triu_indices(_NEIGHBOURS, 1)
        lines = (y[a] * x[b] - y[b] * x[a]) / (x[b] - x[a])
        bound = np.maximum(_GROSS, _BEND * np.median(np.abs(x[a] * x[b]), axis=0))
        suggested = np.exp(np.median(lines.real, axis=0) + 1j * np.median(lines.imag, axis=0))
        is_spike = np.isfinite(suggested) & (np.abs(np.log(data.observed[own] / suggested)) > bound)
    mended[own[is_spike]] = suggested[is_spike]
    return mended
