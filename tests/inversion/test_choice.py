"""The defaults, and the combinations that are refused."""

from dataclasses import replace

import numpy as np
import pytest

from emivert.inversion.choice import choose
from emivert.inversion.registry import METHODS, REGULARIZERS
from emivert.inversion.settings import Regularization, Settings, Stop
from emivert.model.errors import InputError
from emivert.model.medium import Background
from emivert.model.survey import Data
from emivert.physics.registry import geometry
from emivert.spec.conflicts import conflicts, require_feasible
from tests.scenes import CASES


def chosen(kind, given=None, error=1.0, **changes):
    scene = replace(CASES[kind].scene, **changes)
    rows = np.ones(len(scene.survey))
    data = Data(scene.survey, rows + 0j, error * rows)
    settings = choose(given or Settings(), geometry(kind), scene, data)
    require_feasible(settings, scene, data)
    return settings


@pytest.mark.parametrize("error", [0.0, 1.0])
@pytest.mark.parametrize("kind", CASES)
def test_chosen_settings_are_valid_and_are_chosen_again(kind, error):
    for method in (None, *(name for name in METHODS if not conflicts(Settings(name), geometry(kind)))):
        settings = chosen(kind, Settings(method), error)
        assert conflicts(settings, geometry(kind)) == []
        assert chosen(kind, settings, error) == settings


@pytest.mark.parametrize("error", [0.0, 1.0])
@pytest.mark.parametrize("kind", CASES)
def test_stating_any_one_default_changes_nothing(kind, error):
    settings = chosen(kind, error=error)
    stated = [Settings(**{key: value}) for key, value in vars(settings).items() if key != "method"]
    stated += [Settings(regularizer=Regularization(**{k: v})) for k, v in vars(settings.regularizer).items()]
    for given in stated:
        assert chosen(kind, given, error) == settings


@pytest.mark.parametrize(
    "given",
    [
        *(Settings(**{key: True}) for key in ("log", "root")),
        *(Settings(data_weights=name) for name in ("relative", "row_max", "uniform")),
        Settings(data_norm="l1"),
        Settings(start="csi"),
        Settings(regularizer=Regularization(weight=1.0)),
        *(Settings(regularizer=Regularization(kind)) for kind in REGULARIZERS),
    ],
)
def test_auto_leaves_csi_only_for_a_key_that_csi_refuses(given):
    is_refused = conflicts(replace(given, method="csi"), geometry("te2d"))
    assert chosen("te2d", given, error=0.0).method == ("gauss_newton" if is_refused else "csi")


def test_auto_solves_for_what_the_physics_can_see():
    assert chosen("tm2d").unknowns == ("permittivity", "conductivity")
    assert (chosen("axisymmetric").unknowns, chosen("axisymmetric").root) == (("conductivity",), True)
    assert (chosen("layered1d").unknowns, chosen("layered1d").log) == (("conductivity",), True)
    assert chosen("axisymmetric", background=Background()).unknowns == ("conductivity",)


def test_auto_takes_csi_where_a_jacobian_would_cost_too_much():
    assert chosen("tm2d").method == "gauss_newton"
    assert chosen("tm2d", grid=CASES["tm2d"].scene.grid.refined(100)).method == "csi"


@pytest.mark.parametrize(("kind", "method"), [("multiplicative_tv", "csi"), ("balanced", "gauss_newton")])
def test_auto_suits_the_method_to_a_given_regularizer(kind, method):
    assert chosen("tm2d", Settings(regularizer=Regularization(kind))).method == method


@pytest.mark.parametrize(
    ("settings", "key", "advice"),
    [
        (
            Settings("csi", regularizer=Regularization("tikhonov")),
            "regularizer.kind",
            "multiplicative_tv or none",
        ),
        (
            Settings("dbim", regularizer=Regularization("multiplicative_tv")),
            "regularizer.kind",
            "goes with csi",
        ),
        (Settings("csi", regularizer=Regularization(weight=1.0)), "regularizer.weight", "no effect"),
        (Settings("csi", log=True), "solver.log", "gauss_newton"),
        (Settings("csi", start="csi"), "solver.start", "backpropagation"),
        (Settings("gradient", regularizer=Regularization(weight=1.0)), "regularizer.weight", "tikhonov"),
        (
            Settings("levenberg_marquardt", regularizer=Regularization(acts_on="model")),
            "regularizer.acts_on",
            "step",
        ),
        (Settings("dual", regularizer=Regularization(schedule="gcv")), "regularizer.schedule", "cooling"),
        (Settings(regularizer=Regularization("tikhonov", alpha=0.1)), "regularizer.alpha", "balanced"),
        (
            Settings(regularizer=Regularization(schedule="gcv", cooling=0.5)),
            "regularizer.cooling",
            "schedule: cooling",
        ),
        (
            Settings(data_weights="errors", regularizer=Regularization("balanced")),
            "solver.data_weights",
            "row_max",
        ),
        (Settings(log=True, root=True), "solver.root", "not both"),
    ],
)
def test_a_meaningless_combination_is_refused_with_one_that_works(settings, key, advice):
    (mistake,) = conflicts(settings, geometry("tm2d"))
    assert mistake.key == key
    assert advice in mistake.message


def test_csi_is_refused_for_a_sounding():
    (mistake,) = conflicts(Settings("csi"), geometry("layered1d"))
    assert "gauss_newton" in mistake.message


@pytest.mark.parametrize(
    "settings",
    [
        Settings(data_weights="errors"),
        Settings(stop=Stop(rms=1)),
        Settings(regularizer=Regularization(schedule="discrepancy")),
    ],
)
def test_what_needs_errors_is_refused_without_them(settings):
    with pytest.raises(InputError, match="error_floor"):
        chosen("tm2d", settings, error=0.0)


def test_auto_takes_csi_where_the_grid_errs_more_than_the_data():
    assert [chosen("te2d", error=error).method for error in (0.0, 0.01, 0.5)] == [
        "csi",
        "csi",
        "gauss_newton",
    ]


def test_a_bound_on_one_unknown_leaves_the_other_its_own():
    assert chosen("tm2d", Settings(bounds={"permittivity": (1, 5)})).bounds["conductivity"] == (0, None)
    assert chosen("tm2d", Settings(bounds={})).bounds == {}


def test_a_bound_that_a_known_property_breaks_is_refused():
    with pytest.raises(InputError, match="not solved for"):
        chosen("layered1d", Settings(bounds={"permittivity": (2, None)}))


def test_the_logarithm_of_zero_is_refused():
    with pytest.raises(InputError, match="conductivity starts at 0"):
        chosen("tm2d", Settings(log=True), background=Background())
