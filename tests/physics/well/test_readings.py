"""A log against empymod, closed forms and finite volumes."""

from dataclasses import replace

import numpy as np
import pytest

from emivert.model.constants import MU_0
from emivert.model.errors import ComputationError
from emivert.model.medium import Borehole, Material
from emivert.model.sonde import PRESETS
from emivert.physics.well.log import Well
from tests.logs import ARRAYS, INCH, array, reference_beds, reference_log, rock, scene_of
from tests.physics.well.references import by_finite_volumes, rings_of

EVERYWHERE = [-np.inf, np.inf]


def readings(scene, medium):
    return Well(scene).linearise(medium).predicted


def test_beds_agree_with_empymod_in_r_and_in_x():
    (depths, expected), (edges, resistivity) = reference_log(), reference_beds()
    found = readings(scene_of([*ARRAYS, array("C40", 40)], depths, edges), rock(1 / resistivity))
    np.testing.assert_allclose(found.view(float), expected.ravel().view(float), rtol=1e-4)


def test_mode_matching_agrees_with_empymod_where_the_zones_of_a_bed_are_alike():
    (depths, expected), (edges, resistivity) = reference_log(), reference_beds()
    scene = scene_of(ARRAYS, depths, edges, radii=(0, 0.1, 0.4, np.inf))
    np.testing.assert_allclose(readings(scene, rock([1 / resistivity] * 3)), expected[:3].ravel(), rtol=5e-4)


@pytest.mark.parametrize("radii", [(0, np.inf), (0, 0.3, np.inf)])
@pytest.mark.parametrize(
    ("frequency", "material"),
    [(2e4, Material(1, 1e-4)), (2e4, Material(1, 5)), (2e6, Material(30, 1e-3)), (2e6, Material(10, 1))],
)
def test_a_uniform_formation_reads_as_the_closed_form(frequency, material, radii):
    def field(k):
        return (1 - 1j * k * spacing) * np.exp(1j * k * spacing)

    spacing, scene = 40 * INCH, scene_of([array("C40", 40, frequency=frequency)], [0.3], [0, 1, 2], radii)
    secondary = field(material.wavenumber(frequency)) - field(Material().wavenumber(frequency))
    medium = rock(np.full(scene.grid.shape, material.conductivity), material.permittivity)
    expected = -2j * secondary / (2 * np.pi * frequency * MU_0 * spacing**2)
    assert readings(scene, medium)[0] == pytest.approx(expected, rel=1e-3)


def test_wide_zones_follow_a_wave_in_water_at_the_highest_frequency():
    sondes = [array("C40", 40, frequency=11e6)]
    beds, zones = (scene_of(sondes, [0.0], EVERYWHERE, radii) for radii in [(0, np.inf), (0, 2, 8, np.inf)])
    found = readings(zones, rock([[1e-4]] * 3, 80.0))
    np.testing.assert_allclose(found, readings(beds, rock([1e-4], 80.0)), rtol=5e-3)


def test_the_6ff40_has_its_published_skin_effect():
    (found,) = readings(scene_of([PRESETS["6FF40"]], [0.0], EVERYWHERE), rock([1.0]))
    assert found.real == pytest.approx(0.725, abs=5e-4)
    assert found == pytest.approx(PRESETS["6FF40"].uniform_reading(np.array(1.0)), rel=1e-5)


@pytest.mark.parametrize(
    ("sonde", "mud"),
    [(ARRAYS[0], 1.0), (ARRAYS[2], 5.0), (array("P", 28, frequency=2e6), 0.05), (ARRAYS[1], None)],
)
def test_a_borehole_and_invaded_beds_agree_with_finite_volumes(sonde, mud):
    sonde, depths = replace(sonde, radius=0.04), [-0.6, 0.1, 0.9]
    edges, conductivity = [-np.inf, -0.3, 0.5, np.inf], np.array([[0.4, 0.1, 1.0], [0.4, 0.02, 0.2]])
    radii = [0.1, 0.4, np.inf] if mud else [0, np.inf]
    conductivity, hole = conductivity[: len(radii) - 1], Borehole(0.1, Material(1, mud)) if mud else None
    scene, medium = scene_of([sonde], depths, edges, radii, hole), rock(conductivity)
    expected = by_finite_volumes(sonde, depths, rings_of(scene, medium), 0.025)
    np.testing.assert_allclose(readings(scene, medium), expected, rtol=1e-3)


def test_point_dipoles_in_a_borehole_are_the_limit_of_small_coils():
    def log(radius):
        sondes, hole = [replace(sonde, radius=radius) for sonde in ARRAYS], Borehole(0.1, Material(1, 2))
        return readings(scene_of(sondes, [0.0, 0.4], [-1, 0.2, 1], (0.1, np.inf), hole), rock([0.1, 0.5]))

    np.testing.assert_allclose(log(0.0), log(1e-3), rtol=1e-4)


def test_a_conductivity_beyond_all_size_fails_with_its_cause():
    for radii in (0, np.inf), (0, 0.3, np.inf):
        scene = scene_of(ARRAYS, [0.0], [0, 1, 2], radii)
        with pytest.raises(ComputationError, match="beyond all physical size"):
            readings(scene, rock(np.full(scene.grid.shape, 1e308)))
