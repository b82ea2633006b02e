"""The parts of the linearised engine, each against the same thing worked out apart."""

from dataclasses import replace

import numpy as np
import pytest

from emivert.inversion.linearised import jacobian as jacobian_module
from emivert.inversion.linearised.adaptive import successor
from emivert.inversion.methods.dual import Dual
from emivert.inversion.methods.newton import GaussNewton, Newton
from emivert.inversion.settings import Regularization, Settings, Stop
from emivert.model.grid import Grid
from emivert.numerics.normal_equations import NormalEquations
from tests.scenes import CASES

PLANE, WELL, EARTH = (CASES[kind] for kind in ("tm2d", "axisymmetric", "layered1d"))


def first_step(case, regularizer, **settings):
    """The Jacobian by conductivity and the residual at the start, and dbim's change of conductivity."""
    given = Settings("dbim", ("conductivity",), 1, Stop(), bounds={}, regularizer=regularizer, **settings)
    start = case.scene.background.on(case.scene.grid)
    here = case.physics().linearise(start)
    cells = np.eye(case.scene.grid.size)
    jacobian = np.column_stack([here.apply(np.stack([0 * cell, cell]), case.spectra) for cell in cells])
    change = case.invert(given).history.iterates.models.conductivity[1] - start.conductivity
    return jacobian, case.data().observed - here.predicted, change.ravel()


def test_balanced_is_equations_11_to_14_of_xiong_zhao_and_nie():
    a, b, change = first_step(WELL, Regularization("balanced", weight=0.1, alpha=0.2))
    a_max = np.abs(a).max(axis=1)
    p, e = a / a_max[:, None], b / a_max
    gram = p.conj().T @ p
    p_max = np.abs(gram).max(axis=1)
    q_max = (gram.diagonal().real / p_max).max()
    penalty = np.diag(0.2 * q_max * p_max + gram.diagonal().real)
    np.testing.assert_allclose(
        change, np.linalg.solve(gram.real + 0.1 * penalty, (p.conj().T @ e).real), 1e-7
    )


@pytest.mark.parametrize("kind", ["tikhonov", "jacobian_diagonal", "roughness_l2"])
@pytest.mark.parametrize("weights", ["errors", "uniform", "relative"])
def test_a_step_solves_the_normal_equations(kind, weights):
    jacobian, residual, change = first_step(
        EARTH, Regularization(kind, weight=0.3), data_weights=weights, log=False
    )
    data = EARTH.data()
    w = (
        1
        / {"errors": data.error, "uniform": np.ones(len(residual)), "relative": np.abs(data.observed)}[
            weights
        ]
    )
    weighted = jacobian * w[:, None]
    normal = (weighted.conj().T @ weighted).real
    differences = np.diff(np.eye(len(normal)), axis=0)
    roughness = differences.T @ differences
    penalty = {
        "tikhonov": normal.diagonal().max() * np.eye(len(normal)),
        "jacobian_diagonal": np.diag(normal.diagonal()),
        "roughness_l2": roughness * normal.trace() / roughness.trace(),
    }[kind]
    expected = np.linalg.solve(normal + 0.3 * penalty, (weighted.conj().T @ (w * residual)).real)
    np.testing.assert_allclose(change, expected, 1e-7)


@pytest.mark.parametrize("kind", ["tikhonov", "roughness_l2"])
def test_the_three_forms_of_the_step_agree(kind, monkeypatch):
    steps = {}
    for form in ("model_space", "data_space", "matrix_free"):
        monkeypatch.setattr(jacobian_module, "form_for", lambda rows, columns, form=form: form)
        method = GaussNewton(PLANE.problem(Settings("gauss_newton", regularizer=Regularization(kind))), None)
        steps[form] = method.subproblem().solve(0.1)
    exact = steps["model_space"]
    assert np.linalg.norm(steps["data_space"] - exact) < 1e-6 * np.linalg.norm(exact)
    assert np.linalg.norm(steps["matrix_free"] - exact) < 0.05 * np.linalg.norm(exact)


