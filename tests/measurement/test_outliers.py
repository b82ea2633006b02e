import numpy as np
import pytest

from emivert.measurement.outliers import robust_weights
from emivert.model.survey import Data, Survey

SURVEY = Survey.complete([], [np.zeros((1, 1))], np.logspace(-2, 3, 40))
TRUE = np.sqrt(SURVEY.frequency) * (1 - 1j)
ERROR = 0.05 * np.abs(TRUE)


def noisy(seed, is_real=False):
    parts = np.random.default_rng(seed).standard_normal((len(TRUE), 2))
    return TRUE.real + ERROR * parts[:, 0] if is_real else TRUE + ERROR * (parts @ [1, 1j]) / np.sqrt(2)


def outliers(observed, predicted=TRUE, error=ERROR, is_real=False):
    data = Data(SURVEY, observed + 0j, error, is_real=np.full(len(TRUE), is_real))
    return np.flatnonzero(robust_weights(data, predicted, ERROR) < 1).tolist()


@pytest.mark.parametrize("is_real", [False, True])
@pytest.mark.parametrize("stated", [1, 0.2, 0])
def test_noise_alone_seldom_gives_an_outlier(stated, is_real):
    predicted = TRUE.real if is_real else TRUE
    alarms = sum(
        bool(outliers(noisy(seed, is_real), predicted, stated * ERROR, is_real)) for seed in range(200)
    )
    assert alarms <= 10


@pytest.mark.parametrize("rows", [[0], [39], [17], [20, 21, 22]])
@pytest.mark.parametrize("factor", [0.3, 2, -1, 1000])
def test_a_spike_or_a_dead_band_is_found(rows, factor):
    observed = noisy(0)
    observed[rows] *= factor
    assert outliers(observed) == rows


def test_an_error_that_neighbours_share_is_not_an_outlier():
    assert outliers(noisy(0), TRUE * (1 + 0.6 * np.exp(-(((np.arange(40) - 20) / 8) ** 2)))) == []
