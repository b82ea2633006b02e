"""The scalar kernel of G_D = ∇ × g ∗ ∇ ×, on an even lattice:  g = (1 + k²h²/12) (g_lattice + g_k - g_0).

g_lattice is the Green's function of the lattice's own Laplacian, which makes the static part of G_D an exact
projection: the equations then stay as well conditioned as the continuous ones, at any contrast and shape of
cell. The rest, Helmholtz's Green's function less Laplace's, is bounded and is simply sampled. The two
difference curls turn the square of a wavenumber q along an axis into q² (1 - q²h²/12). With the factor, a
wave along an axis has the right speed to O(h⁴) in every medium.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from emivert.numerics.arrays import ComplexArray, RealArray

_LOG_STEP = 0.4
_GAUSSIAN_FROM = 1e8


def green_kernel(wavenumber: complex, spacing: Sequence[float], shape: Sequence[int]) -> ComplexArray:
    """g times a cell's volume, in m², at the offsets 0, 1, 2, ... along each of two or three axes."""
    offsets = np.ix_(*(np.arange(n) * step for n, step in zip(shape, spacing, strict=True)))
    distance = np.sqrt(sum(offset**2 for offset in offsets))
    volume = math.prod(spacing)
    static = lattice_green(spacing, shape)
    distance.flat[0] = 1.0
    if len(shape) == 3:
        dynamic = (np.exp(1j * wavenumber * distance) - 1) / (4 * math.pi * distance)
        dynamic.flat[0] = 1j * wavenumber / (4 * math.pi)
    else:
        dynamic = 0.25j * scipy.special.hankel1(0, wavenumber * distance) + np.log(distance) / (2 * math.pi)
        dynamic.flat[0] = 0.25j - (np.log(wavenumber / 2) + np.euler_gamma) / (2 * math.pi)
    kernel = static + volume * dynamic
    # A curl sums to zero, so a constant changes nothing but the rounding, which is least without one.
    kernel -= kernel.mean()
    return kernel * dispersion(wavenumber, spacing)


def dispersion(wavenumber: complex, spacing: Sequence[float]) -> complex:
    return 1 + wavenumber**2 * float(np.mean(np.square(spacing))) / 12


def lattice_green(spacing: Sequence[float], shape: Sequence[int]) -> RealArray:
    """The solution of -∇²g = δ in second differences, up to a constant, in m².

    It is the time integral of diffusion on the lattice, g(n) = ∫ Π exp(-τ) I_n(τ) dt with τ = 2t/h² along
    each axis, for which the trapezoidal rule in log t converges exponentially.
    """
    longest = max(n * step for n, step in zip(shape, spacing, strict=True))
    time = np.exp(np.arange(2 * math.log(min(spacing)) - 25, 2 * math.log(longest) + 22, _LOG_STEP))
    first, *others = (_diffusion(n, 2 * time / step**2) for n, step in zip(shape, spacing, strict=True))
    across = others[0] if len(others) == 1 else (others[0][:, None] * others[1]).reshape(-1, len(time))
    return ((first * time * _LOG_STEP) @ across.T).reshape(shape)


def _diffusion(count: int, tau: RealArray) -> RealArray:
    """exp(-τ) I_n(τ), as (n, τ)."""
    n = np.arange(count)[:, None]
    late = np.maximum(tau, _GAUSSIAN_FROM)
    gaussian = np.exp((0.25 - n**2) / (2 * late)) / np.sqrt(2 * math.pi * late)
    return np.where(tau < _GAUSSIAN_FROM, scipy.special.ive(n, np.minimum(tau, _GAUSSIAN_FROM)), gaussian)
