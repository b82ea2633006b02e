import numpy as np
import pytest
from scipy import special

import emivert
from emivert.model.constants import EPSILON_0, MU_0, SPEED_OF_LIGHT
from emivert.model.grid import Grid
from emivert.model.medium import Background, Material, Medium
from emivert.model.scene import Scene
from emivert.model.survey import Dipole, LineSource, PlaneWave, Survey
from emivert.numerics.communicator import SERIAL
from emivert.physics.contrast import SampleContrast
from emivert.physics.protocol import Accuracy
from emivert.physics.registry import geometry
from emivert.physics.rooftop.kernel import lattice_green
from tests.physics.scattering_series import mie_coefficients, sphere_field, te_disc_field

FREQUENCY = SPEED_OF_LIGHT
OMEGA = 2 * np.pi * FREQUENCY
VACUUM = Material()
LOSSY = Material(2, 0.004)
OBLIQUE = PlaneWave((2 / 7, 3 / 7, 6 / 7), (3 / 7, -6 / 7, 2 / 7))


def scene_of(cells, sources, receivers, background=VACUUM, subcells=1, half=0.5):
    grid = Grid.even(dict.fromkeys("xyz"[: len(cells)], (-half, half)), cells)
    receivers = [np.array(receivers, float)] * len(sources)
    survey = Survey.complete(sources, receivers, [FREQUENCY], 3 if len(cells) == 3 else 1)
    return Scene(grid, Background(background), survey, subcells)


def geometry_of(scene):
    return geometry("vector3d" if len(scene.grid.axes) == 3 else "te2d")


def physics_of(scene, precision="single"):
    assert not geometry_of(scene).mistakes(scene)
    return geometry_of(scene).build(scene, Accuracy(precision), SERIAL)


def ball(scene, material, radius, centre=(0, 0, 0)):
    fine = np.ix_(*scene.grid.refined(5).centres)
    inside = sum((x - c) ** 2 for x, c in zip(fine, centre, strict=False)) < radius**2
    share = inside.reshape([m for n in scene.grid.shape for m in (n, 5)]).mean(axis=(1, 3, 5)[: len(fine)])
    outside = scene.background.material
    return Medium(
        outside.permittivity + share * (material.permittivity - outside.permittivity),
        outside.conductivity + share * (material.conductivity - outside.conductivity),
    )


def around(dimensions, count=40, radius=1.5):
    points = np.random.default_rng(1).standard_normal((count, dimensions))
    return radius * points / np.linalg.norm(points, axis=1, keepdims=True)


def noise(*shape):
    return np.random.default_rng(0).standard_normal((*shape, 2)) @ [1, 1j]


def error(ours, exact):
    return np.linalg.norm(np.ravel(ours) - np.ravel(exact)) / np.linalg.norm(exact)


def index(material, background):
    return material.wavenumber(FREQUENCY) / background.wavenumber(FREQUENCY)


def test_the_series_agrees_with_miepython():
    miepython = pytest.importorskip("miepython")
    a, b = mie_coefficients(1.6 + 0.2j, 3.0)
    extinction = 2 / 3.0**2 * ((2 * np.arange(1, len(a) + 1) + 1) * (a + b).real).sum()
    assert extinction == pytest.approx(miepython.efficiencies_mx(1.6 - 0.2j, 3.0)[0], rel=1e-6)


@pytest.mark.parametrize(
    ("cells", "material", "background", "radius", "bound"),
    [
        ((32, 32, 32), Material(2.5, 0.75 * OMEGA * EPSILON_0), VACUUM, 0.5, 0.025),
        ((16, 22, 28), Material(3.5, 0.01), LOSSY, 0.4, 0.03),
    ],
)
def test_a_lossy_sphere_under_oblique_light(cells, material, background, radius, bound):
    scene = scene_of(cells, [OBLIQUE], around(3), background)
    ours = physics_of(scene).linearise(ball(scene, material, radius)).predicted
    sphere = background.wavenumber(FREQUENCY), index(material, background), radius
    assert error(ours, sphere_field(*sphere, around(3), OBLIQUE.direction, OBLIQUE.polarization)) < bound


