"""Stages are run by the driver, so each has its history and can be resumed."""

from dataclasses import replace

import numpy as np
import pytest

from emivert.inversion.driver import Inversion
from emivert.inversion.history import History
from emivert.inversion.settings import Settings
from tests.scenes import CASES, finish


def spiked(case):
    data = case.data()
    return replace(data, observed=data.observed * np.where(np.arange(len(data.error)) == 8, 3, 1))


PLANS = {
    "csi start": lambda case: case.problem(Settings("gauss_newton", start="csi", iterations=3)),
    "hopping": lambda case: case.problem(Settings("dbim", frequency_hopping=True, iterations=6)),
    "outliers": lambda case: case.problem(Settings("dbim", robust=True, iterations=6), spiked(case)),
}


@pytest.mark.parametrize("name", PLANS)
def test_a_run_resumes_to_the_same_answer_around_every_change_of_stage(name):
    case = CASES["tm2d"]
    whole = finish(Inversion(PLANS[name](case)))
    (changes,) = np.nonzero(np.diff(whole.history["stage"]))
    assert len(changes)
    for stop in {each + step for each in changes for step in (-1, 0, 1)}:
        first = Inversion(PLANS[name](case))
        while first.iteration < stop:
            first.step()
        history = History(problem := PLANS[name](case))
        history.restore(first.history.columns, first.history.iterates)
        resumed = finish(Inversion(problem, history, {k: np.copy(v) for k, v in first.state().items()}))
        np.testing.assert_allclose(resumed.history["rre"], whole.history["rre"], rtol=1e-8)
        np.testing.assert_allclose(
            resumed.best.medium.stack(), whole.best.medium.stack(), rtol=1e-8, atol=1e-12
        )
        np.testing.assert_equal(resumed.best.weight is None, whole.best.weight is None)
