"""Stopping, the answer that is kept, and the iterates."""

import numpy as np
import pytest

from emivert.inversion.driver import Inversion
from emivert.inversion.history import History
from emivert.inversion.settings import Regularization, Settings, Stop
from emivert.model.errors import ComputationError
from emivert.model.survey import Data
from tests.scenes import CASES, finish

EARTH = CASES["layered1d"]
UNDAMPED = Regularization("tikhonov", weight=1e-2, cooling=0.01)


@pytest.mark.parametrize(("name", "threshold"), [("rms", 5.0), ("rre", 0.05), ("misfit", 1e-3)])
def test_a_threshold_stops_the_run_as_soon_as_it_is_met(name, threshold):
    inversion = EARTH.invert(Settings("dbim", stop=Stop(**{name: threshold})))
    assert inversion.history.columns[name][-1] <= threshold < inversion.history.columns[name][-2]
    assert name in inversion.stop_reason


def test_an_empty_stop_runs_every_iteration():
    assert EARTH.invert(Settings("gauss_newton", iterations=25, stop=Stop())).iteration == 25


def test_a_rising_misfit_stops_the_run_and_the_best_iterate_is_the_answer(caplog):
    inversion = EARTH.invert(Settings("dbim", stop=Stop(rising=2), regularizer=UNDAMPED))
    best = int(np.argmin(inversion.history.columns["rms"]))
    assert (inversion.best.iteration, inversion.iteration) == (best, best + 2)
    np.testing.assert_array_equal(
        inversion.best.medium.conductivity, inversion.history.iterates.models.conductivity[best]
    )
    assert "misfit rose" in inversion.stop_reason
    assert f"after iteration {best}" in caplog.text


@pytest.mark.parametrize("fault", ["raises", "not finite"])
def test_a_failed_solve_ends_the_run_with_its_best_iterate(fault):
    problem = EARTH.problem(Settings("dbim"))
    inversion = Inversion(problem)
    inversion.step()
    linearise = problem.physics.linearise

    def broken(medium, *others):
        if fault == "raises":
            raise ComputationError("the field solve stagnated")
        fields = linearise(medium, *others)
        fields.predicted[0] = np.nan
        return fields

    problem.physics.linearise = broken
    finish(inversion)
    assert inversion.failed
    assert inversion.stop_reason.startswith("iteration 2 failed")
    assert inversion.best.iteration == 1
    assert np.isfinite(inversion.best.predicted).all()


def test_about_a_hundred_iterates_are_kept_with_the_first_and_last():
    problem = EARTH.problem(Settings("gradient", iterations=251, stop=Stop()))
    assert finish(Inversion(problem)).history.iterates.iteration.tolist() == [*range(0, 251, 4), 251]
    assert finish(
        Inversion(problem, History(problem, keep_every=100))
    ).history.iterates.iteration.tolist() == [0, 100, 200, 251]


def test_the_truth_changes_nothing_but_the_history():
    problem = EARTH.problem(Settings())
    blind, told = finish(Inversion(problem)), finish(Inversion(problem, History(problem, EARTH.truth)))
    np.testing.assert_array_equal(blind.best.medium.conductivity, told.best.medium.conductivity)
    assert told.history.columns.keys() - blind.history.columns.keys() == {
        "mse",
        "mse_permittivity",
        "mse_conductivity",
        "model_error",
        "contrast_error",
    }


@pytest.mark.parametrize(
    "method", [None, "born", "dbim", "gradient", "newton", "levenberg_marquardt", "dual"]
)
def test_data_that_hold_no_scattered_field_give_the_background(method):
    case = CASES["tm2d"]
    nothing = np.zeros(len(case.scene.survey))
    inversion = case.invert(Settings(method), Data(case.scene.survey, nothing + 0j, nothing))
    assert not inversion.failed
    np.testing.assert_allclose(inversion.best.medium.permittivity, 1.2)


def test_a_run_that_ends_before_it_has_used_all_data_says_so(caplog):
    EARTH.invert(Settings("dbim", iterations=2, frequency_hopping=True))
    assert "before frequency hopping" in caplog.text
