"""The Jacobian with a borehole and zones, which the common suite does not reach, and its band."""

import numpy as np
import pytest

from emivert.model.medium import Borehole, Material
from emivert.model.sonde import PRESETS
from emivert.physics.well.log import Well
from tests.logs import ARRAYS, INCH, array, rock, scene_of


def changed_by(sensitivity, well, change):
    spectra = rock(1.0).spectra(well.scene.survey.frequencies)[1:]
    return sensitivity.apply(change.reshape(1, -1), spectra)


@pytest.mark.parametrize("radius", [0.0, 0.04])
def test_the_sensitivity_between_two_invaded_formations_gives_their_difference(radius):
    sondes = [array("A", 15, 11, radius=radius), array("B", 39, 27, 4e5, radius)]
    edges = [-np.inf, -0.5, 0.1905, 0.3, 1.4, np.inf]  # One is on a coil, and one row holds a whole sonde.
    well = Well(
        scene_of(sondes, [0, 0.35, 0.8], edges, (0.1, 0.3, 0.6, np.inf), Borehole(0.1, Material(1, 2)))
    )
    first, second = 10 ** np.random.default_rng(0).uniform(-2, 0, (2, 3, 5))
    here, there = well.linearise(rock(first)), well.linearise(rock(second))
    found = changed_by(there.sensitivity(here), well, second - first)
    np.testing.assert_allclose(found, there.predicted - here.predicted, rtol=1e-6)
    ahead, behind = (well.linearise(rock(first * (1 + h * second))).predicted for h in (0.01, -0.01))
    np.testing.assert_allclose(changed_by(here, well, first * second), (ahead - behind) / 0.02, rtol=1e-4)


@pytest.mark.parametrize("radii", [(0, np.inf), (0, 0.4, np.inf)])
def test_the_band_leaves_out_little_even_in_resistive_rock(radii):
    well = Well(scene_of(ARRAYS, [0.0], np.linspace(-40, 40, 161), radii))
    conductivity = np.full(well.scene.grid.shape, 1e-4)
    here = well.linearise(rock(conductivity))
    assert np.all(np.abs(changed_by(here, well, conductivity).real / here.predicted.real - 1) < 0.08)


@pytest.mark.parametrize(("conductivity", "inches"), [(1e-4, 64), (1.0, 42)])
def test_half_of_the_6ff40s_response_lies_within_its_median_radius(conductivity, inches):
    well = Well(scene_of([PRESETS["6FF40"]], [0.0], [-np.inf, np.inf], (0, inches * INCH, np.inf)))
    here = well.linearise(rock([[conductivity]] * 2))
    inner, outer = (changed_by(here, well, zone)[0].real for zone in np.eye(2))
    assert inner / (inner + outer) == pytest.approx(0.5, abs=0.01)


def test_the_jacobian_grows_in_proportion_to_the_log():
    def entries(metres):
        well = Well(scene_of(ARRAYS, np.arange(0, metres, 0.5), np.arange(-15, metres + 15, 0.5)))
        here = well.linearise(rock(np.full(well.scene.grid.shape, 0.1)))
        return sum(block.nnz for _, block in here.sensitivity(here).blocks())

    assert entries(200) == 10 * entries(20)
