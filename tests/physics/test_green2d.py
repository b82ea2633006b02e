"""The layered Green's function, against quadrature on the real axis, images, and its own equations."""

from math import inf

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.special import hankel1

from emivert.model.grid import Grid
from emivert.model.medium import Background, Bed, Material
from emivert.physics.green2d import green_function

GRID = Grid.even({"x": (-0.1, 0.1), "y": (-0.15, -0.03)}, (10, 8))
SOIL = Material(5, 0.01)
STACK = Background(Material(), (Bed((-0.2, 0), Material(6)), Bed((-0.5, -0.2), Material(12, 0.05))))


def ground(material, above=Material()):  # noqa: B008
    return Background(above, (Bed((-inf, 0), material),))


def between(background, frequency, sources, receivers):
    sources, receivers = np.broadcast_arrays(np.array(sources, float), np.array(receivers, float))
    return green_function(background, frequency, GRID).between(sources, receivers)


@pytest.mark.parametrize("frequency", [1e3, 3e8])
def test_a_half_space_matches_quadrature_along_the_real_axis(frequency):
    air, (x, y) = Material(1, 1e-3), np.array([[0.0, -0.1], [0.3, -0.02], [-2.0, -0.4], [0.7, 0.0]]).T

    def transmitted(horizontal):
        above, below = (np.sqrt(m.wavenumber(frequency) ** 2 - horizontal**2) for m in (air, SOIL))
        return 1j / np.pi * np.exp(1j * (above * 0.1 - below * y)) / (above + below) * np.cos(horizontal * x)

    exact = quad_vec(transmitted, 0, 250, epsrel=1e-10, points=[0.01, 1, 20])[0]
    found = between(ground(SOIL, air), frequency, [0, 0.1], np.column_stack([x, y]))
    np.testing.assert_allclose(found, exact, rtol=1e-6)


def test_antennas_on_a_lossless_interface_match_the_closed_form_near_and_far():
    x = np.geomspace(1e-3, 30, 400)
    first, second = Material().wavenumber(1e9), Material(9).wavenumber(1e9)
    steps = first * hankel1(1, first * x) - second * hankel1(1, second * x)
    found = between(ground(Material(9)), 1e9, [0, 0], np.column_stack([x, 0 * x]))
    exact = 0.5j * steps / (x * (first**2 - second**2))
    assert abs(found - exact).max() < 1e-6
    np.testing.assert_allclose(found, exact, rtol=2e-3)


def test_copper_is_a_mirror():
    points, k = np.array([[0.0, 0.01], [0.4, 0.3], [-3.0, 0.2]]), Material().wavenumber(1e9)
    direct, image = (0.25j * hankel1(0, k * np.hypot(*(points - [0, y]).T)) for y in (0.1, -0.1))
    found = between(ground(Material(1, 5.8e7)), 1e9, [0, 0.1], points)
    np.testing.assert_allclose(found, direct - image, rtol=1e-3)


def test_the_field_is_continuous_across_an_interface_and_as_loss_vanishes():
    points = [[0.3, -0.2 + gap] for gap in (-1e-9, 0, 1e-9)]
    np.testing.assert_allclose(
        between(STACK, 1e9, [0, 0], points), between(STACK, 1e9, [0, 0], points[1:2])[0], 1e-6
    )
    slabs = (Background(Material(), (Bed((-0.2, 0), Material(6, loss)),)) for loss in (0, 1e-12))
    np.testing.assert_allclose(*(between(slab, 1e9, [0, -0.1], [[5, -0.05]]) for slab in slabs), 1e-7)


@pytest.mark.parametrize("top", [-0.03, 0.04], ids=["in one layer", "across two"])
@pytest.mark.parametrize("cells", [(10, 8), (1, 1), (2, 5)])
def test_the_domain_operator_is_the_field_of_each_cell_at_every_other(top, cells):
    grid = Grid.even({"x": (0, 0.015 * cells[0]), "y": (top - 0.015 * cells[1], top)}, cells)
    green = green_function(STACK, 1e9, grid)
    matrix = green.domain(np.complex128)(np.eye(grid.size).reshape(-1, *cells)).reshape(grid.size, -1)
    np.testing.assert_allclose(matrix, green.from_cells(grid.points(), *grid.centres, complex), atol=1e-5)
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-14)


def test_a_receiver_sees_the_cells_alike_on_the_ground_in_a_borehole_or_alone():
    along = np.linspace(-0.7, 0.6, 40)
    points = np.vstack([np.c_[along, 0 * along], np.c_[0 * along + 0.3, along], [[0.21, 0.33]]])
    green = green_function(STACK, 1e9, GRID)
    expected = green.between(points.repeat(GRID.size, 0), np.tile(GRID.points(), (len(points), 1)))
    found = green.from_cells(points, *GRID.centres, complex) / green.cell_strength
    np.testing.assert_allclose(found.ravel(), expected, atol=2e-6)


@pytest.mark.parametrize("degrees", [-90, -35, 60, 90, 135], ids=str)
def test_a_plane_wave_obeys_fresnel_from_either_side(degrees):
    direction = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    near, far = (m.wavenumber(1e9) for m in ([Material(), Material(4)][:: 1 if degrees < 0 else -1]))
    going, sign = near * abs(direction[1]), np.sign(degrees)
    through = np.sqrt(far**2 - (near * direction[0]) ** 2)
    reflection = (going - through) / (going + through)
    exact = [
        np.exp(-0.1j * going) + reflection * np.exp(0.1j * going),
        (1 + reflection) * np.exp(0.1j * through),
    ]
    found = green_function(ground(Material(4)), 1e9, GRID).plane_wave(
        direction, 0.3, sign * np.array([-0.1, 0.1])
    )
    np.testing.assert_allclose(found, np.exp(0.3j * near * direction[0]) * np.array(exact), 1e-6)
