"""Whole inversions of induction logs: the two papers' claims, and the defaults."""

import numpy as np
import pytest

import emivert
from emivert.spec import load
from tests.simpeg_log import simpeg_log

NO_SETTINGS = "solver={}", "regularizer={}"
NOISE = "noise={per_datum: 1 %}"


@pytest.fixture
def invert(configs):
    return lambda name, *overrides: emivert.invert(load(configs / f"{name}.yaml", overrides), threads=1)


def mse(result):
    assert result.status == "finished"
    return np.linalg.norm(result.model.conductivity - result.target.conductivity) / np.linalg.norm(
        result.target.conductivity
    )


@pytest.mark.parametrize("name", ["induction_smooth", "induction_smooth_strong"])
def test_balanced_beats_tikhonov(invert, name):
    balanced = mse(invert(name))
    tikhonov = invert(
        name, "regularizer={kind: tikhonov, acts_on: step, weight: 0.1}", "solver.data_weights=uniform"
    )
    assert balanced < min(0.2, 0.6 * mse(tikhonov))


@pytest.mark.parametrize("seed", range(5))
def test_defaults_on_data_from_another_code(tmp_path, seed):
    assert mse(emivert.invert(simpeg_log(tmp_path, seed), threads=1)) <= 0.20


def test_multiple_scattering_is_ahead_of_dbim_at_high_contrast(invert):
    ours, dbim = invert("induction_high_contrast"), invert("induction_high_contrast", "solver.method=dbim")
    assert ours.model_iteration == 8
    assert mse(ours) < min(0.05, mse(dbim))


def test_lossless_ring_at_100_mhz(invert):
    result = invert("induction_permittivity")
    assert result.model_iteration == 8
    assert result.history["mse_permittivity"][8] <= 0.008


def test_defaults_find_the_lossless_ring_in_noise(invert):
    result = invert("induction_permittivity", NOISE, "target.refine=2", *NO_SETTINGS)
    errors = result.history["mse_permittivity"]
    assert errors[result.model_iteration] < 0.3 * errors[0]


def test_defaults_converge_where_the_papers_methods_diverge(invert):
    assert (
        mse(
            invert("induction_high_contrast", "target.shapes=[{shape: box, conductivity: 500}]", *NO_SETTINGS)
        )
        < 1e-3
    )


def test_defaults_find_resistive_invasion_across_beds(invert):
    result = invert(
        "induction_beds",
        NOISE,
        "geometry.rho=[0.1, 0.7096]",
        "frequencies=[20 kHz, 2 MHz]",
        "illumination.z.count=14",
        "target={shapes: [{shape: box, rho: [0.1, 0.3], z: [-0.25, 0.1524], conductivity: 0.05}]}",
    )
    assert result.history["rms"][result.model_iteration] < 1.2
    assert mse(result) < 0.35 * result.history["mse"][0]


def test_csi_finds_a_ring_across_beds(invert):
    result = invert("induction_beds", NOISE, "target.refine=2", "solver={method: csi, iterations: 200}")
    assert mse(result) < 0.6 * result.history["mse"][0]
