"""Each kind of failure gets its verdict and its own cause. The faults are put into simulated files."""

from dataclasses import replace

import numpy as np
import pytest

import emivert
from emivert.io.data_csv import write_data_csv

RING = {"circle": {"radius": "22 cm", "count": 12}}
GRID = {"kind": "tm2d", "x": ["-10 cm", "10 cm"], "y": ["-10 cm", "10 cm"], "cells": 14}
DISC = {"shape": "disc", "center": [0, "4 cm"], "radius": "3 cm", "permittivity": 2}
SPEC = {
    "geometry": GRID,
    "frequencies": ["1.1 GHz"],
    "illumination": {"kind": "line_source", "at": RING},
    "receivers": {"circle": {"radius": "24 cm", "count": 24}},
    "target": {"shapes": [DISC]},
    "noise": {"relative": "2 %"},
}
QUICK = {"method": "csi", "iterations": 100}


@pytest.fixture(scope="module")
def data():
    return emivert.forward(SPEC).data


@pytest.fixture
def invert(data, tmp_path):
    def run(observed=data.observed, error=data.error, solver=QUICK, **keys):
        write_data_csv(tmp_path / "d.csv", replace(data, observed=observed, error=error), ("x", "y"), 1, None)
        spec = {key: SPEC[key] for key in ("geometry", "illumination", "target")}
        return emivert.invert(spec | {"data": {"file": str(tmp_path / "d.csv"), **keys}, "solver": solver})

    return run


@pytest.mark.parametrize("stated", [1, 0])
def test_sound_data_are_fitted_with_or_without_errors(invert, data, stated, caplog):
    result = invert(error=stated * data.error)
    assert (result.verdict, result.diagnosis) == ("fitted", "")
    assert "WARNING" not in caplog.text


def test_loud_noise_of_unknown_size_is_not_held_against_the_model(invert, data):
    noise = np.random.default_rng(0).standard_normal((len(data.error), 2)) @ [1, 1j]
    assert invert(data.observed + 15 * data.error * noise, 0 * data.error).verdict == "fitted"


def test_errors_that_are_too_small(invert, data):
    result = invert(error=data.error / 5)
    assert result.verdict == "poor"
    assert "times too small" in result.diagnosis


def test_an_empty_image_is_not_fitted_however_large_the_errors(invert, data):
    result = invert(error=100 * data.error, solver={"method": "gauss_newton"})
    assert result.history["rms"][-1] < 1
    assert result.verdict == "unfitted"
    assert "errors are too large" in result.diagnosis


def test_noise_alone_is_fitted_by_an_empty_image(invert, data):
    noise = np.random.default_rng(0).standard_normal((len(data.error), 2)) @ [1, 1j] / np.sqrt(2)
    assert invert(data.error * noise, solver={"method": "gauss_newton"}).verdict == "fitted"


@pytest.mark.parametrize(("first", "way"), [(3, 1), (11, 1), (0, -1), (3, -1)])
def test_sources_that_are_numbered_wrongly(invert, data, first, way):
    result = invert(data.observed.reshape(12, -1)[(first + way * np.arange(12)) % 12].ravel(), 0 * data.error)
    assert result.verdict != "fitted"
    assert f"taken for source {first} of the spec" in result.diagnosis
    assert ("the other way" in result.diagnosis) == (way < 0)


def test_cables_of_unequal_length_call_for_gains(invert, data):
    random = np.random.default_rng(0)
    delays = np.add.outer(random.normal(0, 0.25, 12), random.normal(0, 0.25, 24)).ravel()
    result = invert(data.observed * np.exp(1j * delays), 0 * data.error)
    assert result.verdict != "fitted"
    assert "data.gains: antenna" in result.diagnosis


def test_too_few_iterations():
    assert (
        "iterations ran out"
        in emivert.invert(SPEC | {"solver": {"method": "dbim", "iterations": 1}}).diagnosis
    )


def test_too_coarse_a_grid():
    spec = SPEC | {"geometry": GRID | {"cells": 6}, "frequencies": "2 GHz", "noise": {"relative": "0.2 %"}}
    result = emivert.invert(
        spec | {"target": {"shapes": [DISC], "refine": 6}, "solver": {"method": "gauss_newton"}}
    )
    assert result.verdict == "poor"
    assert "too coarse" in result.diagnosis


@pytest.mark.parametrize("noise", [{"noise": SPEC["noise"]}, {"noise": None}])
def test_a_local_minimum(noise):
    strong = {"shape": "disc", "center": [0, 0], "radius": "9 cm", "permittivity": 5}
    spec = (
        SPEC
        | noise
        | {"geometry": GRID | {"cells": 20}, "frequencies": "1.5 GHz", "target": {"shapes": [strong]}}
    )
    result = emivert.invert(
        {key: value for key, value in spec.items() if value} | {"solver": {"method": "csi"}}
    )
    assert result.history["contrast_error"][-1] > 0.7
    assert result.verdict == "unfitted"
    assert "local minimum" in result.diagnosis


def test_a_wrong_image_that_reaches_the_noise_after_restarts_is_not_called_fitted():
    slab = {"shape": "box", "x": [-0.71, 0.41], "y": [-0.655, 0.185], "permittivity": 3.4}
    lossy = {"shape": "box", "x": [0, 0.37], "y": [-0.23, 0.355], "permittivity": 2.4, "conductivity": 0.007}
    result = emivert.invert(
        {
            "geometry": {"kind": "tm2d", "x": [-1, 1], "y": [-1, 1], "cells": 32},
            "frequencies": "360 MHz",
            "illumination": {"kind": "plane_wave", "count": 12},
            "receivers": {"circle": {"radius": 3, "count": 24}},
            "target": {"shapes": [slab, lossy]},
            "noise": {"relative": "6 %"},
        }
    )
    assert result.history["contrast_error"][-1] > 0.5
    assert result.history["rms"][-1] < 1.5
    assert result.verdict == "poor"
    assert "beyond all the starts" in result.diagnosis


def test_spikes_are_set_aside_and_named_and_cost_the_image_little(invert, data, caplog):
    spiked = data.observed.copy()
    spiked[[30, 200]] *= [-40, 3j]
    clean, robust = invert(solver={}), invert(spiked, solver={})
    assert clean.data.weight is None
    assert np.flatnonzero(robust.data.weight < 1).tolist() == [30, 200]
    assert "set aside 2 of 288 data" in caplog.text
    assert robust.verdict == "fitted"
    assert robust.history["contrast_error"][-1] < 1.05 * clean.history["contrast_error"][-1]
    assert invert(spiked, solver=QUICK | {"robust": False}).verdict != "fitted"
