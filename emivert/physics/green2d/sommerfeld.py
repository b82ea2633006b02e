"""From k_x to x:  f(x) = (1/π) ∫₀^∞ F(k_x) cos(k_x x) dk_x.

F has a branch point at the wavenumber of each half-space, and a pole for each guided wave. Without loss they
lie on the real axis, so the path runs below it. A smooth window ends the path: it blurs f a little,
which does no harm where f is smooth. Far offsets need fine steps and near ones a long path, so each band of
offsets has a path of its own. The constants keep f within about 1e-7 of the field of a nearby source.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from emivert.numerics.arrays import ComplexArray, RealArray

Spectrum = Callable[[ComplexArray], ComplexArray]
"""From some k_x to the values there of any number of functions, as (functions, k_x)."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_BAND = 4.0
"""The farthest offset of a band, over its nearest."""
_DIP = 4.0
"""The path's depth, times the farthest offset. The cosine grows by exp(_DIP), and the rounding with it."""
_PANEL = 3 * _DIP
"""A panel's length beside the poles, times the farthest offset. Beyond them it is twice that."""
_WINDOW = 64.0
"""The window's length, times the nearest distance. Its blur there is exp(-(_WINDOW / 16)²)."""
_EXTINCT = 25.0
"""Nepers of loss after which a layer's own waves no longer count."""
_TABLE_STEP = 0.3
"""Radians, or the share of the distance from the source, between the offsets of a table."""
_VALUES_AT_ONCE = 2**20


def cosine_transform(
    spectrum: Spectrum, count: int, offsets: RealArray, wavenumbers: ComplexArray, smooth_within: float
) -> ComplexArray:
    """`count` functions at rising offsets x ≥ 0, as (offsets, functions), in layers of these wavenumbers.

    The functions must be smooth over `smooth_within` metres about x = 0, and elsewhere over the offset.
    """
    table = _table(offsets, wavenumbers, smooth_within)
    values = np.zeros((len(table), count), complex)
    first = 0
    while first < len(table):
        nearest = max(table[first], smooth_within)
        last = int(np.searchsorted(table, _BAND * nearest, "right"))
        nodes, weights = _path(wavenumbers, nearest, max(table[last - 1], nearest))
        step = max(len(_NODES), _VALUES_AT_ONCE // max(count, last - first))
        for part in (slice(start, start + step) for start in range(0, len(nodes), step)):
            cosines = np.cos(table[first:last, None] * nodes[part]) * weights[part]
            values[first:last] += cosines @ spectrum(nodes[part]).T
        first = last
    return values if table is offsets else scipy.interpolate.make_interp_spline(table, values, 5)(offsets)


def _path(wavenumbers: ComplexArray, nearest: float, farthest: float) -> tuple[ComplexArray, ComplexArray]:
    """Nodes and weights: down from 0 at 45°, in panels that grow, and then parallel to the real axis."""
    dip, panel, window = _DIP / farthest, _PANEL / farthest, _WINDOW / nearest
    smallest = 0.01 * min(dip, abs(wavenumbers).min())
    descent = np.geomspace(smallest, dip, 1 + math.ceil(math.log(dip / smallest, 4)))
    clear = max(dip, _fastest(wavenumbers, nearest)) + panel
    beside = np.linspace(dip, clear, 1 + math.ceil((clear - dip) / panel))
    beyond = np.linspace(clear, clear + window, 1 + math.ceil(window / (2 * panel)))
    ends = np.concatenate([[0], descent * (1 - 1j), beside[1:] - 1j * dip, beyond[1:] - 1j * dip])
    half = np.diff(ends)[:, None] / 2
    nodes = (ends[:-1, None] + half * (1 + _NODES)).ravel()
    taper = scipy.special.erfc(8 * (nodes.real - clear) / window - 4) / 2
    return nodes, (half * _WEIGHTS).ravel() * taper / math.pi


def _table(offsets: RealArray, wavenumbers: ComplexArray, smooth_within: float) -> RealArray:
    """Fewer offsets, between which a quintic spline serves; or else the offsets themselves."""
    table = [float(offsets[0])]
    while table[-1] < offsets[-1] or len(table) < 6:
        if 2 * len(table) > len(offsets):
            return offsets
        distance = max(table[-1], smooth_within / 2)
        table.append(table[-1] + _TABLE_STEP / max(_fastest(wavenumbers, distance), 3 / distance))
    return np.array(table)


def _fastest(wavenumbers: ComplexArray, distance: float) -> float:
    """The highest wavenumber whose waves reach a distance, in rad/m. Those in a metal do not."""
    return float(wavenumbers.real[wavenumbers.imag * distance < _EXTINCT].max(initial=0))
