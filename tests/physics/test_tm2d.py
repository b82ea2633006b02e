"""tm2d against the series solution for a disc."""

import numpy as np
import pytest
from scipy.special import h1vp, hankel1, jv, jvp

from emivert.model.constants import MU_0
from emivert.model.errors import ComputationError
from emivert.model.grid import Grid
from emivert.model.medium import Background, Material, Medium
from emivert.model.scene import Scene
from emivert.model.survey import LineSource, PlaneWave, Survey
from emivert.numerics.communicator import SERIAL
from emivert.physics.protocol import Accuracy
from emivert.physics.tm2d import GEOMETRY

FREQUENCY = 400e6
CENTRE, RADIUS = np.array([0.08, -0.05]), 0.3
RING = 1.5 * np.array([[np.cos(a), np.sin(a)] for a in np.linspace(0, 2 * np.pi, 12, endpoint=False)])
WAVES = [PlaneWave((np.cos(a), np.sin(a))) for a in (0.0, 2.0)]
LINES = [LineSource((1.1, 0.4)), LineSource((-0.3, -0.9))]
LOSSY = Material(1.5, 0.002), Material(3.0, 0.02)


def series(source, points, outside, inside):
    k, k_in = outside.wavenumber(FREQUENCY), inside.wavenumber(FREQUENCY)
    n = np.arange(-30, 31)
    x, x_in = k * RADIUS, k_in * RADIUS
    reflection = (k_in * jvp(n, x_in) * jv(n, x) - k * jv(n, x_in) * jvp(n, x)) / (
        k * jv(n, x_in) * h1vp(n, x) - k_in * jvp(n, x_in) * hankel1(n, x)
    )
    if isinstance(source, PlaneWave):
        angle = np.angle(complex(*source.direction))
        incoming = np.exp(1j * k * CENTRE @ source.direction) * 1j**n * np.exp(-1j * n * angle)
    else:
        offset = complex(*(source.position - CENTRE))
        incoming = -np.pi * FREQUENCY * MU_0 / 2 * hankel1(n, k * abs(offset))
        incoming *= np.exp(-1j * n * np.angle(offset))
    seen = ((points - CENTRE) @ [1, 1j])[:, None]
    return (incoming * reflection * hankel1(n, k * abs(seen)) * np.exp(1j * n * np.angle(seen))).sum(axis=1)


def solve(sources, outside, inside, cells=(64, 64), points=RING, beds=(), **accuracy):
    grid = Grid.even({"x": (-0.45, 0.45), "y": (-0.45, 0.45)}, cells)
    covered = np.linalg.norm(grid.refined(8).points() - CENTRE, axis=1) < RADIUS
    share = covered.reshape(cells[0], 8, cells[1], 8).mean(axis=(1, 3))
    medium = Medium(
        outside.permittivity + share * (inside.permittivity - outside.permittivity),
        outside.conductivity + share * (inside.conductivity - outside.conductivity),
    )
    survey = Survey.complete(sources, [points] * len(sources), [FREQUENCY])
    scene = Scene(grid, Background(outside, beds), survey)
    return GEOMETRY.build(scene, Accuracy(**accuracy), SERIAL).linearise(medium)


def error(sources, outside, inside, points=RING, **options):
    exact = np.concatenate([series(source, points, outside, inside) for source in sources])
    predicted = solve(sources, outside, inside, points=points, **options).predicted
    return np.linalg.norm(predicted - exact) / np.linalg.norm(exact)


@pytest.mark.parametrize("sources", [WAVES, LINES], ids=["plane waves", "line sources"])
@pytest.mark.parametrize("materials", [LOSSY, (Material(), Material(2.0))], ids=["lossy", "lossless"])
def test_a_disc_matches_its_series(sources, materials):
    assert error(sources, *materials) < 0.003


@pytest.mark.parametrize("cells", [(32, 128), (96, 40)])
def test_long_cells_are_as_good_as_their_long_side(cells):
    assert error(WAVES, *LOSSY, cells=cells) < error(WAVES, *LOSSY, cells=(min(cells),) * 2)


def test_copper_is_a_perfect_conductor_in_single_precision_too():
    copper = Material(1, 5.8e7)
    single, double = (
        solve(LINES, Material(), copper, (20, 20), precision=p).predicted for p in ("single", "double")
    )
    assert np.linalg.norm(single - double) < 1e-3 * np.linalg.norm(double)


def test_receivers_on_a_node_a_face_and_a_centre_of_the_grid_are_right():
    cell = 0.9 / 64
    points = -0.45 + cell * np.array([[4, 4], [4, 4.5], [4.5, 4.5], [0, 0]])
    assert error(WAVES, *LOSSY, points=points) < 0.005


def operators_of(background, points):
    grid = Grid.even({"x": (-0.45, 0.45), "y": (-0.3, 0.3)}, (90, 60))
    scene = Scene(grid, Background(background), Survey.complete(WAVES, [points] * 2, [FREQUENCY]))
    return GEOMETRY.build(scene, Accuracy(), SERIAL).operators()[0]


@pytest.mark.parametrize("background", [Material(), Material(10, 0.1)], ids=["lossless", "lossy"])
@pytest.mark.parametrize("distance", [0.5, 1, 2])
def test_every_condensed_receiver_is_within_the_tolerance(background, distance):
    operators = operators_of(background, RING * distance)
    matrix, condenser = operators.condensed_receivers(1e-4)
    exact = operators.receivers.astype(complex)
    gaps = np.linalg.norm(condenser.expand(matrix.dense()) - exact, axis=1)
    assert matrix.basis.shape[1] < 0.3 * exact.shape[1]
    assert (gaps < 1e-4 * np.linalg.norm(exact, axis=1)).all()


@pytest.mark.parametrize("point", [(0.1, 0.1), (0.45, 0), (0.451, 0.301)], ids=["in", "on", "beside"])
def test_a_receiver_at_the_grid_needs_every_cell(point):
    operators = operators_of(Material(), np.vstack([RING, point]))
    matrix, _ = operators.condensed_receivers(1e-4)
    np.testing.assert_array_equal(matrix.dense(), operators.receivers)


def test_fields_in_the_background_are_the_incident_ones():
    fields = solve(LINES, LOSSY[0], LOSSY[0], cells=(6, 6)).fields()
    distance = np.hypot(-0.375 - 1.1, -0.225 - 0.4)
    exact = -np.pi * FREQUENCY * MU_0 / 2 * hankel1(0, LOSSY[0].wavenumber(FREQUENCY) * distance)
    assert fields.shape == (1, 2, 6, 6)
    assert fields[0, 0, 0, 1] == pytest.approx(exact, rel=1e-5)


def test_a_solve_that_stagnates_gives_its_residual_and_a_cause():
    with pytest.raises(ComputationError, match=r"stagnated at a relative residual of \d.*rounding"):
        solve(WAVES, *LOSSY, cells=(12, 12), precision="single", tolerance=1e-12)