def test_a_far_dipole_lights_a_sphere_as_a_plane_wave_does():
    distance, k = 500.25, VACUUM.wavenumber(FREQUENCY)
    dipole = Dipole(tuple(-distance * np.array(OBLIQUE.direction)), OBLIQUE.polarization)
    scene = scene_of((8, 8, 8), [OBLIQUE, dipole], around(3, 10))
    wave, near = physics_of(scene).linearise(ball(scene, Material(2), 0.4)).predicted.reshape(2, -1)
    assert error(near, wave * 1j * OMEGA * MU_0 * np.exp(1j * k * distance) / (4 * np.pi * distance)) < 2e-3


@pytest.mark.parametrize("cells", [(64, 64), (56, 96)])
def test_an_off_centre_lossy_disc_in_a_lossy_background(cells):
    material, centre, points = Material(4, 0.02), np.array([0.12, -0.07]), around(2)
    direction, position = (0.6, 0.8), (-1.1, 0.4)
    scene = scene_of(cells, [PlaneWave(direction), LineSource(position)], points, LOSSY)
    wave, line = physics_of(scene).linearise(ball(scene, material, 0.3, centre)).predicted.reshape(2, -1)
    k = LOSSY.wavenumber(FREQUENCY)
    disc = k, index(material, LOSSY), 0.3, points - centre
    assert error(wave, np.exp(1j * k * centre @ direction) * te_disc_field(*disc, direction=direction)) < 0.02
    strength = -OMEGA * EPSILON_0 * LOSSY.complex_permittivity(FREQUENCY) / 4
    assert error(line, strength * te_disc_field(*disc, source=position - centre)) < 0.02


def test_the_field_in_a_small_sphere_is_the_electrostatic_one():
    scene = scene_of((25, 25, 25), [OBLIQUE], around(3, 1), half=0.005)
    fields = physics_of(scene).linearise(ball(scene, Material(4), 0.005)).fields()
    assert error(fields[0, 0, :, 12, 12, 12], np.array(OBLIQUE.polarization) * 3 / (4 + 2)) < 0.03


@pytest.mark.parametrize("subcells", [1, 2])
def test_the_total_magnetic_field_beside_a_disc(subcells):
    material, position = Material(3.5, 0.01), np.array([-1.1, 0.4])
    scene = scene_of((48, 48), [LineSource(tuple(position))], around(2, 1), LOSSY, subcells)
    fields = physics_of(scene).linearise(ball(scene, material, 0.3)).fields().ravel()
    outside = np.linalg.norm(scene.grid.points(), axis=1) > 0.35
    points, k = scene.grid.points()[outside], LOSSY.wavenumber(FREQUENCY)
    exact = special.hankel1(0, k * np.linalg.norm(points - position, axis=1))
    exact += te_disc_field(k, index(material, LOSSY), 0.3, points, source=position)
    assert (
        error(fields[outside], -OMEGA * EPSILON_0 * LOSSY.complex_permittivity(FREQUENCY) / 4 * exact) < 0.015
    )


@pytest.mark.parametrize("spacing", [(0.1, 0.3), (0.2, 0.1, 0.5)])
def test_the_lattice_greens_function_inverts_the_second_differences(spacing):
    axes = range(len(spacing))
    green = np.pad(lattice_green(spacing, [9 for _ in axes]), [(1, 0) for _ in axes], mode="reflect")
    laplacian = sum(
        (np.roll(green, 1, a) - 2 * green + np.roll(green, -1, a)) / spacing[a] ** 2 for a in axes
    )
    source = -laplacian[tuple(slice(1, -1) for _ in axes)].ravel()
    np.testing.assert_allclose(source, np.eye(1, source.size)[0], atol=1e-8)


def small_scene(dimensions, cells, **options):
    source = OBLIQUE if dimensions == 3 else PlaneWave((0.6, 0.8))
    return scene_of(cells[:dimensions], [source], around(dimensions, 5, radius=2), LOSSY, **options)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("cells", [(4, 3, 5), (1, 2, 1)])
def test_the_dense_solve_satisfies_the_equation(dimensions, cells):
    [operators] = physics_of(small_scene(dimensions, cells), "double").operators()
    contrast, *right = 0.3 * noise(4, operators.faces.size)
    fields = operators.factorise(SampleContrast(contrast))(np.array(right))
    assert error(fields - operators.domain(contrast * fields), right) < 1e-11


