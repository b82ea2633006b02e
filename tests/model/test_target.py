import math

import numpy as np
import pytest

from emivert.model.grid import Grid
from emivert.model.medium import Background, Bed, Material
from emivert.model.shapes import UNBOUNDED, Ball, Box, Checkerboard, Gaussian, Paraboloid
from emivert.model.target import Stroke, Target


def grid_of(*cells):
    return Grid.even(dict.fromkeys("xyz"[: len(cells)], (-1, 1)), cells)


def painted(grid, *shapes, refine=1):
    """The permittivity above 1, where the nth shape adds n."""
    strokes = tuple(Stroke(shape, {"permittivity": 2.0 + n}) for n, shape in enumerate(shapes))
    return Target(grid, Background(), strokes).paint(refine).permittivity - 1


@pytest.mark.parametrize(
    ("cells", "shape", "volume"),
    [
        ((9, 14), Ball((0.13, -0.2), 0.6), math.pi * 0.36),
        ((9, 14), Ball((0.13, -0.2), 0.6, inner_radius=0.55), math.pi * (0.36 - 0.3025)),
        ((4, 4), Ball((0.25, 0.25), 0.15), math.pi * 0.0225),
        ((7, 8, 9), Ball((0.1, 0, -0.2), 0.7), 4 / 3 * math.pi * 0.343),
        ((7, 8, 9), Ball((0.1, 0, -0.2), 0.5, axis=1, length=0.77), math.pi * 0.25 * 0.77),
        ((8, 8), Ball((1, 1), 0.5), math.pi / 16),
    ],
)
def test_a_round_shape_keeps_its_volume(cells, shape, volume):
    assert painted(grid_of(*cells), shape).mean() * 2 ** len(cells) == pytest.approx(volume, rel=1e-3)


def test_each_cut_cell_agrees_with_a_count_of_points():
    grid = grid_of(7, 5)
    inside = np.hypot(*(grid.refined(120).points() - [0.1, 0.2]).T) < 0.63
    counted = inside.reshape(7, 120, 5, 120).mean((1, 3))
    assert np.abs(painted(grid, Ball((0.1, 0.2), 0.63)) - counted).max() < 1e-3


def test_boxes_that_meet_inside_a_cell_leave_no_background_between_them():
    values = painted(grid_of(2), Box(((-1, 0.25),)), Box(((0.25, 0.75),)))
    assert values.tolist() == [1, 0.25 * 1 + 0.5 * 2]


def test_a_core_and_its_coat_leave_none_either():
    grid, core = grid_of(10, 10), Ball((0, 0), 0.45)
    coated = painted(grid, core, Ball((0, 0), 0.9, inner_radius=0.45))
    expected = 2 * painted(grid, Ball((0, 0), 0.9)) - painted(grid, core)
    assert np.abs(coated - expected).max() < 0.01


def test_rings_are_averaged_by_volume_over_the_beds_that_they_cover():
    grid = Grid.even({"rho": (1, 3), "z": (0, 1)}, (1, 1))
    background = Background(Material(1, 1), (Bed((0.5, math.inf), Material(1, 9)),))
    ring = Stroke(Box(((2, 3), (0.5, math.inf))), {"conductivity": 5.0})
    medium = Target(grid, background, (ring,), radial_axis="rho").paint()
    assert medium.conductivity.item() == pytest.approx(0.5 * 1 + 0.5 * (3 / 8 * 9 + 5 / 8 * 5))
    assert medium.permittivity.item() == 1


def test_a_checkerboard_paints_odd_squares_and_averages_cut_ones():
    board = Checkerboard((-1, -1, -1), (2 / 3,) * 3)
    assert np.array_equal(painted(grid_of(3, 3, 3), board), np.indices((3, 3, 3)).sum(0) % 2)
    assert painted(grid_of(2), Checkerboard((-1,), (0.75,))) == pytest.approx([0.25, 0.5])


@pytest.mark.parametrize(
    ("shape", "profile"),
    [
        (Gaussian((0.2, 0), (0.3, 0.3)), lambda x, y: np.exp(-((x - 0.2) ** 2 + y**2) / 0.18)),
        (Paraboloid((0, 0.1), 0.7), lambda x, y: np.maximum(1 - (x**2 + (y - 0.1) ** 2) / 0.49, 0)),
        (Paraboloid((0, 0), 0.7, 1, 0.9), lambda x, y: np.maximum(1 - x**2 / 0.49, 0) * (abs(y) < 0.45)),
    ],
)
def test_smooth_shapes_are_sampled_at_the_model_cells_even_on_a_finer_grid(shape, profile):
    grid = grid_of(5, 6)
    expected = profile(*grid.points().T).reshape(grid.shape)
    assert np.allclose(painted(grid, shape, refine=3), expected.repeat(3, 0).repeat(3, 1), atol=1e-14)


def test_a_shape_outside_the_grid_paints_nothing():
    assert not painted(grid_of(3, 3), Ball((5, 0), 1), Box((UNBOUNDED, (-3, -2)))).any()


def test_jitter_is_seeded_bounded_and_constant_over_a_model_cell():
    def jittered(seed, refine):
        target = Target(grid_of(20, 20), Background(), jitter={"permittivity": 0.05}, seed=seed)
        return target.paint(refine).permittivity - 1

    assert 0.049 < np.abs(jittered(0, 1)).max() <= 0.05
    assert np.array_equal(jittered(0, 2), jittered(0, 1).repeat(2, 0).repeat(2, 1))
    assert not np.array_equal(jittered(0, 1), jittered(1, 1))
