import numpy as np

from emivert.model import points


def test_a_circle_runs_anticlockwise_from_its_start():
    assert points.circle(2, 4, start=90).tolist() == [[0, 2], [-2, 0], [0, -2], [2, 0]]


def test_a_square_of_one_point_is_its_centre():
    assert points.square(1, 1, normal=0).tolist() == [[0, 0, 0]]


def test_a_sphere_is_covered_evenly():
    directions = points.sphere(2, 200) / 2
    assert np.allclose(np.linalg.norm(directions, axis=1), 1)
    assert np.allclose(directions.T @ directions / 200, np.eye(3) / 3, atol=2e-3)
