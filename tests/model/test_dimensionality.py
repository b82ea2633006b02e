import numpy as np
import pytest

from emivert.model.dimensionality import Dimensionality, skew, split
from tests.soundings import as_sensors_read, layered

FREQUENCY = np.geomspace(1e-3, 1e3, 31)
LAYERS = layered(FREQUENCY, [100, 3, 3000], [500, 2000])


def test_the_split_is_that_of_the_modes_along_the_strike_whatever_the_axes():
    tensor = as_sensors_read(LAYERS * [[0, 3 * 1j**0.2], [1, 0]], 35, 125, 35, 125)
    np.testing.assert_allclose(split(tensor), 9)
    np.testing.assert_allclose(skew(tensor), 0, atol=1e-9)
    assert Dimensionality.of(FREQUENCY, tensor).signs() == [
        "the modes are 9 times apart in apparent resistivity"
    ]


def test_the_skew_is_the_phase_tensors_and_no_distortion_changes_it():
    """A phase tensor that is a turn by 2β has the skew β."""
    cosine, sine = np.cos(np.radians(12)), np.sin(np.radians(12))
    tensor = LAYERS.real @ (np.eye(2) + 1j * np.array([[cosine, sine], [-sine, cosine]]))
    for each in tensor, tensor.conj(), np.array([[1.3, 0.4], [-0.2, 0.6]]) @ tensor:
        np.testing.assert_allclose(skew(each), 6)
    signs = Dimensionality.of(FREQUENCY, tensor)
    assert (signs.skew, signs.is_skewed) == (pytest.approx(6), True)


def test_noise_and_a_spike_over_layers_are_no_sign():
    random = np.random.default_rng(0)
    for _ in range(100):
        noise = random.standard_normal((*LAYERS.shape, 2)) @ [1, 1j] / np.sqrt(2)
        tensor = LAYERS + 0.05 * abs(LAYERS[:, :1, 1:]) * noise
        tensor[random.integers(31), 0, 1] *= 3j
        assert not Dimensionality.of(FREQUENCY, tensor).signs()


def test_without_the_diagonal_there_is_a_split_but_no_skew():
    signs = Dimensionality.of(FREQUENCY, LAYERS * [[np.nan, 2], [1, np.nan]])
    assert signs.split == pytest.approx(4)
    assert np.isnan(signs.skew)
