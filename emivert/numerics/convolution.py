"""Discrete convolution with an even kernel, by zero-padded FFTs that skip the rows of zeros."""

import math

import numpy as np
import scipy

from emivert.numerics.arrays import ComplexArray
from emivert.numerics.threads import thread_count

_CACHE_BYTES = 512 * 1024


class Convolution:
    """y[m] = Σ kernel[|m - n|] x[n] on a grid of any number of axes."""

    def __init__(self, kernel: ComplexArray, dtype: type[np.complexfloating]) -> None:
        """`kernel` has the grid's shape, and holds the values at offsets 0, 1, 2, ... along each axis."""
        self.shape = kernel.shape
        self.padded = tuple(scipy.fft.next_fast_len(2 * n - 1, real=True) for n in self.shape)
        for axis, (n, padded) in enumerate(zip(self.shape, self.padded, strict=True)):
            offsets = np.arange(padded)
            kernel = kernel.take(np.minimum(offsets, padded - offsets).clip(max=n - 1), axis)
        self.spectrum = scipy.fft.fftn(kernel).astype(dtype)

    def __call__(self, values: ComplexArray) -> ComplexArray:
        """Convolve each of (count, *shape) arrays."""
        result = np.empty(values.shape, self.spectrum.dtype)
        batch = max(1, _CACHE_BYTES // (math.prod(self.padded) * self.spectrum.itemsize))
        for first in range(0, len(values), batch):
            result[first : first + batch] = self._convolve(values[first : first + batch])
        return result

    def _convolve(self, values: ComplexArray) -> ComplexArray:
        workers = thread_count()
        axes = range(1, values.ndim)
        for axis in axes:
            values = scipy.fft.fft(values, self.padded[axis - 1], axis, workers=workers)
        values *= self.spectrum
        for axis in reversed(axes):
            values = scipy.fft.ifft(values, axis=axis, overwrite_x=True, workers=workers)
            values = values[(slice(None),) * axis + (slice(self.shape[axis - 1]),)]
        return values
