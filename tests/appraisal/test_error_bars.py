from dataclasses import replace

import numpy as np
import pytest
import scipy

import emivert
from benchmarks import error_bars as error_bars_benchmark
from emivert.appraisal import error_bars
from emivert.appraisal.answer import Answer
from emivert.appraisal.error_bars import appraise
from emivert.inversion.settings import Regularization, Settings
from emivert.model.appraisal import Appraisal
from emivert.numerics.band_inverse import BandInverse, band_of
from tests.cli.running import DISC
from tests.scenes import CASES


def answer_of(case, data=None):
    settings = Settings("gauss_newton", unknowns=("conductivity",), log=False, root=False)
    problem = case.problem(replace(settings, regularizer=Regularization(weight=1)), data)
    return Answer(problem, problem.physics.linearise(case.truth), 0)


def information_of(case, data):
    """2 Re Jᴴ J / error², by finite differences in σ. A real datum brings half as much."""
    physics, columns = case.physics(), []
    for change in 1e-7 * np.eye(case.scene.grid.size).reshape(-1, *case.scene.grid.shape):
        ends = (
            replace(case.truth, conductivity=case.truth.conductivity + each) for each in (change, -change)
        )
        columns.append(np.subtract(*(physics.linearise(each).predicted for each in ends)) / 2e-7 / data.error)
    jacobian = np.array(columns).T
    return 2 * (jacobian.conj().T @ jacobian).real


@pytest.mark.parametrize("kind", CASES)
def test_the_diagonals_are_those_of_the_textbook_posterior(kind):
    case = CASES[kind]
    data = replace(case.data(), observed=case.data(noise=0).observed)
    answer, information = answer_of(case, data), information_of(case, data)
    unit = answer.problem.parameters.slope(answer.x)[0, 0]
    weight = 0.1 * information.diagonal().mean()
    found = appraise(answer, scipy.sparse.eye_array(len(information)).tocsr() * weight * unit**2 / 2)
    covariance = np.linalg.inv(information + weight * np.eye(len(information)))
    np.testing.assert_allclose(found.std["conductivity"].ravel(), np.sqrt(covariance.diagonal()), rtol=0.01)
    np.testing.assert_allclose(found.resolution.ravel(), np.diag(covariance @ information), atol=0.01)
    sensitivity = np.sqrt(information.diagonal() / information.diagonal().max())
    np.testing.assert_allclose(found.sensitivity.ravel(), sensitivity, atol=1e-3)


@pytest.mark.parametrize("name", ["layered1d", "section"])
def test_the_truth_lies_within_the_bars_of_a_smooth_model(name):
    spec = error_bars_benchmark.CASES[name]
    errors = error_bars_benchmark.errors_in_deviations(emivert.invert(spec))
    assert np.mean(np.abs(errors) < 2) > 0.8
    assert np.sqrt(np.mean(errors**2)) > 0.2


def test_probes_agree_with_the_whole_jacobian(monkeypatch):
    grid = DISC["geometry"] | {"cells": [24, 24]}
    rings = {
        "illumination": {"kind": "plane_wave", "count": 12},
        "receivers": {"circle": {"radius": 1, "count": 24}},
    }
    spec = DISC | rings | {"geometry": grid, "solver": {"method": "csi", "iterations": 30}}
    probed = emivert.invert(spec).appraisal
    monkeypatch.setattr(error_bars, "PROBES", 2048)
    whole = emivert.invert(spec).appraisal
    assert not np.array_equal(probed.resolution, whole.resolution)
    np.testing.assert_allclose(probed.sensitivity, whole.sensitivity, atol=1e-4)
    np.testing.assert_allclose(probed.std["permittivity"], whole.std["permittivity"], rtol=0.15)
    assert probed.resolution.sum() == pytest.approx(whole.resolution.sum(), rel=0.1)


def test_known_cells_have_no_error_bars_and_the_appraisal_can_be_left_out():
    region = [{"shape": "disc", "center": [0, 0], "radius": 0.2}]
    result = emivert.invert(DISC | {"geometry": DISC["geometry"] | {"region": region}})
    for values in result.appraisal.resolution, result.appraisal.sensitivity, *result.appraisal.std.values():
        np.testing.assert_array_equal(values > 0, result.region)
    assert emivert.invert(DISC | {"output": {"appraisal": False}}).appraisal is None


def test_the_depth_of_investigation_leaves_half_a_number_below_it():
    resolution = np.array([[1, 1, 0.5, 0.25, 0.25], [1, 0.5, 0, 0, 0]])
    depths = Appraisal(resolution, resolution, {}).depth_of_investigation(np.arange(6.0) * 10)
    np.testing.assert_allclose(depths, [30, 10])


@pytest.mark.parametrize("width", [1, 5, 40])
def test_the_inverse_of_a_band(width):
    random, size = np.random.default_rng(0), 150
    factor = np.triu(np.tril(random.normal(size=(size, size))), -width) + 10 * np.eye(size)
    matrix, order = factor @ factor.T, np.arange(size)
    inverse = BandInverse(band_of(matrix, order))
    np.testing.assert_allclose(inverse.apply(matrix), np.eye(size), atol=1e-10)
    np.testing.assert_allclose(inverse.band(), band_of(np.linalg.inv(matrix), order)[: width + 1], atol=1e-12)
