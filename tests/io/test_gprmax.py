import shutil

import h5py
import numpy as np
import pytest

import emivert
from emivert.io.gprmax import output
from emivert.io.gprmax.spectra import Traces
from tests.gprmax import B_SCAN, GROUND, PIPE, POSITIONS, edited, write_old_b_scan, write_shots
from tests.spec.specs import ready, refusal


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def exact():
    spec = {key: value for key, value in PIPE.items() if key != "data"}
    return emivert.forward(emivert.load(spec, POSITIONS)).data


def assert_is_the_pipe(data, exact, within=0.03):
    np.testing.assert_allclose(data.survey.position, exact.survey.position)
    assert np.linalg.norm(data.observed - exact.observed) < within * np.linalg.norm(exact.observed)


def test_a_delayed_gaussian_has_its_known_spectrum_under_our_convention():
    width, delay, frequencies = 1e-9, 8e-9, np.array([1e7, 1.234e8, 4e8])
    times = 0.05e-9 + 0.1e-9 * np.arange(200)
    omega, traces = (
        2 * np.pi * frequencies,
        Traces(np.exp(-(((times - delay) / width) ** 2)), 0.1e-9, 0.05e-9),
    )
    exact = np.sqrt(np.pi) * width * np.exp(1j * omega * delay - (omega * width) ** 2 / 4)
    np.testing.assert_allclose(traces.spectrum(frequencies), exact, rtol=1e-9)


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize("references", [1, 15])
def test_a_file_for_each_shot_gives_the_scattered_field_of_unit_sources(exact, caplog, version, references):
    write_shots(version)
    write_shots(version, "ground", references)
    assert_is_the_pipe(ready(PIPE, "data.reference=ground*.h5").data, exact)
    assert not caplog.text


def test_the_current_makes_a_reference_needless(exact):
    write_shots()
    assert_is_the_pipe(ready(PIPE, "data.reference=null").data, exact, within=0.05)


def test_a_b_scan_of_version_4_has_its_positions_and_one_of_version_3_takes_the_spec_s(exact):
    assert_is_the_pipe(ready(PIPE, f"data.file={B_SCAN}").data, exact)
    write_old_b_scan()
    assert_is_the_pipe(ready(PIPE, *POSITIONS).data, exact)
    assert len(ready(PIPE, *POSITIONS, "frequencies=null").data.survey.frequencies) > 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([], "has 15 shots of 1 receiver(s), whose positions the spec must give"),
        (POSITIONS[:1], "whose positions the spec must give"),
        ([*POSITIONS, "illumination.at.line.count=14"], "but the spec has 14 sources of 1"),
        ([*POSITIONS, "receivers.offsets=[4 cm, 8 cm]"], "but the spec has 15 sources of 2"),
        ([*POSITIONS, "receivers.offsets=5 cm"], "ground.h5"),
        (["illumination={kind: plane_wave, count: 15}", "receivers=[[0, 1]]"], "must be line_source"),
    ],
)
def test_positions_that_do_not_suit_a_b_scan_are_refused(changes, message):
    write_old_b_scan()
    assert message in refusal(PIPE, *changes)


def test_frequencies_are_picked_within_the_pulse_or_the_band(caplog):
    shutil.copy(B_SCAN, ".")
    picked = ready(PIPE, "frequencies=null").data.survey.frequencies
    assert 3 <= len(picked) <= 12
    assert 100e6 < picked.min() < 250e6 < 1e9 < picked.max() < 1.5e9
    banded = ready(PIPE, "frequencies=null", "data.band=[300 MHz, 900 MHz]").data.survey.frequencies
    assert (banded.min(), banded.max()) == (3e8, 9e8)
    assert "nothing in data.band; the pulse has" in refusal(PIPE, "frequencies=null", "data.band=[5e9, 6e9]")
    assert "the time step is too long for 600 GHz" in refusal(PIPE, "frequencies=600 GHz")
    ready(PIPE, "frequencies=[10 MHz, 600 MHz]")
    assert caplog.text.count("the traces tell little at 10 MHz") == 1


