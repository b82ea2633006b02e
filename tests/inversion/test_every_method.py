"""Every method and regularizer runs on every geometry that it supports, and lowers the model error."""

from itertools import combinations

import numpy as np
import pytest

from emivert.inversion.registry import ADDITIVE, METHODS, SCHEDULES
from emivert.inversion.settings import Regularization, Settings, Stop
from emivert.physics.registry import geometry
from emivert.spec.conflicts import conflicts
from tests.scenes import CASES

PAIRS = [(kind, name) for kind in CASES for name in METHODS if not conflicts(Settings(name), geometry(kind))]


def assert_improves(inversion, share=0.8):
    history, answer = inversion.history.columns, inversion.best.iteration
    assert not inversion.failed
    assert history["mse"][answer] < share * history["mse"][0]
    assert history["rre"][answer] < 0.5 * history["rre"][0]


@pytest.mark.parametrize(("kind", "method"), [*PAIRS, *((kind, None) for kind in CASES)])
def test_a_method_lowers_the_model_error(kind, method):
    iterations = {None: 100, "csi": 100, "contraction": 100, "gradient": 20}.get(method, 10)
    assert_improves(CASES[kind].invert(Settings(method, iterations=iterations, start="background")))


@pytest.mark.parametrize("kind", CASES)
@pytest.mark.parametrize("acts_on", ["model", "step"])
@pytest.mark.parametrize("regularizer", ADDITIVE)
def test_a_regularizer_lowers_the_model_error(kind, regularizer, acts_on):
    settings = Settings("gauss_newton", iterations=5, regularizer=Regularization(regularizer, acts_on))
    assert_improves(CASES[kind].invert(settings), 0.9)


@pytest.mark.parametrize("kind", ["tm2d", "layered1d"])
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_a_schedule_lowers_the_model_error(kind, schedule):
    assert_improves(
        CASES[kind].invert(Settings("gauss_newton", regularizer=Regularization(schedule=schedule)))
    )


def test_no_method_is_an_alias_of_another():
    case, damping = CASES["tm2d"], Regularization("tikhonov", weight=0.05)
    models = {}
    for name in (name for name, entry in METHODS.items() if entry.is_linearised):
        settings = Settings(name, iterations=3, stop=Stop(), regularizer=damping)
        models[name] = case.invert(settings).history.iterates.models.permittivity[-1]
    # With a regularizer on the step, and no step too long, dbim is by definition gauss_newton.
    same = {frozenset(pair) for pair in combinations(models, 2) if np.allclose(*map(models.get, pair), 1e-6)}
    assert same <= {frozenset({"dbim", "gauss_newton"})}
