import numpy as np
import pytest

from emivert.model.noise import Noise
from emivert.model.survey import Survey
from tests.spec.specs import PLANE, ready

SURVEY = Survey.complete([], [np.zeros((10_000, 1))], [2.0, 1.0])
CLEAN = np.concatenate([np.tile([1, 7j], 5000), np.tile([10, 70j], 5000)])


@pytest.mark.parametrize(
    ("section", "errors"),
    [
        ({"relative": "10 %"}, [0.5, 0.5, 5, 5]),
        ({"snr_db": "20 dB"}, [0.5, 0.5, 5, 5]),
        ({"per_datum": 0.1}, [0.1, 0.7, 1, 7]),
        ({"absolute": "3 mV/m"}, [0.003] * 4),
    ],
)
def test_noise_is_circular_with_the_stated_power(section, errors):
    data = ready(PLANE | {"noise": section}).synthesis.noise.add(SURVEY, CLEAN)
    assert data.error[[0, 1, -2, -1]] == pytest.approx(errors)
    draws = (data.observed - CLEAN) / data.error
    assert np.mean(np.abs(draws) ** 2) == pytest.approx(1, abs=0.03)
    assert abs(np.mean(draws**2)) < 0.03


def test_the_seed_fixes_the_draws():
    first, again, other = (Noise("absolute", 1, seed).add(SURVEY, CLEAN).observed for seed in (4, 4, 5))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_without_noise_the_errors_are_unknown():
    data = Noise().add(SURVEY, CLEAN)
    assert np.array_equal(data.observed, CLEAN)
    assert not data.error.any()


def test_a_component_that_vanishes_by_symmetry_takes_its_receivers_error():
    survey = Survey.complete([], [np.eye(3)[:2]], [1.0], components=3)
    error = Noise("per_datum", 0.1).error(survey, np.array([3, 1e-17, 3j, 1e-6, 2e-6, 1e-8]))
    assert error == pytest.approx([0.3, 0.1 * np.sqrt(6), 0.3, 1e-7, 2e-7, 1e-9])
