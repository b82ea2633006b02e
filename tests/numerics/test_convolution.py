import numpy as np
import pytest
import scipy.signal

from emivert.numerics import transforms
from emivert.numerics.convolution import Convolution
from emivert.numerics.row_convolution import RowConvolution
from emivert.numerics.threads import parallel_map, using_threads


@pytest.fixture(params=["plain", "fast"])
def path(request, monkeypatch):
    if request.param == "fast":
        pytest.importorskip("pyfftw", reason="the extra `fast` is not installed")
    monkeypatch.setenv(transforms.PLAIN_VARIABLE, "1" if request.param == "plain" else "")
    return request.param


def random(*shape):
    return np.random.default_rng(sum(shape)).normal(size=(*shape, 2)) @ [1, 1j]


def by_scipy_signal(kernel, values):
    kernel = kernel[tuple(map(slice, values.shape[1:]))]
    both_sides = np.pad(kernel, [(n - 1, 0) for n in kernel.shape], "reflect")
    return np.array([scipy.signal.fftconvolve(both_sides, each, "valid") for each in values])


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.complex64, 2e-6), (np.complex128, 1e-14)])
@pytest.mark.parametrize(
    ("kernel_shape", "shape"),
    [
        ((9,), (9,)),
        ((1, 1), (1, 1)),
        ((2, 14), (2, 14)),
        ((64, 29), (64, 29)),
        ((68, 400), (68, 399)),
        ((10, 10, 10), (9, 10, 9)),
        ((33, 17, 33), (33, 16, 32)),
        ((1, 130, 200), (1, 130, 200)),
    ],
)
def test_agrees_with_an_independent_convolution(path, kernel_shape, shape, dtype, tolerance):
    kernel, values = random(*kernel_shape), random(3, *shape).astype(dtype)
    before, expected = values.copy(), by_scipy_signal(kernel, values.astype(complex))
    result = Convolution(kernel, dtype)(values)
    assert result.dtype == dtype
    assert np.linalg.norm(result - expected) < tolerance * np.linalg.norm(expected)
    assert np.array_equal(values, before)


@pytest.mark.parametrize("shape", [(1, 1), (7, 2), (33, 65), (150, 140)])
def test_a_mirrored_kernel_acts_on_the_sum_of_the_last_indices(path, shape):
    kernel, mirrored, values = random(*shape), random(shape[0], 2 * shape[1] - 1), random(2, *shape)
    both_sides = np.pad(mirrored, [(shape[0] - 1, 0), (0, 0)], "reflect")
    images = [scipy.signal.fftconvolve(both_sides, each[:, ::-1], "valid") for each in values]
    found = Convolution(kernel, np.complex128, mirrored)(values)
    np.testing.assert_allclose(found, by_scipy_signal(kernel, values) + images, atol=1e-10)


@pytest.mark.parametrize("columns", [1, 2, 9, 14])
def test_each_pair_of_rows_may_have_its_own_kernel(columns):
    pair = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])
    kernels, values, index = random(columns, 6), random(4, columns, 3), np.arange(columns)
    expected = np.einsum("ijmn,cjn->cim", kernels[abs(index[:, None] - index)][..., pair], values)
    np.testing.assert_allclose(RowConvolution(kernels, pair, np.complex128)(values), expected, atol=1e-12)


@pytest.mark.parametrize(("shape", "count"), [((64, 64), 17), ((33, 33, 33), 1), ((33, 33, 33), 2)])
def test_threads_change_no_bit(path, shape, count):
    convolve, values = Convolution(random(*shape), np.complex64), random(count, *shape)
    alone = convolve(values)
    with using_threads(2):
        results = [convolve(values), *parallel_map(convolve, [values] * 4)]
    assert all(np.array_equal(result, alone) for result in results)


def test_a_field_that_overflowed_does_not_spoil_the_next(path):
    convolve, values = Convolution(random(33, 33, 33), np.complex64), random(1, 33, 33, 33)
    convolve(values * np.nan)
    assert np.isfinite(convolve(values)).all()


def test_the_path_is_named(path):
    assert transforms.fft_path().startswith("FFTW" if path == "fast" else "SciPy")
