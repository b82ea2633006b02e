"""The contraction method, and the restarts that use it. test_csi.py has what it shares with CSI."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

import emivert
from benchmarks.strong import plain_disc
from emivert.inversion.csi import contraction
from emivert.inversion.driver import Inversion
from emivert.inversion.history import History
from emivert.inversion.restarts import Candidate, other_starts
from emivert.inversion.settings import Settings, Stop
from emivert.inversion.stages import contrast_source_start
from emivert.model.grid import Grid
from emivert.model.medium import Background, Material
from emivert.physics.contracted import Band, Contracted
from emivert.physics.registry import geometry
from emivert.spec.conflicts import conflicts
from tests.scenes import CASES, finish

PLANE = CASES["tm2d"]


def strong_disc(**solver):
    spec = plain_disc(2.2)
    spec["geometry"]["cells"], spec["illumination"]["count"] = [24, 24], 10
    return spec | {"solver": solver, "noise": {"relative": 0.1}, "output": {"appraisal": False}}


def answer_error(result):
    return result.history["contrast_error"][result.model_iteration]


@pytest.mark.parametrize("kind", ["tm2d", "axisymmetric"])
def test_the_contracted_equation_has_the_plain_one_s_solution(kind):
    case = CASES[kind]
    plain = case.physics().operators()[0]
    contracted = Contracted(plain, 6.0, 2.0, plain.background)
    permittivity = case.truth.complex_permittivity(plain.acquisition.frequency)
    first, second = (
        each.contrast(permittivity) * each.factorise(each.full_contrast(permittivity))(each.incident)
        for each in (plain, contracted)
    )
    np.testing.assert_allclose(second, first, atol=1e-10 * np.abs(first).max())


@pytest.mark.parametrize("kind", ["tm2d", "te2d"])
def test_the_derivatives_of_the_contracted_contrast(kind):
    plain = CASES[kind].physics().operators()[0]
    equations = Contracted(plain, 6.0, 2.0, plain.background)
    middle, step = equations.background + 0.7 + 0.2j, 1e-4
    below, at, above = (equations.contrast(middle + change) for change in (-step, 0, step))
    np.testing.assert_allclose(
        equations.contrast_slope(middle - step, middle + step), (above - below) / 2 / step
    )
    np.testing.assert_allclose(equations.contrast_curvature(middle), (above - 2 * at + below) / step**2, 1e-5)


@pytest.mark.parametrize("kind", ["tm2d", "te2d", "vector3d", "axisymmetric"])
def test_a_band_keeps_the_long_waves_of_each_component(kind):
    operators = CASES[kind].physics().operators()[0]
    band = Band(operators, [1] * len(operators.lattices[0]))
    for periods, kept in (1, 1), (2, 0):
        turns = (np.indices(shape)[0].ravel() / shape[0] for shape in operators.lattices)
        wave = np.exp(2j * np.pi * periods * np.concatenate(list(turns)))[None]
        assert wave.shape[1] == operators.incident.shape[1]
        np.testing.assert_allclose(band.expand(band.condense(wave)), kept * wave, atol=1e-12)


def test_it_keeps_clear_of_the_pole_in_a_known_void_and_finds_an_unknown_one():
    scene = replace(PLANE.scene, background=Background(Material(2, 0)))
    ground = scene.known
    # A contrast of -1/2 is the pole at β = 2.
    prior = replace(ground, permittivity=np.where(np.arange(7)[:, None] == 6, 1.0, ground.permittivity))
    truth = replace(
        prior, permittivity=prior.permittivity - (PLANE.truth.permittivity - 1.2).clip(min=0.1) + 0.1
    )
    case = replace(PLANE, scene=replace(scene, prior=prior), truth=truth)
    errors = case.invert(Settings("contraction")).history["contrast_error"]
    assert np.isfinite(errors).all()
    assert errors[-1] < 0.5 * errors[0]


@pytest.mark.parametrize("given", [Settings("contraction"), Settings(restarts=True)])
def test_a_sounding_is_refused(given):
    (mistake,) = conflicts(given, geometry("layered1d"))
    assert "contraction" in mistake.message
    assert "layered1d" in mistake.message


def test_auto_leaves_a_minimum_that_traps_csi():
    trapped = emivert.invert(strong_disc(method="csi"), threads=1)
    assert trapped.verdict == "unfitted"
    assert answer_error(trapped) > 0.9

    result = emivert.invert(strong_disc() | {"regularizer": {"kind": "multiplicative_tv"}}, threads=1)
    assert result.verdict == "fitted"
    assert answer_error(result) < 0.2
    assert yaml.safe_load(result.spec)["solver"]["restarts"] is True


def test_a_run_that_fits_has_no_restart_and_no_further_solve():
    problem, solved = PLANE.problem(Settings("csi", restarts=True)), []
    linearise = problem.physics.linearise
    problem.physics.linearise = lambda medium: solved.append(linearise(medium)) or solved[-1]
    inversion = finish(Inversion(problem))
    assert set(inversion.history["stage"]) == {0}
    assert solved == [inversion.best.solution]


@pytest.mark.parametrize(
    ("given", "restarts"),
    [
        (Settings(), True),
        (Settings(iterations=100), True),
        (Settings(iterations=3), False),
        (Settings(stop=Stop()), False),
        (Settings(start=PLANE.truth), False),
        (Settings("gauss_newton"), False),
    ],
)
def test_auto_restarts_unless_the_user_has_said_where_to_start_or_when_to_stop(given, restarts):
    assert PLANE.problem(given).settings.restarts is restarts


def test_other_starts_are_on_a_coarse_grid_unless_that_would_blur_a_prior():
    def cells(**changes):
        scene = PLANE.scene.on(Grid.even({"x": (-0.3, 0.3), "y": (-0.25, 0.25)}, (96, 80)))
        case = replace(PLANE, scene=replace(scene, prior=scene.known) if changes else scene)
        problem = case.problem(Settings(), PLANE.data())
        starts = other_starts(problem, contrast_source_start(problem.settings))
        return {each.physics.scene.grid.shape for each in starts}

    assert cells() == {(39, 32)}
    assert cells(prior=True) == {(96, 80)}


def test_outliers_are_set_aside_before_any_restart():
    data = PLANE.data()
    data.observed[8] += 10 * np.abs(data.observed).max()
    plain, robust = (PLANE.problem(Settings(robust=each), data) for each in (False, True))
    assert not Candidate.of(plain, PLANE.truth).is_good
    assert Candidate.of(robust, PLANE.truth).is_good


def test_an_image_whose_fields_cannot_be_solved_loses():
    problem = PLANE.problem(Settings())
    broken = replace(PLANE.truth, permittivity=np.nan * PLANE.truth.permittivity)
    assert Candidate.of(problem, PLANE.truth).cost < Candidate.of(problem, broken).cost


def test_restarts_that_all_lose_keep_the_first_answer_and_can_be_resumed(monkeypatch):
    """No passive medium gives the conjugates, and the bounds leave a single one."""
    monkeypatch.setattr("emivert.inversion.restarts._SETTLING", 4 - 5 * contraction.ITERATIONS_A_ROUND)
    data = PLANE.data()
    data = replace(data, observed=data.observed.conj())
    bounds = {"permittivity": (1.3, 1.3), "conductivity": (1e-3, 1e-3)}
    given = Settings("csi", iterations=3, restarts=True, bounds=bounds)
    whole = finish(Inversion(PLANE.problem(given, data)))
    assert whole.history["stage"][-1] > 1
    assert whole.stop_reason == "no restart fitted better than iteration 3"

    first = Inversion(PLANE.problem(given, data))
    while first.iteration < 9:
        first.step()
    history = History(problem := PLANE.problem(given, data))
    history.restore(first.history.columns, first.history.iterates)
    resumed = finish(Inversion(problem, history, first.state()))
    assert resumed.history["rre"] == whole.history["rre"]
    assert resumed.stop_reason == whole.stop_reason
