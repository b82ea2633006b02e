import numpy as np
import pytest

from emivert.numerics.low_rank import LowRank


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5])
def test_every_row_is_kept_to_the_tolerance_in_far_fewer(tolerance):
    receivers, cells = np.linspace(2, 3, 60) + 1j, np.linspace(-1, 1, 5000)
    matrix = np.exp(20j * np.abs(receivers[:, None] - cells)) * np.geomspace(1, 1e-6, 60)[:, None]
    compressed = LowRank.of(matrix, tolerance)
    assert len(compressed.basis) < 15
    errors = np.linalg.norm(compressed.dense() - matrix, axis=1) / np.linalg.norm(matrix, axis=1)
    assert errors.max() < 1.01 * tolerance


def test_a_matrix_of_zeros_is_kept_whole():
    assert LowRank.of(np.zeros((20, 30), complex), 1e-3).mix is None
