"""CSI that starts on coarser grids, and its error bars on one."""

import logging

import numpy as np
import pytest

import emivert
from emivert.appraisal import error_bars
from emivert.inversion.coarse import ladder
from emivert.run.experiment import prepare
from tests.cli.running import assert_same_run, write_spec
from tests.cli.running import emivert as command

DISC = {"shape": "disc", "center": [0.1, -0.05], "radius": 0.25, "permittivity": 2}


def spec(cells=64, **keys):
    """A square one wavelength across."""
    return {
        "geometry": {"kind": "tm2d", "x": [-0.5, 0.5], "y": [-0.5, 0.5], "cells": cells},
        "frequencies": "300 MHz",
        "illumination": {"kind": "plane_wave", "count": 6},
        "receivers": {"circle": {"radius": 1.5, "count": 12}},
        "target": {"shapes": [DISC]},
        "noise": {"relative": 0.03},
        "solver": {"method": "csi", "coarse_first": True},
        "output": {"appraisal": False},
    } | keys


def error_of(result):
    return result.history["contrast_error"][result.model_iteration]


@pytest.mark.parametrize(
    ("given", "cells"),
    [
        (spec(64), [32]),
        (spec(256), [32, 63, 126]),
        (spec(48), []),
        (spec(128, frequencies="1.2 GHz"), [48]),
        (spec(128, frequencies="3 GHz"), []),
        (spec(128, prior={"shapes": [DISC]}), []),
    ],
)
def test_each_coarser_grid_carries_the_waves_and_is_worth_its_while(given, cells):
    scene = prepare(emivert.load(given), "invert").scene
    assert [round(share * scene.grid.shape[0]) for share in ladder(scene)] == cells


def test_the_run_s_own_grid_needs_fewer_iterations_for_as_good_an_image():
    ours, plain = emivert.invert(spec()), emivert.invert(spec(solver={"method": "csi"}))
    stages = ours.history["stage"]
    assert set(stages) == {0, 1}
    assert set(plain.history["stage"]) == {0}
    assert np.count_nonzero(stages) < 0.5 * len(plain.history["stage"])
    assert error_of(ours) < 1.1 * error_of(plain)
    assert ours.iterates.models.permittivity.shape[1:] == (64, 64)


def test_the_contrast_sources_come_along_so_that_the_fit_is_kept():
    history = emivert.invert(spec()).history
    first = np.flatnonzero(history["stage"])[0]
    assert history["rre"][first] < 1.2 * history["rre"][first - 1]


@pytest.mark.parametrize("after_the_change", [-5, -1, 0, 3])
def test_it_resumes_on_either_grid(after_the_change, tmp_path, monkeypatch, signal_after):
    monkeypatch.chdir(tmp_path)
    name = write_spec(**spec(solver={"method": "csi", "coarse_first": True, "iterations": 8}))
    command("invert", name, "-o", "whole.h5")
    whole = emivert.read("whole.h5")
    signal_after(np.flatnonzero(whole.history["stage"])[0] + after_the_change)
    command("invert", name, status=75)
    command("invert", name, "--resume")
    assert_same_run(emivert.read("disc.invert.h5"), whole)


def test_a_start_from_a_good_image_does_not_spoil_it(tmp_path):
    good = emivert.invert(spec(32, solver={"method": "csi"}))
    good.save(tmp_path / "good.h5")
    start = {"file": str(tmp_path / "good.h5")}
    again = emivert.invert(spec(32, solver={"method": "csi", "start": start}))
    assert again.history["contrast_error"].max() < 1.1 * error_of(good)


@pytest.mark.parametrize(
    ("solver", "cause"),
    [
        ({"method": "born", "coarse_first": True}, "needs csi as the method or start"),
        ({"method": "gauss_newton", "edges": True}, "tm2d has no field across them"),
    ],
)
def test_a_key_with_no_effect_is_refused(solver, cause):
    with pytest.raises(emivert.InputError, match=cause):
        emivert.invert(spec(8, solver=solver))


def test_error_bars_from_a_coarser_grid_are_like_those_of_the_run_s_own(monkeypatch, caplog):
    caplog.set_level(logging.WARNING)
    given = spec(output={})
    own = emivert.invert(given).appraisal
    monkeypatch.setattr(error_bars, "_LARGEST_JACOBIAN", 2**20)
    coarse = emivert.invert(given).appraisal
    assert not caplog.records
    ratio = coarse.std["permittivity"] / own.std["permittivity"]
    assert 0.8 < np.median(ratio) < 1.4
    assert not np.allclose(ratio, 1, atol=0.01)
    assert coarse.resolution.sum() == pytest.approx(own.resolution.sum(), rel=0.15)
    np.testing.assert_allclose(coarse.sensitivity, own.sensitivity, atol=0.15)
