import logging

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emivert.io.soundings.modes import MODES
from emivert.model.errors import InputError
from emivert.model.sounding import apparent_resistivity, phase
from tests.soundings import read_files

OHMS = 4e-4 * np.pi
FREQUENCY = np.array([100.0, 10, 1, 0.1])
HALF_SPACE = np.sqrt(5 * FREQUENCY * 30 * 1j)
"""30 Ω·m, in the format's units and time convention."""
TENSOR = {"XX": 0.3 * HALF_SPACE, "XY": 2j**0.2 * HALF_SPACE, "YX": -HALF_SPACE, "YY": -0.1j * HALF_SPACE}


def block(name, values):
    return f">{name} //{len(values)}\n  " + "  ".join(f"{value:.9E}" for value in values) + "\n"


def edi(blocks, head="EMPTY=1.0E+32"):
    body = "".join(block(name, values) for name, values in blocks.items())
    return f">HEAD\n  {head}\n>INFO\n  Località: see //2 pages\n>=MTSECT\n>!** comment **!\n{body}>END\n"


def impedances(tensor=None, share=0.02):
    tensor = tensor or {"XX": 0 * HALF_SPACE, "XY": HALF_SPACE, "YX": -HALF_SPACE, "YY": 0 * HALF_SPACE}
    blocks = {"FREQ": FREQUENCY.copy()}
    for name, z in tensor.items():
        blocks |= {
            f"Z{name}R": z.real.copy(),
            f"Z{name}I": z.imag.copy(),
            f"Z{name}.VAR": abs(share * z) ** 2,
        }
    return blocks


def resistivities(yx_phase=-135.0):
    blocks = {"FREQ": FREQUENCY}
    for name, degrees in ("XY", 45.0), ("YX", yx_phase):
        values = {
            f"RHO{name}": 30,
            f"RHO{name}.ERR": 1.2,
            f"PHS{name}": degrees,
            f"PHS{name}.ERR": np.degrees(0.02),
        }
        blocks |= {key: np.full(4, value) for key, value in values.items()}
    return blocks


def spectra(channels=("HX", "HY", "HZ", "EX", "EY", "RX", "RY"), declared=True):
    """Cross-powers of random magnetic fields over a half-space, with independent noise in E."""
    rng, text = np.random.default_rng(0), ">HEAD\n>=DEFINEMEAS\n"
    if declared:
        text += "".join(f">HMEAS ID={n + 1}.01 CHTYPE={kind}\n" for n, kind in enumerate(channels))
    identifiers = " ".join(f"{n + 1}.01" for n in range(len(channels)))
    text += f">=SPECTRASECT\n NFREQ=4\n//{len(channels)}\n {identifiers}\n"
    for frequency, z in zip(FREQUENCY, HALF_SPACE, strict=True):
        hx, hy, hz, first, second = np.linalg.qr(rng.normal(size=(8, 5, 2)) @ [1, 1j])[0].T
        fields = {"HX": hx, "HY": hy, "HZ": hz, "RX": hx + 0.5j * hy, "RY": 3 * hy}
        fields |= {"EX": z * (hy + 0.2 * first), "EY": -z * (hx + 0.2 * second)}
        signals = np.array([fields[kind] for kind in channels])
        power = signals @ signals.conj().T
        stored = np.tril(power.real) + np.triu(power.imag.T, 1)
        text += block(f"SPECTRA FREQ= {frequency} ROTSPEC=0 AVGT=100", stored.ravel())
    return text + ">END\n"


@pytest.fixture
def read(tmp_path):
    def read(text, mode="det", encoding="utf-8", **options):
        (tmp_path / "site.edi").write_bytes(text.encode(encoding))
        return read_files(tmp_path / "site.edi", mode=mode, format="edi", **options)

    return read


