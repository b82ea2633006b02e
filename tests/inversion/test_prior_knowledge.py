"""Regions, priors and dispersion, from a spec to an image."""

from pathlib import Path

import numpy as np
import pytest

import emivert
from emivert.inversion.registry import METHODS
from emivert.model.constants import EPSILON_0
from tests.laboratory import cells_from_peak, contrast_error, errors_against_series
from tests.spec.specs import refusal

POLE = {"strength": 6, "time": 60e-12}
LIQUID = {"permittivity": 4, "conductivity": 0.02, "debye": POLE}


def phantom(kind, cells=10):
    """A lump inside a known skin, with antennas in the grid's corners."""
    axes, ball = ("xyz", "sphere") if kind == "vector3d" else ("xy", "disc")
    origin = [0] * len(axes)
    skin = {"shape": ball, "center": origin, "radius": 0.04, "inner_radius": 0.033, "permittivity": 6}
    lump = {"shape": ball, "center": [0.01, 0.005, 0][: len(axes)], "radius": 0.015}
    ring = {"circle": {"radius": 0.08 if kind == "vector3d" else 0.067, "count": 8}}
    antennas = (
        {"kind": "dipole", "polarization": [0, 1, 2]} if kind == "vector3d" else {"kind": "line_source"}
    )
    return {
        "geometry": {"kind": kind, "cells": cells, "background": LIQUID}
        | dict.fromkeys(axes, (-0.05, 0.05))
        | {"region": [{"shape": ball, "center": origin, "radius": 0.03}]},
        "frequencies": [0.6e9, 0.8e9],
        "illumination": antennas | {"at": ring},
        "receivers": ring,
        "prior": {"shapes": [skin]},
        "target": {"refine": 1, "shapes": [skin, lump | {"debye": POLE | {"strength": 10}}]},
        "noise": {"relative": 0.003},
    }


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("kind", ["tm2d", "te2d", "vector3d"])
def test_dispersion_costs_no_accuracy_against_the_series(kind):
    dispersive, plain = errors_against_series(kind, 10)
    assert dispersive == pytest.approx(plain, rel=1e-3)
    assert dispersive < 0.1


@pytest.mark.parametrize(
    ("kind", "method"),
    [
        *(("tm2d", method) for method in METHODS),
        *((k, m) for k in ("te2d", "vector3d") for m in ("csi", "auto")),
    ],
)
def test_every_method_starts_from_the_prior_and_moves_only_the_region(kind, method):
    solver = {"method": method, "iterations": 40 if method in ("csi", "gradient") else 4}
    spec = (
        phantom(kind, 6 if kind == "vector3d" else 10)
        | {"solver": solver}
        | ({"frequencies": 0.8e9} if kind == "vector3d" else {})
    )
    result = emivert.invert(spec, threads=1)
    start, errors = result.iterates.models.permittivity[0], result.history["contrast_error"]
    assert start.max() > 5
    np.testing.assert_allclose(start, result.target.permittivity, 1e-3)
    outside = (medium.stack()[:, ~result.region.ravel()] for medium in (result.model, result.target))
    np.testing.assert_allclose(*outside, 1e-2)
    assert contrast_error(result) < 0.85 * errors[0]
    assert cells_from_peak(result, spec["target"]["shapes"][-1]["center"]) < 2


@pytest.mark.parametrize("kind", ["te2d", "vector3d"])
def test_antennas_in_the_grid_see_what_they_would_from_outside_it(kind):
    """One of them stands on a sample. The target reaches outside the region, and must still scatter."""
    spec = phantom(kind) | {"noise": None, "prior": None, "frequencies": 0.6e9}
    axes = "xyz" if kind == "vector3d" else "xy"
    places = [[0.06, 0.005, 0.005][: len(axes)], [-0.058, -0.057, 0.01][: len(axes)]]
    spec |= {"illumination": spec["illumination"] | {"at": places}, "receivers": places}
    wider = spec["geometry"] | {"cells": 14} | dict.fromkeys(axes, (-0.07, 0.07))
    inside = emivert.forward(spec | {"geometry": wider}, threads=1)
    outside = emivert.forward(spec | {"geometry": spec["geometry"] | {"region": None}}, threads=1)
    np.testing.assert_allclose(
        inside.data.observed, outside.data.observed, atol=0.01 * abs(outside.data.observed).max()
    )
    assert np.isfinite(inside.fields).all()
    assert "is too near the region" in refusal(spec | {"receivers": [[0.031, 0, 0][: len(axes)]]})


def test_the_strength_of_a_relaxation_is_told_from_permittivity_over_a_wide_band():
    spec = phantom("tm2d", 12) | {"frequencies": [0.5e9, 1e9, 1.5e9], "noise": {"relative": 1e-3}}
    result = emivert.invert(spec, threads=1)
    assert "debye_strength" in result.unknowns
    lump = result.target.debye_strength > 9.9
    assert result.model.debye_strength[lump].mean() == pytest.approx(10, abs=0.7)
    assert result.model.permittivity[lump].mean() == pytest.approx(4, abs=0.7)


def test_an_earlier_image_serves_as_the_prior():
    spec = phantom("tm2d") | {"solver": {"iterations": 5}}
    (earlier := emivert.invert(spec, threads=1)).save(Path("earlier.h5"))
    later = emivert.invert(spec | {"prior": {"file": "earlier.h5"}, "solver": {"iterations": 0}}, threads=1)
    np.testing.assert_allclose(later.model.stack(), earlier.model.stack())


def test_a_table_is_the_liquid_that_it_measures_and_is_never_extrapolated():
    frequencies = np.linspace(0.5e9, 1e9, 30)
    values = 4 + 6 / (1 - 2j * np.pi * frequencies * 60e-12)
    rows = np.column_stack(
        [frequencies, values.real, 0.02 + 2 * np.pi * frequencies * EPSILON_0 * values.imag]
    )
    np.savetxt("probe.csv", rows, delimiter=",", header="frequency,permittivity,conductivity", comments="")
    spec = phantom("tm2d") | {"noise": None, "prior": None}
    rod = {
        "shape": "disc",
        "center": [0, 0],
        "radius": 0.02,
        "permittivity": 13,
        "conductivity": 0.1,
        "debye": [],
    }
    spec["target"] = {"refine": 1, "shapes": [rod]}
    measured = spec | {"geometry": spec["geometry"] | {"background": {"table": "probe.csv"}}}
    by_table, by_debye = (emivert.forward(each, threads=1).data.observed for each in (measured, spec))
    np.testing.assert_allclose(by_table, by_debye, rtol=2e-3)
    assert contrast_error(emivert.invert(measured | {"noise": {"relative": 0.03}}, threads=1)) < 0.4
    assert "never extrapolated" in refusal(measured, "frequencies=2 GHz")
