"""Unnormalised FFTs on fixed arrays: by FFTW with the extra `fast`, and otherwise by SciPy.

FFTW's plans are estimated and never measured. A measured plan differs from run to run, and with it the
rounding of every result; an estimated one costs microseconds, so there is also no cache on disk to go wrong.
Out of place, which needs no hidden copies, the estimated plans are about as fast as measured ones.
"""

import os
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import scipy

from emivert.numerics.arrays import ComplexArray

PLAIN_VARIABLE = "EMIVERT_PLAIN"

# FFTW has one straight-line SIMD kernel for each of these lengths.
_KERNEL_LENGTHS = (16, 20, 32, 64, 128)
_ALIGNMENT = 64


def uses_fftw() -> bool:
    return os.environ.get(PLAIN_VARIABLE, "") in ("", "0") and _pyfftw() is not None


def fft_path() -> str:
    """The path in use, for a person to read."""
    if uses_fftw():
        return f"FFTW through pyFFTW {_pyfftw().__version__}"
    if os.environ.get(PLAIN_VARIABLE, "") not in ("", "0"):
        return f"SciPy, since {PLAIN_VARIABLE} is set"
    return "SciPy; the extra `fast` adds FFTW"


def padded_length(least: int, fftw: bool) -> int:
    """A length that transforms quickly. FFTW gains more from its best lengths than a little padding costs."""
    smooth = [n for n in range(least, 2 * least + 1) if pow(30, n.bit_length(), n) == 0]
    if not fftw:
        return smooth[0]
    kernels = [n for n in smooth if n in _KERNEL_LENGTHS and n <= 1.2 * least]
    vectorised = [n for n in smooth if n % 16 == 0 and n <= 1.25 * least]
    return (kernels or vectorised or smooth)[0]


def scratch(shape: tuple[int, ...], dtype: np.dtype) -> ComplexArray:
    """Zeros whose rows are aligned, and an odd number of cache lines long, so that columns do not collide."""
    lines = -(-shape[-1] * dtype.itemsize // _ALIGNMENT) | 1
    memory = np.zeros((int(np.prod(shape[:-1])) * lines + 1) * _ALIGNMENT, np.uint8)
    start = -memory.ctypes.data % _ALIGNMENT
    return memory[start : start - _ALIGNMENT].view(dtype).reshape(*shape[:-1], -1)


def prefers_in_place(lengths: Sequence[int], fftw: bool) -> bool:
    """SciPy and FFTW's kernels do as well in place, in half the cache; FFTW's other plans do not."""
    return not fftw or all(n in _KERNEL_LENGTHS for n in lengths)


def plan(
    view: ComplexArray, axis: int, inverse: bool, fftw: bool, out: ComplexArray | None = None
) -> Callable[[], None]:
    """Transforms whatever `view` holds when it is called: in place or, by FFTW alone, into `out`."""
    if fftw:
        direction = "FFTW_BACKWARD" if inverse else "FFTW_FORWARD"
        out = view if out is None else out
        return _pyfftw().FFTW(view, out, (axis,), direction, ("FFTW_ESTIMATE",), threads=1).execute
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
