"""Whole inversions of soundings, from a spec to a profile."""

import numpy as np
import pytest

import emivert
from emivert.io.soundings.modes import MODES
from emivert.model.sounding import apparent_resistivity, phase
from tests.io.test_edi import HALF_SPACES


def invert(spec, *overrides):
    return emivert.invert(emivert.load(spec, overrides), threads=1)


def final(result, measure):
    return result.history[measure][result.model_iteration]


def from_file(path, **data):
    return {"geometry": {"kind": "layered1d"}, "data": {"file": str(path), **data}}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("overrides", "mse"), [([], 0.5), (["solver=null"], 0.35)], ids=["dual", "auto"])
def test_a_thin_layer_is_found(configs, overrides, mse, seed):
    result = invert(configs / "mt_layer.yaml", *overrides, f"noise.seed={seed}")
    assert final(result, "rms") <= 1.15
    assert 500 < result.grid.centres[0][result.model.conductivity.argmax()] < 800
    assert final(result, "mse") <= mse


def test_dual_regularisation_serves_a_plane_too():
    spec = {
        "geometry": {"kind": "tm2d", "x": [-0.3, 0.3], "y": [-0.3, 0.3], "cells": [14, 14]},
        "frequencies": 5e8,
        "illumination": {"kind": "plane_wave", "count": 8},
        "receivers": {"circle": {"radius": 2, "count": 16}},
        "target": {"shapes": [{"shape": "disc", "center": [0.05, 0], "radius": 0.15, "permittivity": 1.6}]},
        "noise": {"relative": 0.03},
    }
    result = invert(spec, "solver.method=dual")
    assert final(result, "rms") <= 1.05
    assert final(result, "mse") < result.history["mse"][0] / 3


def test_plain_misfit_minimisation_finds_the_layer_too(configs):
    result = invert(configs / "mt_misfit.yaml")
    assert final(result, "rms") <= 1
    assert 500 < result.grid.centres[0][result.model.conductivity.argmax()] < 800


def test_two_maxima_are_told_apart(configs):
    result = invert(configs / "mt_two_maxima.yaml")
    upper, between, lower = np.interp([400, 750, 1400], result.grid.centres[0], result.model.conductivity)
    assert min(upper, lower) > 1.5 * between
    assert final(result, "mse") < 0.3


@pytest.mark.parametrize(
    "resistivities",
    [(1000, 3, 300), (2, 2000, 20), (3000, 300, 1), (0.3, 10, 1000)],
    ids=["H", "K", "Q", "A"],
)
def test_each_type_of_curve_is_fitted_with_everything_chosen_from_the_data(tmp_path, resistivities):
    depths = [[0, 200], [200, 3000], [3000, 4000]]
    shapes = [
        {"shape": "box", "depth": d, "resistivity": r} for d, r in zip(depths, resistivities, strict=True)
    ]
    spec = {
        "geometry": {
            "kind": "layered1d",
            "depth": {"edges": [0, 200, 3000, 4000]},
            "background": {"resistivity": 1},
        },
        "frequencies": {"from": 1e-4, "to": 1e4, "count": 41, "spacing": "log"},
        "target": {"shapes": shapes},
        "noise": {"per_datum": 0.02},
    }
    emivert.forward(spec, threads=1).save(tmp_path / "site.h5")
    result = invert(from_file(tmp_path / "site.h5"))
    assert final(result, "rms") <= 1.1
    top, bottom = np.interp([20, 40e3], result.grid.centres[0], 1 / result.model.conductivity)
    np.testing.assert_allclose(np.log10([top, bottom]), np.log10(resistivities[::2]), atol=0.3)


@pytest.mark.parametrize("mode", MODES)
def test_a_half_space_in_an_edi_file_inverts_to_its_resistivity(tmp_path, mode):
    (tmp_path / "site.edi").write_text(HALF_SPACES["impedances"], "utf-8")
    result = invert(from_file(tmp_path / "site.edi", mode=mode))
    np.testing.assert_allclose(1 / result.model.conductivity, 30, rtol=0.01)
    np.testing.assert_allclose(
        apparent_resistivity(result.data.survey.frequency, result.predicted), 30, rtol=0.01
    )
    np.testing.assert_allclose(phase(result.predicted), 45, atol=0.1)


def test_data_that_no_layered_earth_fits_get_a_smooth_model_and_a_warning(tmp_path, caplog):
    """A flat apparent resistivity demands a phase of 45°."""
    rows = "".join(f"{period},100,60,4,1\n" for period in np.geomspace(1e-3, 1e3, 25))
    header = "period,apparent_resistivity,phase,apparent_resistivity_error,phase_error\n"
    (tmp_path / "site.csv").write_text(header + rows)
    result = invert(from_file(tmp_path / "site.csv"))
    assert result.status == "finished"
    assert result.verdict != "fitted"
    assert result.diagnosis in caplog.text
    assert 1.2 < final(result, "rms") < result.history["rms"][0]
    assert np.abs(np.diff(np.log10(result.model.conductivity))).max() < 0.5


def test_every_measured_sounding_inverts_with_an_error_floor_alone(measured_data):
    fits = {}
    for path in (measured_data / "edi").glob("*.edi"):
        if path.stem != "test":
            result = invert(from_file(path, error_floor="5 %"))
            assert result.status == "finished"
            fits[path.stem] = final(result, "rms")
    # These two hold phases that no layered earth has.
    assert fits.pop("tf_edi_rho_only") < 3.5
    assert fits.pop("tf_edi_no_error") < 5
    assert max(fits.values()) < 1.15
