"""Unnormalised FFTs in place: by FFTW with the extra `fast`, and otherwise by SciPy.

FFTW's plans are estimated and never measured. A measured plan differs from run to run, and with it the
rounding of every result; an estimated one costs microseconds, so there is also no cache on disk to go wrong.
"""

import os
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import scipy

from emivert.numerics.arrays import ComplexArray

PLAIN_VARIABLE = "EMIVERT_PLAIN"

# The lengths for which FFTW has one straight-line SIMD kernel. There it takes under half of SciPy's time;
# elsewhere an estimated plan is no faster.
_KERNEL_LENGTHS = (16, 20, 32, 64, 128)
_ALIGNMENT = 64


def uses_fftw() -> bool:
    return os.environ.get(PLAIN_VARIABLE, "") in ("", "0") and _pyfftw() is not None


def fft_path() -> str:
    """The path in use, for a person to read."""
    if uses_fftw():
        return f"FFTW through pyFFTW {_pyfftw().__version__}, and SciPy for the lengths that it does as well"
    if os.environ.get(PLAIN_VARIABLE, "") not in ("", "0"):
        return f"SciPy, since {PLAIN_VARIABLE} is set"
    return "SciPy; the extra `fast` adds FFTW"


def padded_lengths(least: tuple[int, ...], fftw: bool) -> tuple[int, ...]:
    """Lengths that transform quickly. More axes multiply the cost of padding beyond the need."""
    slack = 2 ** (1 / (len(least) + 1))
    kernels = _KERNEL_LENGTHS if fftw else ()
    return tuple(
        next((k for k in kernels if n <= k <= n * slack), scipy.fft.next_fast_len(n, real=True))
        for n in least
    )


def scratch(shape: tuple[int, ...], dtype: np.dtype) -> ComplexArray:
    """Zeros whose rows are aligned, and an odd number of cache lines long, so that columns do not collide."""
    lines = -(-shape[-1] * dtype.itemsize // _ALIGNMENT) | 1
    memory = np.zeros((int(np.prod(shape[:-1])) * lines + 1) * _ALIGNMENT, np.uint8)
    start = -memory.ctypes.data % _ALIGNMENT
    return memory[start : start - _ALIGNMENT].view(dtype).reshape(*shape[:-1], -1)


def plan(view: ComplexArray, axis: int, inverse: bool, fftw: bool) -> Callable[[], None]:
    """A function that transforms whatever `view` holds at the time."""
    if fftw and view.shape[axis] in _KERNEL_LENGTHS:
        direction = "FFTW_BACKWARD" if inverse else "FFTW_FORWARD"
        return _pyfftw().FFTW(view, view, (axis,), direction, ("FFTW_ESTIMATE",), threads=1).execute
    return partial(_by_scipy, view, axis, inverse)


def _by_scipy(view: ComplexArray, axis: int, inverse: bool) -> None:
    transform, norm = (scipy.fft.ifft, "forward") if inverse else (scipy.fft.fft, "backward")
    result = transform(view, axis=axis, norm=norm, overwrite_x=True)
    if not np.may_share_memory(result, view):
        view[...] = result


@cache
def _pyfftw() -> Any:
    try:
        import pyfftw
    except ImportError:
        return None
    return pyfftw
