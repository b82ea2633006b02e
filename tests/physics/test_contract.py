"""What every geometry must satisfy. Each one's independent reference is in its own test module."""

from dataclasses import replace

import numpy as np
import pytest

from emivert.model.dispersion import loss_scale
from emivert.model.medium import Medium
from emivert.physics.registry import GEOMETRIES, geometry
from tests.scenes import CASES

WITH_OPERATORS = [kind for kind in GEOMETRIES if geometry(kind).integral_equation]


@pytest.fixture(scope="module", params=GEOMETRIES)
def case(request):
    return CASES[request.param]


@pytest.fixture(scope="module")
def physics(case):
    return case.physics(subcells=2 if case.kind in WITH_OPERATORS else 1)


@pytest.fixture(scope="module")
def here(case, physics):
    return physics.linearise(case.truth)


@pytest.fixture
def change(case):
    return case.truth.stack() * np.random.default_rng(1).uniform(-1, 1, (2, case.scene.grid.size))


@pytest.fixture
def spectra(case):
    return case.spectra


@pytest.fixture
def residual(here):
    return np.random.default_rng(2).standard_normal((len(here.predicted), 2)) @ [1, 1j]


def moved(physics, here, change):
    return physics.linearise(Medium.unstack(here.medium.stack() + change, physics.scene.grid))


def assert_close(found, expected, tolerance):
    assert np.linalg.norm(found - expected) < tolerance * np.linalg.norm(expected)


def test_the_adjoint_passes_the_dot_test(here, change, residual, spectra):
    for derivative in (here, here.sensitivity(here)):
        forward = np.vdot(residual, derivative.apply(change, spectra)).real
        assert np.vdot(derivative.adjoint(residual, spectra), change) == pytest.approx(
            forward, rel=1e-10, abs=0
        )


def test_taylor_remainders_are_of_second_order_and_with_the_hessian_of_third(
    physics, here, change, residual, spectra
):
    slope, bend = here.apply(change, spectra), np.vdot(change, here.second_order(residual, spectra)(change))
    steps = np.array([0.02, 0.01])
    left = [moved(physics, here, h * change).predicted - here.predicted - h * slope for h in steps]
    second = np.linalg.norm(left, axis=1)
    third = np.abs((left @ residual.conj()).real - steps**2 * bend / 2)
    assert np.log2(second[0] / second[1]) == pytest.approx(2, abs=0.05)
    assert np.log2(third[0] / third[1]) > 2.8


def test_the_dense_jacobian_by_reciprocity_equals_the_one_by_field_solves(physics, here, change, spectra):
    product = np.zeros_like(here.predicted)
    for rows, block in here.sensitivity(here).blocks():
        product[rows] = block @ change[0] + 1j * loss_scale(physics.scene.survey.frequency[rows]) * (
            block @ change[1]
        )
    assert_close(product, here.apply(change, spectra), 1e-9)


def test_the_sensitivity_between_two_media_gives_their_difference_exactly(physics, here, change, spectra):
    there = moved(physics, here, change / 2)
    assert_close(there.sensitivity(here).apply(change / 2, spectra), there.predicted - here.predicted, 1e-9)


def test_the_order_of_rows_and_gaps_among_them_change_nothing(case):
    rows = np.random.default_rng(3).permutation(len(case.scene.survey))[:-5]
    shuffled = case.physics(survey=case.scene.survey.select(rows)).linearise(case.truth)
    assert_close(shuffled.predicted, case.physics().linearise(case.truth).predicted[rows], 1e-8)


@pytest.mark.parametrize("kind", WITH_OPERATORS)
def test_sources_and_receivers_can_change_places(kind):
    case = CASES[kind]
    count = len(case.scene.survey.sources)
    table = case.physics().linearise(case.truth).predicted.reshape(-1, count, count)
    assert_close(table.swapaxes(1, 2), table, 1e-8)


@pytest.mark.parametrize("kind", WITH_OPERATORS)
def test_subcells_solve_on_the_finer_grid(kind):
    case = CASES[kind]
    block = np.ones((2,) * len(case.scene.grid.axes))
    fine = Medium(np.kron(case.truth.permittivity, block), np.kron(case.truth.conductivity, block))
    expected = case.physics(grid=case.scene.grid.refined(2)).linearise(fine).predicted
    assert_close(case.physics(subcells=2).linearise(case.truth).predicted, expected, 1e-4)


@pytest.mark.parametrize("kind", WITH_OPERATORS)
def test_single_precision_agrees_with_double(kind):
    single, double = (CASES[kind].physics(p).linearise(CASES[kind].truth) for p in ("single", "double"))
    assert_close(single.predicted, double.predicted, 1e-4)


def test_the_lossless_limit_is_continuous(case):
    def predict(loss):
        if case.kind not in WITH_OPERATORS:  # A sounding needs a conductor: only its upper half is lossless.
            conductivity = np.where(np.arange(case.scene.grid.shape[-1]) < 6, loss, case.truth.conductivity)
            return case.physics().linearise(replace(case.truth, conductivity=conductivity)).predicted
        background = type(case.scene.background)(replace(case.scene.background.material, conductivity=loss))
        medium = Medium(case.truth.permittivity + 0.3, np.full(case.scene.grid.shape, loss))
        return case.physics(background=background).linearise(medium).predicted

    assert_close(predict(1e-30), predict(0.0), 1e-9)
    assert_close(predict(1e-13), predict(0.0), 1e-5)
