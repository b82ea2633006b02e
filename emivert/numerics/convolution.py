"""Discrete convolution with an even kernel, by zero-padded FFTs that skip the rows of zeros.

All transforms run between scratch arrays that fit the cache. A small grid is convolved whole, several
fields at a time. A large one is transformed along its first axis, which leaves an independent, smaller
convolution for each wavenumber of that axis.
"""

import math
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from emivert.numerics.arrays import ComplexArray, IndexArray
from emivert.numerics.threads import parallel_map, thread_count
from emivert.numerics.transforms import padded_length, plan, prefers_in_place, scratch, uses_fftw

_BATCH_BYTES = {True: 512 * 1024, False: 1024 * 1024}
"""By whether FFTW is in use. Each call of SciPy costs enough to be worth a larger batch."""
_MOST_WORKSPACES = 32
_WHOLE_BYTES = 600 * 1024

Shape = tuple[int, ...]

# FFTW may make or destroy only one plan at a time.
_planning = threading.Lock()
_this_thread = threading.local()


class Convolution:
    """y[m] = Σ kernel[|m - n|] x[n] on a grid of any number of axes. Safe to call from several threads."""

    def __init__(
        self, kernel: ComplexArray, dtype: type[np.complexfloating], mirrored: ComplexArray | None = None
    ) -> None:
        """`kernel` holds the values at offsets 0, 1, 2, ... along each axis.

        `mirrored` is a second kernel, whose last index is m + n rather than |m - n|, as for a reflection.
        """
        self._dtype, self._fftw = np.dtype(dtype), uses_fftw()
        # The offsets ±(n - 1) have the same value, so they may share a place.
        least = [max(2 * n - 2, n) for n in kernel.shape]
        if mirrored is not None:
            least[-1] = mirrored.shape[-1]
        self.padded = tuple(padded_length(n, self._fftw) for n in least)
        self._is_whole = kernel.ndim == 1 or math.prod(self.padded) * self._dtype.itemsize <= _WHOLE_BYTES
        self._spectra = [self._transformed(kernel, self.padded)]
        if mirrored is not None:
            along_last = np.fft.fft(mirrored, self.padded[-1], norm="forward")
            self._spectra.append(self._transformed(along_last, self.padded[:-1]))

    def _transformed(self, kernel: ComplexArray, lengths: Shape) -> ComplexArray:
        """The FFT along the leading axes, in which the kernel is even, laid out like the scratch arrays."""
        # The spectrum is even too: keep half of each axis for as long as possible.
        for axis, length in enumerate(lengths):
            kernel = kernel.take(_folded(length).clip(max=kernel.shape[axis] - 1), axis)
            kernel = np.fft.fft(kernel, axis=axis, norm="forward").take(range(length // 2 + 1), axis)
        spectrum = kernel.astype(self._dtype)
        for axis in range(0 if self._is_whole else 1, len(lengths)):
            spectrum = spectrum.take(_folded(lengths[axis]), axis)
        laid_out = scratch(spectrum.shape, self._dtype)
        laid_out[..., : self.padded[-1]] = spectrum
        return laid_out

    def __call__(self, values: ComplexArray) -> ComplexArray:
        """Convolve each of (count, *shape) arrays, where `shape` is at most the kernel's."""
        result = np.empty(values.shape, self._dtype)
        if self._is_whole:
            batches = _slices(0, len(values), self._batch(self.padded))
            _share(lambda part: self._convolve(values[part], self._spectra, result[part]), batches, least=4)
        elif len(values) % thread_count() == 0:
            _share(lambda i: self._convolve_by_slabs(values[i], result[i]), list(range(len(values))))
        else:
            for field, out in zip(values, result, strict=True):
                self._convolve_by_slabs(field, out)
        return result

    def _batch(self, shape: Shape) -> int:
        return max(1, _BATCH_BYTES[self._fftw] // (math.prod(shape) * self._dtype.itemsize))

    def _convolve(self, values: ComplexArray, spectra: list[ComplexArray], out: ComplexArray) -> None:
        axes = range(1, values.ndim)
        space = self._workspace(values.shape, (len(values), *self.padded[-len(axes) :]), axes)
        space.forward(values)
        space.multiply(*spectra)
        out[...] = space.inverse()

    def _convolve_by_slabs(self, field: ComplexArray, out: ComplexArray) -> None:
        n, length = len(field), self.padded[0]
        field, out, slab_shape = field.reshape(n, -1), out.reshape(n, -1), field.shape[1:]
        slabs = np.empty((length, field.shape[1]), self._dtype)
        columns = _slices(0, field.shape[1], self._batch((length,)))

        def along_first_axis(part: slice, inverse: bool) -> None:
            width = part.stop - part.start
            space = self._workspace((n, width), (length, width), range(1))
            if inverse:
                space.spectrum[:, :width] = slabs[:, part]
                out[:, part] = space.inverse()
            else:
                space.forward(field[:, part])
                slabs[:, part] = space.spectrum[:, :width]

        half = len(self._spectra[0])

        def across(part: slice) -> None:
            folded = part if part.start < half else slice(length - part.start, length - part.stop, -1)
            values = slabs[part].reshape(-1, *slab_shape)
            self._convolve(values, [spectrum[folded] for spectrum in self._spectra], values)

        batch = self._batch(self.padded[1:])
        _share(lambda part: along_first_axis(part, False), columns)
        _share(across, _slices(0, half, batch) + _slices(half, length, batch))
        _share(lambda part: along_first_axis(part, True), columns)

    def _workspace(self, shape: Shape, padded: Shape, axes: range) -> "_Workspace":
        return _own_workspace(shape, padded, axes, self._dtype, self._fftw)


class _Workspace:
    """Transforms to `spectrum` and back, each of which skips the lines that are still zero, or not wanted."""

    def __init__(self, shape: Shape, padded: Shape, axes: range, dtype: np.dtype, fftw: bool) -> None:
        in_place = prefers_in_place([padded[axis] for axis in axes], fftw)
        arrays = [scratch(padded, dtype) for _ in range(1 if in_place else 2)]
        self._bytes = [array.view(np.uint8) for array in arrays]
        self._corner = _corner(arrays[0], shape)
        self.spectrum = arrays[len(axes) % len(arrays)]
        self._length = padded[-1]
        self._forward, self._inverse = [], []
        for turn, axis in enumerate(axes):
            lines = padded[: axis + 1] + shape[axis + 1 :]
            before, after = (_corner(arrays[(turn + i) % len(arrays)], lines) for i in range(2))
            self._forward.append(plan(before, axis, False, fftw, after))
            self._inverse.append(plan(after, axis, True, fftw, before))

    def forward(self, values: ComplexArray) -> None:
        for memory in self._bytes:
            memory.fill(0)
        self._corner[...] = values
        for transform in self._forward:
            transform()

    def multiply(self, spectrum: ComplexArray, mirrored: ComplexArray | None = None) -> None:
        """X(k) becomes spectrum(k) X(k) + mirrored(k) X(-k), with k along the last axis."""
        if mirrored is None:
            self.spectrum *= spectrum
            return
        image = self._image
        image[..., 0] = self.spectrum[..., 0]
        image[..., 1 : self._length] = self.spectrum[..., self._length - 1 : 0 : -1]
        image *= mirrored
        self.spectrum *= spectrum
        self.spectrum += image

    @cached_property
    def _image(self) -> ComplexArray:
        return scratch((*self.spectrum.shape[:-1], self._length), self.spectrum.dtype)

    def inverse(self) -> ComplexArray:
        for transform in reversed(self._inverse):
            transform()
        return self._corner


def _own_workspace(*key: Any) -> _Workspace:
    """Convolutions of one size share a workspace, but threads do not: it stays in the cache of one core."""
    spaces = vars(_this_thread).setdefault("workspaces", {})
    if key not in spaces:
        with _planning:
            if len(spaces) >= _MOST_WORKSPACES:
                del spaces[next(iter(spaces))]
            spaces[key] = _Workspace(*key)
    return spaces[key]


def _corner(array: ComplexArray, shape: Shape) -> ComplexArray:
    return array[tuple(map(slice, shape))]


def _folded(length: int) -> IndexArray:
    offsets = np.arange(length)
    return np.minimum(offsets, length - offsets)


def _slices(start: int, stop: int, size: int) -> list[slice]:
    return [slice(first, min(first + size, stop)) for first in range(start, stop, size)]


def _share(work: Callable, items: list, least: int = 1) -> None:
    """One task for each thread that can be given at least this many items."""
    threads = max(1, min(thread_count(), len(items) // least))
    parallel_map(lambda first: [work(item) for item in items[first::threads]], range(threads))
