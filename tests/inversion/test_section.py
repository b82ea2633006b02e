"""Whole runs of a line of soundings. benchmarks/section.py has them at full size."""

import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest

import emivert
from emivert.measurement import Measurement
from emivert.model.errors import InputError
from emivert.physics.layered1d import earth
from emivert.plot import figure
from tests.cli import running
from tests.io.test_sounding_faults import FOLDER as FAULTS
from tests.plot.results import panels, rendered
from tests.scenes import CASES
from tests.soundings import OHMS, DippingLine, edi_text, invert_files, layered, rms, stripes


@pytest.fixture(scope="module")
def line():
    return DippingLine(7)


@pytest.fixture(scope="module")
def files(line, tmp_path_factory):
    return line.write(tmp_path_factory.mktemp("line"), ("edi", "xml", "zmm"))


@pytest.fixture(scope="module")
def section(files):
    return invert_files(files)


def test_each_station_has_the_impedance_of_its_own_column(configs):
    result = emivert.forward(emivert.load(configs / "mt_line.yaml", ["noise=null"]), threads=1)
    assert result.fields.shape == (26, 1, 15, 50)
    for station, top in (0, 300), (4, 600), (14, 1200):
        data = result.data.select(result.data.survey.source == station)
        tensor = layered(data.survey.frequency, [100, 10, 100, 1000], [top, top + 400, 3500])
        np.testing.assert_allclose(data.observed, OHMS * tensor[:, 0, 1].conj(), rtol=1e-5)


def test_solving_in_batches_changes_nothing(monkeypatch):
    case = CASES["section"]
    survey = case.scene.survey.select(np.arange(600) % len(case.scene.survey))
    whole = case.physics(survey=survey).linearise(case.truth)
    monkeypatch.setattr(earth, "BATCH", 1)
    parts = case.physics(survey=survey).linearise(case.truth)
    assert len(parts.earth.batches) == 3
    np.testing.assert_allclose(parts.predicted, whole.predicted)
    bends = (each.second_order(each.predicted, case.spectra)(case.truth.stack()) for each in (parts, whole))
    np.testing.assert_allclose(*bends)


def test_a_section_is_closer_to_the_truth_than_station_by_station_and_has_no_stripes(line, files, section):
    together, alone = line.errors([section]), line.errors([invert_files([f], "layered1d") for f in files])
    assert section.verdict == "fitted"
    assert np.bincount(section.data.survey.source, section.data.trust < 1).tolist() == [1] * line.count
    assert rms(together) < rms(alone)
    assert stripes(together) < 0.7 * stripes(alone)


def test_static_shifts_are_recovered_but_for_the_one_that_all_share(tmp_path):
    line = DippingLine(7, shift=0.2)
    result = invert_files(line.write(tmp_path), gains="station")
    assert not result.gain.imag.any()
    found, true = 2 * np.log10(result.gain.real[::26]), np.log10(line.shifts)
    assert np.std(found - true) < 0.25 * np.std(true)
    assert abs(found.mean()) < 0.1


def test_the_result_file_holds_the_stations(section, tmp_path):
    section.save(tmp_path / "line.h5")
    with h5py.File(tmp_path / "line.h5") as file:
        stations, data = file["stations"], {name: each[()] for name, each in file["data"].items()}
        assert stations["name"].asstr()[()].tolist() == [f"L0{n}" for n in range(1, 8)]
        np.testing.assert_allclose(stations["longitude"], 10 + np.arange(7) / 111.3195)
        np.testing.assert_array_equal(stations["elevation"][:3], [100, 101, np.nan])
        squares = data["weight"] * abs((data["observed"] - data["predicted"]) / data["error"]) ** 2
        np.testing.assert_allclose(stations["rms"], np.sqrt(np.bincount(data["source"], squares) / 26))
    back = emivert.read(tmp_path / "line.h5").data
    assert back.survey.stations[:2] == section.data.survey.stations[:2]
    np.testing.assert_array_equal(back.tensor, section.data.tensor)


