import numpy as np

from emivert.numerics.krylov import conjugate_gradients, row_norms, solve_symmetric
from emivert.numerics.low_rank import LowRank

RANDOM = np.random.default_rng(0)


def test_each_row_of_a_batch_is_solved_to_its_own_goal_as_it_would_be_alone():
    half = RANDOM.standard_normal((60, 60, 2)) @ [1, 1j] / 40
    matrix = np.eye(60) + half + half.T
    right = RANDOM.standard_normal((4, 60, 2)) @ [1, 1j] * np.array([[1], [1e-20], [1e20], [0]])
    goal = np.array([1e-3, 1e-10, 1e-7, 1]) * row_norms(right)
    solution = solve_symmetric(lambda x: x @ matrix, right, goal)
    assert (row_norms(right - solution @ matrix) <= 1.01 * goal).all()
    np.testing.assert_allclose(solve_symmetric(lambda x: x @ matrix, right[:1], goal[:1]), solution[:1], 1e-9)


def test_a_breakdown_gives_a_finite_answer():
    assert np.isfinite(solve_symmetric(lambda x: 2 * x, np.array([[1, 1j]]), np.array([1e-9]))).all()


def test_conjugate_gradients_descend_even_on_negative_curvature():
    right = np.array([1.0, 1.0])
    for curvatures, expected in ([2.0, 4.0], [0.5, 0.25]), ([1.0, -3.0], right):
        found = conjugate_gradients(np.diag(curvatures).dot, right, np.copy, tolerance=1e-12, iterations=5)
        np.testing.assert_allclose(found, expected)


def test_compression_keeps_even_a_faint_row_to_the_tolerance():
    matrix = np.exp(3j * np.outer(np.linspace(-1, 1, 50), np.linspace(-1, 1, 300)))
    matrix[7] *= 1e-9
    compressed = LowRank.of(matrix, 1e-5)
    assert len(compressed.basis) < 15
    assert (row_norms(compressed.dense() - matrix) < 1e-5 * row_norms(matrix)).all()
