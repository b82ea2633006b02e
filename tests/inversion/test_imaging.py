"""The linearised methods on 2-D targets, with data from a grid twice as fine: no inverse crime."""

import numpy as np
import pytest

import emivert
from emivert.inversion.registry import METHODS
from emivert.io.data_csv import write_data_csv


def experiment(shapes, noise, cells=20, half_width=0.5, **keys):
    extent = [-half_width, half_width]
    return {
        "geometry": {"kind": "tm2d", "x": extent, "y": extent, "cells": [cells, cells]},
        "frequencies": "300 MHz",
        "illumination": {"kind": "plane_wave", "count": 12},
        "receivers": {"circle": {"radius": 3, "count": 30}},
        "target": {"shapes": shapes},
        "noise": {"relative": noise},
        **keys,
    }


def disc(permittivity, radius=0.3):
    return [{"shape": "disc", "center": [0.05, -0.05], "radius": radius, "permittivity": permittivity}]


def contrast_error(spec):
    result = emivert.invert(spec)
    model, truth = (medium.complex_permittivity(300e6) - 1 for medium in (result.model, result.target))
    return np.linalg.norm(model - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_images_a_faint_disc_with_no_other_setting(method):
    assert contrast_error(experiment(disc(1.2), 0.01, cells=16, solver={"method": method})) < 0.35


def test_on_a_strong_target_dbim_beats_bim_which_beats_born():
    born, bim, dbim = (
        contrast_error(experiment(disc(3), 0.01, cells=16, solver={"method": method}))
        for method in ("born", "bim", "dbim")
    )
    assert dbim < bim < born


def test_auto_images_a_blocky_target_from_a_table(tmp_path):
    shapes = [
        {"shape": "box", "x": [-0.75, -0.05], "y": [-0.6, 0.55], "permittivity": 1.8},
        {"shape": "box", "x": [0.2, 0.7], "y": [0.05, 0.65], "permittivity": 2.5},
        {"shape": "disc", "center": [0.45, -0.5], "radius": 0.25, "permittivity": 1.5},
    ]
    spec = experiment(shapes, 0.03, cells=40, half_width=1)
    write_data_csv(tmp_path / "data.csv", emivert.forward(spec).data, ("x", "y"))
    measured = {key: spec[key] for key in ("geometry", "illumination", "target")}
    result = emivert.invert({**measured, "data": {"file": str(tmp_path / "data.csv")}})
    assert result.history["mse"][result.model_iteration] <= 0.06


def test_data_without_noise_are_not_fitted_past_the_error_of_the_grid():
    noisy = experiment(disc(2), 0.01, cells=16)
    clean = {key: value for key, value in noisy.items() if key != "noise"}
    assert contrast_error(clean) < 1.1 * contrast_error(noisy)
    assert "grid's own error" in emivert.invert(clean | {"solver": {"method": "dbim"}}).stop_reason


def test_an_inverse_crime_is_fitted_past_it():
    spec = experiment(disc(1.5), 0, cells=6, solver={"method": "gauss_newton"})
    spec["target"]["refine"] = 1
    del spec["noise"]
    assert contrast_error(spec) < 1e-3


def test_steps_stay_within_reach_of_the_linearisation():
    """A step that always aims at a fifth of the rms ends in a false minimum here."""
    spec = experiment(disc(3.5), 0.02, cells=14, solver={"method": "gauss_newton"})
    assert contrast_error(spec) < 0.2


def test_auto_does_not_cut_a_smooth_target_into_steps():
    bump = [{"shape": "gaussian", "center": [0.1, 0], "width": 0.3, "permittivity": 1.7}]
    spec = experiment(bump, 0.02, cells=24, half_width=1)
    assert contrast_error(spec) < 0.5 * contrast_error({**spec, "regularizer": {"kind": "roughness_l1"}})


def test_auto_keeps_the_edge_of_a_void_whose_ringing_a_bound_clips():
    spec = experiment(disc(1, radius=0.2), 0.02, cells=16, half_width=0.4)
    spec["geometry"]["background"] = {"permittivity": 5}
    result = emivert.invert(spec)
    assert result.history["mse"][result.model_iteration] < 0.04