@pytest.mark.parametrize("kind", ["tikhonov", "balanced", "roughness_l2", "roughness_l1"])
@pytest.mark.parametrize(("geometry", "gains"), [("well", None), ("section", None), ("section", "station")])
def test_a_band_takes_the_steps_of_the_dense_matrix(geometry, gains, kind):
    """Within bounds that hold some of the unknowns, and after a step, so that an l1 term is reweighted."""
    case = CASES[geometry]
    highest = 0.45 * case.truth.conductivity.max()
    settings = Settings(
        "gauss_newton", bounds={"conductivity": (0, highest)}, regularizer=Regularization(kind)
    )
    method = GaussNewton(case.problem(settings, replace(case.data(), gains=gains)), None)
    for _ in range(4):
        method.step()
    band, dense = method.jacobian(), method.jacobian()
    dense.matrix, dense.form, dense.row_maxima = band.matrix.toarray(), "model_space", band.row_maxima
    step = np.random.default_rng(0).normal(size=band.shape[1])
    change = (method.moved(-1e-6 * abs(step)).residual - method.current.residual) / 1e-6
    assert np.linalg.norm(band.apply(abs(step)) - change) < (0.1 if gains else 1e-3) * np.linalg.norm(change)
    steps = [method.subproblem_of(jacobian).solve(method.weight) for jacobian in (band, dense)]
    np.testing.assert_allclose(*steps, atol=1e-7 * np.abs(steps[1]).max())
    assert (method.current.x == method.parameters.upper).any()


@pytest.mark.parametrize("kind", ["well", "section"])
@pytest.mark.parametrize("schedule", ["discrepancy", "evidence", "gcv"])
def test_a_band_is_never_made_dense(kind, schedule, monkeypatch):
    monkeypatch.delattr(NormalEquations, "_model_space")
    settings = Settings(regularizer=Regularization(schedule=schedule))
    inversion = CASES[kind].invert(settings)
    assert 0.6 < inversion.history.columns["rms"][inversion.best.iteration] < 1.3


@pytest.mark.parametrize("gains", ["frequency", "antenna"])
def test_the_forms_of_the_jacobian_agree_with_gains(gains, monkeypatch):
    method = GaussNewton(PLANE.problem(Settings("gauss_newton"), replace(PLANE.data(), gains=gains)), None)
    method.current = method.evaluate(method.parameters.of(PLANE.truth), None)
    dense = method.jacobian()
    monkeypatch.setattr(jacobian_module, "form_for", lambda rows, columns: "matrix_free")
    free, random = method.jacobian(), np.random.default_rng(0)
    residual, step = (random.normal(size=size) for size in dense.shape)
    np.testing.assert_allclose(
        free.apply(step), dense.apply(step), atol=1e-3
    )  # The gains have a free factor.
    np.testing.assert_allclose(free.adjoint(residual), dense.adjoint(residual), atol=1e-3)


@pytest.mark.parametrize("kind", ["roughness_l2", "roughness_l1", "roughness_adaptive"])
def test_the_penalty_balances_the_misfit_at_the_answer(kind):
    settings = Settings("gauss_newton", bounds={}, regularizer=Regularization(kind, weight=0.1))
    method = GaussNewton(PLANE.problem(settings), None)
    assert method.penalty is None
    for _ in range(12):
        method.step()
    from_data = method.subproblem().descent(0)
    from_penalty = method.penalty @ (method.current.x - method.parameters.reference)
    assert np.linalg.norm(from_data - from_penalty) < 0.1 * np.linalg.norm(from_data)


@pytest.mark.parametrize("understated", [1.3, 2, 5])
def test_errors_that_are_too_small_leave_a_sounding_as_smooth_as_the_right_ones(understated):
    data = EARTH.data(noise=0.03)
    right, wrong = (
        np.log(EARTH.invert(Settings(), each).best.medium.conductivity)
        for each in (data, replace(data, error=data.error / understated))
    )
    assert np.linalg.norm(np.diff(wrong)) < 1.3 * np.linalg.norm(np.diff(right))


def test_the_form_follows_the_sizes():
    sizes = [(640, 144), (40, 4000), (2048, 32768)]
    assert [jacobian_module.form_for(*size) for size in sizes] == ["model_space", "data_space", "matrix_free"]


@pytest.mark.parametrize("scale", [{"log": True}, {"root": True}, {"log": False}], ids=str)
def test_newtons_model_of_the_misfit_has_a_third_order_remainder(scale):
    method = Newton(EARTH.problem(Settings("newton", **scale)), None)
    problem = method.subproblem()
    direction = np.random.default_rng(0).uniform(-1, 1, len(method.current.x))
    bend = direction @ method.second_order(problem.misfit.weights(problem.residual) * problem.residual)(
        direction
    )
    left = [
        problem.misfit.value(method.moved(h * direction).residual)
        - problem.value(h * direction, 0)
        + h**2 * bend
        for h in (0.02, 0.01)
    ]
    assert np.log2(left[0] / left[1]) == pytest.approx(3, abs=0.15)


