"""A convolution along the first axis of a plane, with a kernel for each pair of rows along the second."""

import numpy as np
import scipy

from emivert.numerics.arrays import ComplexArray, IndexArray
from emivert.numerics.threads import threaded_blas

_BATCH_BYTES = 8 * 2**20


class RowConvolution:
    """y[i, m] = Σ kernels[|i - j|, pair[m, n]] x[j, n], where `pair` is symmetric.

    After a zero-padded FFT that is one matrix product for each wavenumber. Safe to call from several threads.
    """

    def __init__(self, kernels: ComplexArray, pair: IndexArray, dtype: type[np.complexfloating]) -> None:
        self._dtype = dtype
        # The FFT of an even kernel is a cosine transform, of which half is enough to keep.
        self._half = scipy.fft.next_fast_len(max(len(kernels) - 1, 1))
        spectra = scipy.fft.dct(kernels, type=1, n=self._half + 1, axis=0).astype(dtype, copy=False)
        self._matrices = spectra.take(pair, axis=1)

    def __call__(self, values: ComplexArray) -> ComplexArray:
        """Convolve each of (count, *shape) arrays."""
        result, half = np.empty(values.shape, self._dtype), self._half
        size = max(8, _BATCH_BYTES // (2 * result[:1].nbytes or 1))
        for batch in (slice(first, first + size) for first in range(0, len(values), size)):
            fields = values[batch].swapaxes(0, 1).astype(self._dtype, copy=False)
            spectra = scipy.fft.fft(fields, 2 * half, axis=0)
            products = np.empty(spectra.shape, self._dtype)
            with threaded_blas(8 * spectra[0].size * spectra.shape[2]):
                np.matmul(spectra[: half + 1], self._matrices, out=products[: half + 1])
                np.matmul(spectra[:half:-1], self._matrices[1:half], out=products[:half:-1])
            result[batch] = scipy.fft.ifft(products, axis=0, overwrite_x=True)[: len(fields)].swapaxes(0, 1)
        return result
