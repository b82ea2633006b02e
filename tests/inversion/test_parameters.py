from dataclasses import replace

import numpy as np
import pytest

from emivert.inversion.parameters import ParameterMap
from emivert.inversion.settings import UNKNOWNS, Settings
from emivert.model.dispersion import Relaxation
from emivert.model.medium import Background, Material, Medium
from tests.scenes import CASES

LIQUID = Material(5, 0.1, ((Relaxation(1e-10), 30.0), (Relaxation(1e-11), 4.0)))
SCENE = replace(CASES["tm2d"].scene, background=Background(LIQUID))


@pytest.mark.parametrize("scale", [{}, {"log": True}, {"root": True}])
def test_the_slope_and_the_spectra_are_the_derivative_of_the_permittivity(scale):
    parameters = ParameterMap(SCENE, Settings(unknowns=UNKNOWNS, **scale))
    x, step = parameters.start, 1e-6 * np.random.default_rng(0).standard_normal(len(parameters.start))
    change = parameters.slope(x) * step.reshape(len(UNKNOWNS), -1)
    for index, frequency in enumerate(SCENE.survey.frequencies):
        ahead, behind = (parameters.medium(x + s).complex_permittivity(frequency) for s in (step, -step))
        np.testing.assert_allclose((ahead - behind) / 2, parameters.spectra[:, index] @ change, rtol=1e-6)
        np.testing.assert_allclose(parameters.permittivity(x + step, index), ahead)


def test_cells_outside_the_region_keep_the_prior_and_those_inside_their_bounds():
    region = SCENE.grid.points()[:, 0].reshape(SCENE.grid.shape) > 0
    prior = Medium.uniform(replace(LIQUID, permittivity=9), SCENE.grid)
    settings = Settings(unknowns=("permittivity",), bounds={"permittivity": (1, 7)})
    parameters = ParameterMap(replace(SCENE, region=region, prior=prior), settings)
    for x in parameters.start, parameters.start + 100:
        np.testing.assert_allclose(parameters.medium(x).permittivity, np.where(region, 7, 9))
    assert not parameters.slope(parameters.start)[0, ~region.ravel()].any()