HALF_SPACES = {
    "impedances": edi(impedances()),
    "resistivities": edi(resistivities()),
    "folded phase": edi(resistivities(45.0)),
    "phase to 360": edi(resistivities(225.0)),
    "empty impedances": edi(dict.fromkeys(impedances(), np.full(4, 1e32)) | resistivities()),
    "spectra": spectra(),
    "undeclared channels": spectra(declared=False),
    "no reference": spectra(("EX", "EY", "HX", "HY")),
    "ohms": edi(impedances({"XY": OHMS * HALF_SPACE, "YX": -OHMS * HALF_SPACE}), "UNITS=ohm"),
    "other sign": edi(impedances({"XY": HALF_SPACE.conj(), "YX": -HALF_SPACE.conj()}), "SIGNCONVENTION=-"),
}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("form", HALF_SPACES)
def test_a_half_space_gives_its_resistivity_and_45_degrees(read, form, mode):
    data = read(HALF_SPACES[form], mode)
    np.testing.assert_array_equal(data.survey.frequency, FREQUENCY[::-1])
    np.testing.assert_allclose(apparent_resistivity(data.survey.frequency, data.observed), 30, rtol=1e-7)
    np.testing.assert_allclose(phase(data.observed), 45, rtol=1e-7)
    assert np.all(data.observed.imag < 0)
    # Curves state the deviation of each part of Z, and a variance is that of both together.
    share = 0.02 * np.sqrt((2 if ">RHOXY" in HALF_SPACES[form] else 1) / len(MODES[mode]))
    np.testing.assert_allclose(data.error / abs(data.observed), share, rtol=1e-6)


def test_each_mode_takes_its_own_elements(read):
    xx, xy, yx, yy = TENSOR.values()
    expected = {"xy": xy, "yx": -yx, "average": (xy - yx) / 2, "det": np.sqrt(xx * yy - xy * yx)}
    for mode, z in expected.items():
        np.testing.assert_allclose(
            read(edi(impedances(TENSOR)), mode).observed[::-1], OHMS * z.conj(), rtol=1e-8
        )


def test_the_determinant_keeps_a_phase_beyond_90_degrees(read):
    z = abs(HALF_SPACE) * np.exp(1j * np.radians([40, 80, 95, -5]))
    np.testing.assert_allclose(phase(read(edi(impedances({"XY": z, "YX": -z}))).observed), [-5, 95, 80, 40])


def test_order_never_matters(read):
    blocks = impedances(TENSOR, share=np.array([0.01, 0.02, 0.03, 0.04])) | {"ZROT": np.arange(4.0)}
    shuffled = {name: blocks[name][[2, 0, 3, 1]] for name in reversed(blocks)}
    first, second = read(edi(blocks)), read(edi(shuffled))
    for name in "observed", "error", "rotation":
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))


@pytest.mark.parametrize(
    ("head", "mark"), [("EMPTY=  1.000000e+032", 1e32), ("", 1e32), ("EMPTY=-999", -999)]
)
def test_missing_values_are_dropped_and_counted(read, caplog, head, mark):
    blocks = impedances()
    blocks["ZXXR"][0] = blocks["ZXYI"][1] = mark
    blocks["ZYXR"][2] = blocks["ZYXI"][2] = 0
    assert list(read(edi(blocks, head), "det").survey.frequency) == [0.1, 100]
    assert "dropped 2 of 4 frequencies" in caplog.text
    assert list(read(edi(blocks, head), "xy").survey.frequency) == [0.1, 1, 100]


def test_an_unknown_variance_leaves_the_error_unknown(read):
    blocks = impedances()
    del blocks["ZXY.VAR"]
    blocks["ZYX.VAR"][0] = 1e32
    assert not read(edi(blocks), "det").error.any()
    assert list(read(edi(blocks), "yx", error_floor=0.05).error > 0) == [True, True, True, False]


def test_the_rotation_is_kept_and_reported(read, caplog):
    caplog.set_level(logging.INFO)
    data = read(edi(impedances(TENSOR) | {"ZROT": np.full(4, 32.5)}), "xy")
    assert "rotated by 32.5°" in caplog.text
    assert list(data.rotation) == [32.5] * 4
    np.testing.assert_array_equal(data.observed, read(edi(impedances(TENSOR)), "xy").observed)