def test_exports_add_resistivity_and_tops_and_the_data_read_back(section, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    section.save("line.h5")
    running.emivert("export", "line.h5", "-o", "model.csv")
    table = np.genfromtxt("model.csv", delimiter=",", names=True)
    assert table.dtype.names == ("distance", "depth", "permittivity", "conductivity", "resistivity", "top")
    np.testing.assert_allclose(table["resistivity"], 1 / section.model.conductivity.ravel())
    np.testing.assert_array_equal(table["top"], np.tile(section.grid.edges[1][:-1], 7))

    running.emivert("export", "line.h5", "--data", "-o", "data.csv")
    spec = {"geometry": {"kind": "section"}, "data": {"file": "data.csv"}, "solver": {"iterations": 0}}
    again = emivert.invert(spec, threads=1)
    np.testing.assert_array_equal(again.data.observed, section.data.observed)
    np.testing.assert_array_equal(again.grid.edges[0], section.grid.edges[0])


@pytest.mark.filterwarnings("error")
def test_the_picture_names_the_stations_and_fades_what_the_data_do_not_see(section):
    page = rendered(figure([section], ["line"]))
    model = panels(page)["Model, faded below the depth of investigation"]
    mesh, veil = model.collections
    np.testing.assert_allclose(mesh.get_array().T, 1 / section.model.conductivity)
    assert [label.get_text() for label in model.child_axes[-1].get_xticklabels()][::6] == ["L01", "L07"]
    assert model.yaxis_inverted()
    assert 10 < veil.get_paths()[0].vertices[:, 1].min() < model.get_ylim()[0]
    assert {"RMS", "split of\nthe modes", "skew (°)"} <= {axes.get_ylabel() for axes in page.axes}


def test_the_summary_has_a_row_for_each_station_and_marks_those_not_over_layers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "control", "static_shift":
        shutil.copy(FAULTS / f"{name}.edi", tmp_path)
    (tmp_path / "line.yaml").write_text("geometry: {kind: section}\ndata: {file: '*.edi', error_floor: 5 %}")
    printed = running.emivert("invert", "line.yaml", "--threads", "1").stdout
    header, first, second = printed.splitlines()[:3]
    assert header.split() == ["station", "distance", "RMS", "split", "skew"]
    assert first.split()[-2:] == ["1.00", "0.0°"]
    assert second.split()[-4:] == ["25.00", "0.0°", "not", "layered"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("receivers=null", "receivers: is missing; it places the stations"),
        ("receivers=[[0, 0], [900, 5]]", "stand on the surface"),
        ("receivers=[[0, 0], [0, 0]]", "same distance"),
        ("geometry.distance=[-500, 12500]", "leaves out S14, S15"),
        ("solver.method=csi", "csi"),
    ],
)
def test_a_line_that_cannot_be_computed_is_refused(configs, change, words):
    with pytest.raises(InputError, match=words):
        emivert.invert(emivert.load(configs / "mt_line.yaml", [change]))


@pytest.mark.parametrize("row", [0, 11, 25])
def test_a_spike_downwards_is_set_aside_though_the_floor_gives_it_the_least_error(tmp_path, row):
    frequency = np.geomspace(1e-2, 1e3, 26)
    tensor = layered(frequency, [100, 10, 1000], [1000, 3000])
    tensor[row] *= 0.35
    (tmp_path / "a.edi").write_text(edi_text(frequency, tensor, np.zeros(26)), "utf-8")
    result = invert_files([tmp_path / "a.edi"], "layered1d")
    assert np.flatnonzero(result.data.trust < 1).tolist() == [row]
    assert result.verdict == "fitted"


def test_the_derivative_under_static_shifts_passes_the_dot_and_taylor_tests():
    data = replace(CASES["section"].data(noise=0.05), gains="station")
    random, measurement = np.random.default_rng(0), Measurement(data)
    change = data.observed * (random.standard_normal((len(data.survey), 2)) @ [1, 1j] + 1)
    here, residual = measurement.compare(data.observed), random.standard_normal(2 * len(data.survey))
    assert residual @ here.apply(change) == pytest.approx(np.vdot(here.adjoint(residual), change).real)
    moved = measurement.compare(data.observed + 1e-6 * change)
    np.testing.assert_allclose(1e6 * (here.residual - moved.residual), here.apply(change), atol=1e-5)


@pytest.mark.parametrize("name", ["gv106.edi", "tf_xml_emtf_xml_iris.xml"])
def test_a_measured_station_that_cannot_reach_rms_1_keeps_its_model_under_a_higher_floor(measured_data, name):
    tight, loose = (
        invert_files([measured_data / "mt" / name], "layered1d", error_floor=f) for f in (0.05, 0.07)
    )
    assert tight.history["rms"][tight.model_iteration] > 1.03
    assert (tight.model.conductivity < 2 * loose.model.conductivity).all(), "it has grown a conductor"
    moved = np.abs(tight.model.conductivity - loose.model.conductivity)
    assert (moved < 2 * loose.appraisal.std["conductivity"]).all()