def test_each_schedule_sets_the_weight_as_it_says():
    def run(**keys):
        return EARTH.invert(
            Settings("dbim", None, 4, Stop(), regularizer=Regularization(**keys))
        ).history.columns

    np.testing.assert_allclose(run(weight=0.2)["weight"][1:], 0.2)
    np.testing.assert_allclose(run(weight=0.2, cooling=0.5)["weight"][1:], [0.2, 0.1, 0.05, 0.025])
    history = run(weight=0.2, schedule="residual")
    np.testing.assert_allclose(history["weight"][1:], 0.2 * history["rre"][:-1])


@pytest.mark.parametrize("schedule", ["gcv", "evidence"])
def test_a_schedule_that_needs_no_errors_finds_the_noise_level(schedule):
    data = PLANE.data(noise=0.05)
    unknown = replace(data, error=np.zeros_like(data.error))
    settings = Settings(
        "gauss_newton", data_weights="relative", regularizer=Regularization(schedule=schedule)
    )
    rms = np.sqrt(
        np.mean(np.abs((PLANE.invert(settings, unknown).best.predicted - data.observed) / data.error) ** 2)
    )
    assert 0.7 < rms < 1.2


def test_discrepancy_fits_to_the_errors_and_no_further():
    inversion = PLANE.invert(Settings("gauss_newton"))
    assert inversion.history.columns["rms"][inversion.best.iteration] == pytest.approx(1, abs=0.03)


def test_the_l1_norm_ignores_outliers():
    data = PLANE.data()
    data.observed[::17] *= -3
    l1, l2 = (PLANE.invert(Settings("gauss_newton", data_norm=norm), data) for norm in ("l1", "l2"))
    assert l1.history.columns["mse"][l1.best.iteration] < min(
        0.03, l2.history.columns["mse"][l2.best.iteration] / 3
    )


@pytest.mark.parametrize("method", ["born", "dbim", "gradient", "newton", "levenberg_marquardt", "dual"])
def test_every_iterate_keeps_within_the_bounds_and_leaves_a_known_property_alone(method):
    settings = Settings(method, ("permittivity",), 6, bounds={"permittivity": (1.25, 1.4)})
    models = PLANE.invert(settings).history.iterates.models
    assert (models.permittivity.min(), models.permittivity.max()) == pytest.approx((1.25, 1.4), abs=1e-12)
    assert (models.conductivity == 1e-3).all()


@pytest.mark.parametrize("start", ["backpropagation", "constant"])
def test_a_start_from_the_data_fits_better_than_the_background(start):
    inversion = PLANE.invert(Settings("dbim", iterations=0, start=start))
    assert inversion.history.columns["rre"][0] < 0.7
    assert (np.ptp(inversion.best.medium.permittivity) < 1e-12) == (start == "constant")


def test_frequency_hopping_begins_with_the_lowest_frequency_alone():
    data = PLANE.data()
    spoiled = replace(data, observed=np.where(data.survey.frequency > 250e6, -data.observed, data.observed))
    settings = Settings("dbim", iterations=4, stop=Stop(), frequency_hopping=True)
    clean, other = (PLANE.invert(settings, d).history.iterates.models.permittivity for d in (data, spoiled))
    np.testing.assert_allclose(clean[:4], other[:4], 1e-9)
    assert not np.allclose(clean[4], other[4], 1e-3)


def test_the_multipliers_of_dual_ascend_within_their_ball():
    method = Dual(EARTH.problem(Settings("dual")), None)
    for _ in range(4):
        method.step()
        multipliers = method.state()["multipliers"]
        assert 0 < np.linalg.norm(multipliers) <= len(EARTH.scene.survey) / method.weight * (1 + 1e-12)
        assert multipliers @ method.current.residual > 0


def test_the_image_tells_which_regularizer_to_finish_with():
    grid = Grid.even({"x": (-1, 1), "y": (-1, 1)}, (64, 64))
    x, y = grid.points().T
    box, disc = 1.0 * (np.maximum(abs(x), abs(y)) < 0.5), np.clip(16 * (0.5 - np.hypot(x, y)), 0, 1)
    bump = np.exp(-6 * (x**2 + y**2))
    wavenumber = np.hypot(*np.meshgrid(*[np.fft.fftfreq(64, 1 / 64)] * 2))

    def band_limited(image):
        return np.fft.ifft2(np.fft.fft2(image.reshape(64, 64)) * (wavenumber < 6)).real.ravel()

    assert successor(grid, box, band_limited(box)) == "roughness_l1"
    assert successor(grid, disc, band_limited(disc)) is None
    assert successor(grid, np.round(40 * bump) / 40, band_limited(bump)) == "roughness_l2"