def test_the_other_time_convention_draws_a_warning(read, caplog):
    read(edi(impedances({"XY": HALF_SPACE.conj(), "YX": -HALF_SPACE.conj()})))
    assert "other time convention" in caplog.text


WHOLE = edi(impedances())


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (WHOLE, "utf-16"),
        (WHOLE, "utf-8-sig"),
        (WHOLE.replace("\n", "\r\n"), "cp1252"),
        (WHOLE.lower(), "utf-8"),
        (WHOLE.replace("E+", "D+").replace("  -", "-"), "utf-8"),
        (WHOLE.replace(" //4", ""), "utf-8"),
        (WHOLE.replace("1  ", "1,"), "utf-8"),
        (WHOLE.replace(".", ",").replace(",VAR", ".VAR"), "utf-8"),
    ],
    ids=["utf-16", "bom", "windows", "lower case", "fortran", "no counts", "commas", "decimal commas"],
)
def test_a_file_reads_the_same_however_it_was_saved(read, text, encoding):
    np.testing.assert_array_equal(read(text, encoding=encoding).observed, read(WHOLE).observed)


def without(*names):
    return edi({name: values for name, values in impedances().items() if name not in names})


REFUSALS = {
    ">ZYXR is the last.*cut short": WHOLE[: WHOLE.index(">ZYXI") - 9],
    ">SPECTRA is the last.*cut short": spectra()[:-300],
    "line 15: the block >ZXYR announces 5 values but holds 4": WHOLE.replace("ZXYR //4", "ZXYR //5"),
    ">ZXYI holds 3 values, but >FREQ has 4": edi(impedances() | {"ZXYI": np.ones(3)}),
    "no impedance, only the tipper.*>ZXYR": edi({"FREQ": FREQUENCY, "TXR.EXP": FREQUENCY}),
    ">ZXYR needs the block >ZXYI": without("ZXYI"),
    "no impedance in >ZYXR and >ZYXI.*data.mode: xy": without("ZYXR", "ZYXI"),
    ">FREQ, which lists the frequencies, is missing": without("FREQ"),
    ">FREQ holds -100": edi(impedances() | {"FREQ": -FREQUENCY}),
    ">FREQ has 'ten' as value 2": WHOLE.replace("1.000000000E+01", "ten"),
    ">RHOXY holds -1": edi(resistivities() | {"RHOXY": -np.ones(4)}),
    ">HEAD opens a second station": WHOLE + WHOLE,
    "announces 5 frequencies, but 4 >SPECTRA": spectra().replace("NFREQ=4", "NFREQ=5"),
    ">=SPECTRASECT lacks one of the channels": spectra(("HX", "HY", "HZ", "RX", "RY")),
    "not an EDI file": "frequency,re,im\n",
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_faulty_file_is_refused_by_block(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSALS[message])


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from(list(HALF_SPACES.values())), st.randoms(), st.text("0189eE+-.,*/>= \nnaif", max_size=5)
)
def test_a_damaged_file_is_refused_or_gives_finite_data(tmp_path_factory, text, random, inserted):
    path, place = tmp_path_factory.getbasetemp() / "damaged.edi", random.randrange(len(text))
    path.write_text(text[:place] + inserted + text[place + random.choice([0, 1, 4, 40]) :], "utf-8")
    try:
        data = read_files(path)
    except InputError:
        return
    assert np.isfinite([data.survey.frequency, data.observed, data.error]).all()


@pytest.mark.parametrize("mode", MODES)
def test_measured_spectra_give_the_impedances_that_another_program_derived(measured_data, mode):
    ours, theirs = (
        read_files(measured_data / "edi" / f"tf_edi_spectra_{end}.edi", mode=mode) for end in ("in", "out")
    )
    np.testing.assert_allclose(ours.observed, theirs.observed, rtol=1e-5)
    np.testing.assert_allclose(ours.error, theirs.error, rtol=1e-5)


def test_every_measured_file_is_read(measured_data):
    paths = list((measured_data / "edi").glob("*.edi"))
    assert paths
    for path in paths:
        data = read_files(path, error_floor=0.05)
        assert len(data.observed) > 20
        assert 10 < np.median(phase(data.observed)) < 80