@pytest.mark.parametrize(("dimensions", "cells"), [(2, (90, 70)), (3, (60, 4, 56))])
@pytest.mark.parametrize(("precision", "bound"), [("single", 3e-6), ("double", 1e-13)])
def test_a_large_grid_radiates_without_its_dense_matrix(dimensions, cells, precision, bound):
    [operators] = physics_of(small_scene(dimensions, cells), precision).operators()
    sources = noise(2, operators.faces.size).astype(operators.dtype)
    table = operators.radiate(sources)
    assert "receivers" not in vars(operators)
    assert error(table, sources @ operators.receivers.T) < bound


@pytest.mark.parametrize(("dimensions", "cells"), [(2, (60, 50)), (3, (30, 4, 36))])
def test_condensed_receivers_are_the_receivers_on_an_orthonormal_basis(dimensions, cells):
    [operators] = physics_of(small_scene(dimensions, cells)).operators()
    matrix, condenser = operators.condensed_receivers(1e-4)
    rows = condenser.expand(matrix.dense())
    assert matrix.basis.shape[1] < operators.faces.size / 2
    assert error(rows, operators.receivers) < 1e-4
    assert error(condenser.condense(rows), matrix.dense()) < 1e-5


def test_rounding_on_a_fine_grid_is_not_taken_for_stagnation():
    scene = scene_of((192, 192), [PlaneWave((1, 0))], around(2))
    ours = physics_of(scene).linearise(ball(scene, Material(3), 0.5)).predicted
    assert error(ours, te_disc_field(2 * np.pi, np.sqrt(3), 0.5, around(2), direction=(1, 0))) < 0.005


@pytest.mark.parametrize(
    ("cells", "accuracy", "dtype"),
    [
        ((9, 9, 9), Accuracy(), np.complex128),
        ((9, 9, 9), Accuracy("single"), np.complex64),
        ((64, 64, 64), Accuracy(tolerance=1e-5), np.complex64),
        ((256, 256), Accuracy(tolerance=1e-5), np.complex128),
    ],
)
def test_the_precision_suits_the_grid_and_the_tolerance(cells, accuracy, dtype):
    scene = small_scene(len(cells), cells)
    assert geometry_of(scene).footprint(scene, accuracy).itemsize == np.dtype(dtype).itemsize


def test_the_shipped_sphere_agrees_with_the_mie_series(configs):
    data = emivert.forward(configs / "sphere.yaml", threads=1).data
    assert error(data.observed, sphere_field(2 * np.pi, np.sqrt(3), 0.5, data.survey.position[::3])) < 0.035


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_nearest_receivers_allowed_agree_with_a_finer_grid(dimensions):
    points = [(0.3 + 0.05 * (dimensions - 1) / 2, y, 0.013)[:dimensions] for y in np.linspace(-0.2, 0.2, 9)]
    wave = OBLIQUE if dimensions == 3 else PlaneWave((0.6, 0.8))
    scenes = [scene_of([12] * dimensions, [wave], points, subcells=n, half=0.3) for n in (1, 3)]
    ours, finer = (physics_of(s).linearise(Medium.uniform(Material(2), s.grid)).predicted for s in scenes)
    assert error(ours, finer) < 0.02


@pytest.mark.parametrize("dimensions", [2, 3])
def test_subcells_solve_the_same_medium_on_a_finer_grid(dimensions):
    coarse, fine = small_scene(dimensions, (3, 4, 2), subcells=2), small_scene(dimensions, (6, 8, 4))
    values = 2 + np.random.default_rng(0).random(coarse.grid.shape)
    repeated = np.kron(values, np.ones([2] * dimensions))
    ours = physics_of(coarse, "double").linearise(Medium(values, values / 100)).predicted
    assert (
        error(ours, physics_of(fine, "double").linearise(Medium(repeated, repeated / 100)).predicted) < 1e-9
    )


@pytest.mark.parametrize(
    ("x", "words"), [(0.1, "inside the grid"), (0.5, "on its face"), (0.54, "too near the grid")]
)
def test_antennas_in_or_against_the_grid_are_refused_by_name(x, words):
    scene = scene_of((10, 10, 10), [Dipole((0, x, 0), (1, 0, 0))], [(2, 0, 0), (x, 0, 0)])
    source, receiver = geometry_of(scene).mistakes(scene)
    assert (source.key, receiver.key) == ("illumination", "receivers")
    assert f"source at (0, {x}, 0) m" in source.message
    assert words in receiver.message