def test_a_trace_that_is_cut_off_is_named(caplog):
    write_shots()
    with h5py.File("pipe8.h5", "r+") as file:
        trace = file["rxs/rx1"].pop("Ez")[:480]
        file["rxs/rx1/Ez"], file.attrs["Iterations"] = trace, len(trace)
    ready(PIPE)
    assert "pipe8.h5: the trace of rx1 is cut off at 4.52 ns" in caplog.text
    assert "1 of the 15 traces" in caplog.text


def replace_trace(file, values):
    del file["rxs/rx1/Ez"]
    file["rxs/rx1/Ez"] = values


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.attrs.update(nx_ny_nz=[220, 130, 2]), "has TE polarisation"),
        (lambda f: f.attrs.update(nx_ny_nz=[220, 130, 50]), "is not 2-D"),
        (lambda f: f["srcs/src1"].attrs.update(Polarisation="x"), "the source's polarisation is x"),
        (lambda f: f["srcs/src1"].attrs.update(Type="MagneticDipole"), "whose polarisation does not suit"),
        (lambda f: f["rxs/rx1"].move("Ez", "Hz"), "holds Hz but not Ez, the polarisation"),
        (lambda f: f["rxs/rx1"].copy("Ez", "Ey"), "Ey is not zero, so the polarisation is not TM"),
        (lambda f: f["srcs"].copy("src1", "src2"), "has 2 sources"),
        (lambda f: f.attrs.update(nrx=2), "declares 2 receivers, but holds 1"),
        (lambda f: f.pop("rxs"), "needs an #rx command"),
        (lambda f: replace_trace(f, f["rxs/rx1/Ez"][:] * np.nan), "NaN or infinite samples"),
        (lambda f: replace_trace(f, f["rxs/rx1/Ez"][:] * 0), "is zero throughout"),
        (lambda f: replace_trace(f, f["rxs/rx1/Ez"][:9]), "has the shape (9,)"),
    ],
)
def test_what_is_no_line_source_s_field_is_refused_by_name(change, message):
    with edited(GROUND, "pipe1.h5") as file:
        change(file)
    assert message in refusal(PIPE)
    assert "pipe1.h5" in refusal(PIPE)


def test_another_geometry_is_refused_for_its_polarisation():
    write_shots()
    message = refusal(PIPE, "geometry.kind=te2d", "geometry.background={permittivity: 5}")
    assert "has TM polarisation, with E normal to its plane, which does not suit te2d" in message


def test_a_glob_that_takes_in_too_much_is_refused():
    write_shots()
    shutil.copy(B_SCAN, ".")
    assert "pipe_merged.h5: this is a merged B-scan in the plane xy, but pipe1.h5 is one" in refusal(PIPE)
    shutil.copy("pipe3.h5", "pipe_merged.h5")
    assert "its antennas stand exactly as in pipe3.h5" in refusal(PIPE)


def test_too_many_samples_are_refused_before_they_are_read():
    with edited(GROUND, "pipe1.h5") as file:
        del file["rxs/rx1/Ez"]
        file.create_dataset("rxs/rx1/Ez", (output.MAX_SAMPLES + 1,), "f4", chunks=(1000,))
    assert "above the limit of 100,000,000" in refusal(PIPE)


def test_errors_are_estimated_only_for_traces_to_which_noise_was_added():
    shutil.copy(B_SCAN, ".")
    assert not ready(PIPE).data.has_errors
    with h5py.File("pipe_merged.h5", "r+") as file:
        traces = file["rxs/rx1/Ez"]
        traces[:] += np.random.default_rng(0).normal(0, 1e-3 * abs(traces[:]).max(), traces.shape)
    assert ready(PIPE).data.has_errors
