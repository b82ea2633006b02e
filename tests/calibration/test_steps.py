"""Every road from an instrument's files leads to the scattered field of unit sources."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy.constants import speed_of_light

import emivert
from emivert.io.data_csv import write_data_csv
from emivert.io.touchstone.network import Network
from tests.calibration.conftest import KNOWN, RING, ROD, TANK, sweeps
from tests.cli.running import emivert as command
from tests.io.test_arrays import SAVERS
from tests.laboratory import cables, contrast_error, saved, sweep
from tests.spec.specs import WELL, ready, refusal


def in_rows(matrices):
    """By frequency, source and receiver, under exp(-iωt)."""
    return matrices.transpose(0, 2, 1)[:, ~np.eye(len(matrices[0]), dtype=bool)].conj().ravel()


def assert_scattered(data, tolerance=1e-9):
    truth = in_rows(sweeps()[0].matrices - sweeps()[1].matrices)
    assert np.linalg.norm(data.observed - truth) < tolerance * np.linalg.norm(truth)


def test_the_reference_removes_the_cables(tank, caplog):
    assert_scattered(ready(tank()).data)
    assert not caplog.messages


@pytest.mark.parametrize("reference", ["empty.s12p", None])
def test_a_known_object_removes_the_cables(tank, reference):
    known = {"file": "known.s12p", "shapes": [KNOWN]}
    assert_scattered(ready(tank(calibration=known, reference=reference)).data, 1e-3)


@pytest.mark.parametrize("reference", ["empty.s12p", None])
def test_absolute_fields_need_only_the_subtraction(tank, reference):
    assert_scattered(ready(tank(gain=1, calibration="none", reference=reference)).data)


def test_arrays_give_what_touchstone_files_give(tank):
    target, empty = (cables(each) * each.matrices for each in sweeps()[:2])
    scipy.io.savemat("both.mat", {"S": target, "S0": empty})
    np.save("empty.npy", empty)
    data = {"file": "both.mat", "variable": "S", "axes": ["frequency", "receiver", "source"]}
    spec = TANK | {"data": data | {"reference_variable": "S0", "time_convention": "exp(+iwt)"}}
    assert_scattered(ready(spec).data)
    assert_scattered(ready(spec | {"receivers": RING}).data)
    assert_scattered(ready(spec, "data.reference=empty.npy", "data.reference_variable=null").data)
    assert "holds S (2, 12, 12), S0 (2, 12, 12)" in refusal(spec, "frequencies=null")


def test_neighbours_and_zeros_are_dropped_and_counted(tank):
    gain = np.ones((12, 12))
    gain[3, 7] = 0
    experiment = ready(tank(gain=gain, skip_neighbours=2))
    assert len(experiment.data.survey) == 2 * (12 * 7 - 1)
    dropped = "96 within 2 antennas of their source; 2 written as exactly zero"
    assert dropped in experiment.calibration.notes["dropped"]


def test_floors_are_those_of_the_calibrated_data(tank):
    data = ready(tank(error_floor="10 %", noise_floor=2)).data
    np.testing.assert_allclose(data.error, np.maximum(0.1 * abs(data.observed), 2))


def test_a_prior_is_part_of_what_the_reference_saw(tank):
    wall = {"shape": "disc", "center": [0, 0], "radius": 0.05, "inner_radius": 0.042, "permittivity": 3}
    networks = sweep(TANK, [wall, ROD]), sweep(TANK, [wall])
    spec = tank() | {"prior": {"shapes": [wall]}}
    for name, network in zip(("target.s12p", "empty.s12p"), networks, strict=True):
        saved(name, network, cables(network))
    truth = in_rows(networks[0].matrices - sweeps()[1].matrices)
    assert np.linalg.norm(ready(spec).data.observed - truth) < 0.05 * np.linalg.norm(truth)
    assert np.linalg.norm(ready(spec, "prior=null").data.observed - truth) > 0.5 * np.linalg.norm(truth)


@pytest.mark.parametrize(
    ("data", "limit"),
    [({}, 0.2), ({"reference": None, "gains": "frequency"}, 0.3)],
    ids=["reference", "gains"],
)
def test_sweeps_with_cables_and_noise_give_an_image(tank, data, limit, caplog):
    result = emivert.invert(tank(noise=0.005, **data) | {"target": {"shapes": [ROD]}}, threads=1)
    assert (contrast_error(result) < limit, result.verdict) == (True, "fitted")
    if data:
        assert "the ports differ" in caplog.text
        assert np.abs(result.gain / in_rows(cables(sweeps()[0])) - 1).max() < 0.1


@pytest.mark.parametrize("method", ["csi", "gauss_newton"])
def test_an_unknown_wavelet_is_fitted_with_the_image(tank, method):
    wavelet = np.array([3 - 4j, -0.2j])[:, None, None]
    spec = tank(reference=None, gains="frequency", error_floor="1 %")
    saved("target.s12p", sweeps()[0], wavelet)
    result = emivert.invert(spec | {"target": {"shapes": [ROD]}, "solver": {"method": method}}, threads=1)
    assert contrast_error(result) < 0.35
    np.testing.assert_allclose(result.gain, wavelet.conj().repeat(132), rtol=0.2)


def test_scattered_fields_in_an_instruments_units_give_a_strong_target():
    disc = {"shape": "disc", "center": [0, 0.03], "radius": 0.04, "permittivity": 2.5}
    grid = {"kind": "tm2d", "x": [-0.1, 0.1], "y": [-0.1, 0.1], "cells": 14}
    ring = {"circle": {"radius": 0.22, "count": 10}}
    spec = {
        "geometry": grid,
        "illumination": {"kind": "line_source", "at": ring},
        "target": {"shapes": [disc]},
    }
    data = emivert.forward(spec | {"frequencies": [1.1e9, 1.6e9], "receivers": ring}, threads=1).data
    wavelet = np.array([1e-3j, 2e-3])[data.survey.frequency_index]
    write_data_csv("d.csv", replace(data, observed=wavelet * data.observed), "xy")
    result = emivert.invert(spec | {"data": {"file": "d.csv", "gains": "frequency"}}, threads=1)
    assert contrast_error(result) < 0.35
    np.testing.assert_allclose(result.gain, wavelet, rtol=0.2)


def test_an_image_that_the_gains_have_emptied_is_not_called_fitted(tank):
    spec = tank(reference=None, gains="frequency", quantity="scattered")
    saved("target.s12p", Network(sweeps()[0].frequencies, sweeps()[0].matrices - sweeps()[1].matrices))
    result = emivert.invert(
        spec
        | {
            "solver": {
                "bounds": {"permittivity": [10, 10.01], "conductivity": [0.05, 0.0501]},
                "iterations": 3,
            }
        },
        threads=1,
    )
    assert (result.verdict, "the gains grew" in result.diagnosis) == ("unfitted", True)


def test_ports_in_space_receive_along_their_own_polarization(caplog):
    """The first and the last are crossed, and have no direct field to be calibrated by."""
    places = [[0.08, 0, 0], [0, 0.08, 0.02], [-0.08, 0, 0], [0.08, 0, 0.05]]
    along = [[0, 0, 1], [1, 0, 1], [0, 1, 2], [1, 0, 0]]
    cube = {"kind": "vector3d", "cells": 4} | dict.fromkeys("xyz", (-0.02, 0.02))
    dipoles = [{"kind": "dipole", "at": [at], "polarization": p} for at, p in zip(places, along, strict=True)]
    spec = {"geometry": cube, "frequencies": 1e9, "illumination": dipoles}
    target = {"refine": 1, "shapes": [{"shape": "box", "x": [0, 0.02], "z": [0, 0.02], "permittivity": 3}]}
    for name, each in ("target", target), ("empty", {}):
        tree = spec | {"receivers": places, "target": each, "noise": {"absolute": 1e-9}}
        emivert.forward(tree, threads=1).save(Path(f"{name}.h5"))
        command("export", f"{name}.h5", "--data", "-o", f"{name}.s4p")
    measured = spec | {"data": {"file": "target.s4p", "reference": "empty.s4p"}, "target": target}
    data = ready(measured).data
    assert "left out, since there is no direct field" in caplog.text
    assert set(data.survey.component) == {0, 2, 4, 5}

    write_data_csv("ports.csv", data, "xyz", 3)
    direct = emivert.forward(spec | {"data": {"file": "ports.csv"}, "target": target}, threads=1).data
    np.testing.assert_allclose(data.observed, direct.observed, rtol=1e-6)
    whole = ready(spec | {"data": {"file": "target.h5"}}).data
    vector = whole.observed[(whole.survey.source == 0) & (whole.survey.position == places[1]).all(axis=1)]
    assert data.observed[0] == pytest.approx(vector @ along[1] / np.sqrt(2))
    Path("ports.yaml").write_text(json.dumps(measured | {"solver": {"iterations": 3, "start": "background"}}))
    command("invert", "ports.yaml", "--threads", "1")
    assert emivert.read("ports.invert.h5").history["rre"][-1] < 0.5


def test_a_dense_sweep_gives_a_few_frequencies_that_the_grid_resolves(tank):
    frequencies, matrices = np.linspace(0.1e9, 4e9, 79), np.ones((79, 12, 12))
    spec = tank(reference=None, quantity="scattered")
    saved("target.s12p", Network(frequencies, matrices))
    experiment = ready(spec)
    picked = experiment.data.survey.frequencies
    assert 3 <= len(picked) <= 8
    assert picked.max() == 1.4e9
    assert "the grid is too coarse above 1.4 GHz" in experiment.calibration.notes["picked"]
    assert ready(spec, "data.band=[0.5 GHz, 0.6 GHz]").data.survey.frequencies.tolist() == [5e8, 5.5e8, 6e8]
    assert len(ready(spec, "frequencies={from: 1 GHz, to: 2 GHz, count: 21}").data.survey.frequencies) == 21
    assert "The nearest are 1 GHz" in refusal(spec, "frequencies=1.01 GHz")


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["data.reference=small.s3p"], "small.s3p: the file has 3 ports, but the spec's illumination has 12"),
        (["data.reference=shifted.s12p"], "shifted.s12p: its frequencies differ from those of target.s12p"),
        (["data.reference=short.s12p"], "short.s12p: it has one frequency, 700 MHz, but target.s12p has 2"),
        (["data.reference=target.s12p"], "nothing to image"),
        (["data.reference=absent.s12p"], "absent.s12p: there is no such file"),
        (["data.quantity=scattered"], "a file with a reference holds total fields"),
        (["data.reference=null", "data.calibration=reference"], "needs data.reference"),
        (["data.calibration={file: empty.s12p, shapes: []}"], "must describe the known object"),
        (["data.skip_neighbours=6"], "there is nothing to fit"),
        (["data.variable=S"], "has no effect, since target.s12p is a Touchstone file"),
        (["illumination={kind: plane_wave, count: 12}"], "antennas that send and receive"),
        (["data.file=sweep.cti"], "a CITIfile, which emivert does not read"),
    ],
)
def test_what_has_no_meaning_is_refused(tank, overrides, cause):
    frequencies, matrices = sweeps()[1]
    saved("small.s3p", Network(frequencies, matrices[:, :3, :3]))
    saved("shifted.s12p", Network(1.01 * frequencies, matrices))
    saved("short.s12p", Network(frequencies[:1], matrices[:1]))
    Path("sweep.cti").write_text("CITIFILE A.01.00\nNAME DATA\n")
    assert cause in refusal(tank(), *overrides)


def test_a_geometry_with_no_total_field_takes_no_reference():
    assert "has no meaning in axisymmetric" in refusal(WELL | {"data": {"file": "a", "reference": "b"}})


@pytest.mark.parametrize("name", SAVERS)
def test_each_kind_of_array_file_is_recognised(name):
    SAVERS[name](name, {"S": sweeps()[0].matrices.conj(), "other": np.ones((2, 2))})
    data = {"file": name, "axes": ["frequency", "receiver", "source"], "quantity": "total"}
    assert_scattered(ready(TANK | {"data": data | {"variable": "S"}}).data)
    assert "S (2, 12, 12)" in refusal(TANK | {"data": data})


def test_a_sweep_of_magnetic_fields_gives_an_image(tank):
    spec = tank() | {"geometry": TANK["geometry"] | {"kind": "te2d"}}
    for name, shapes in ("target.s12p", [ROD]), ("empty.s12p", []):
        network = sweep(TANK | {"geometry": spec["geometry"]}, shapes)
        saved(name, network, cables(network), 0.002)
    assert contrast_error(emivert.invert(spec | {"target": {"shapes": [ROD]}}, threads=1)) < 0.3


def test_a_reference_calibrates_plane_waves_in_space_component_by_component():
    """Two components of the wave's own field vanish, and take the scale of the third."""
    cube = {"kind": "vector3d", "cells": 4} | dict.fromkeys("xyz", (-0.02, 0.02))
    wave = {"kind": "plane_wave", "direction": [1, 0, 0], "polarization": [0, 0, 1]}
    receivers = {"sphere": {"radius": 0.1, "count": 9}}
    spec = {"geometry": cube, "frequencies": speed_of_light, "illumination": wave, "receivers": receivers}
    data = emivert.forward(
        spec | {"target": {"shapes": [{"shape": "box", "permittivity": 3}]}}, threads=1
    ).data
    direct = np.exp(2j * np.pi * data.survey.position[:, 0]) * (data.survey.component == 2)
    np.savez("a.npz", S=0.1j * (direct + data.observed).reshape(9, 3), S0=0.1j * direct.reshape(9, 3))
    spec["data"] = {
        "file": "a.npz",
        "variable": "S",
        "reference_variable": "S0",
        "axes": ["receiver", "component"],
    }
    np.testing.assert_allclose(ready(spec).data.observed, data.observed, atol=1e-12)
    assert "a plane wave has no neighbours" in refusal(spec, "data.skip_neighbours=1")
