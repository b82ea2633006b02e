import numpy as np
import pytest
import scipy.special

import emivert
from emivert.io.fresnel import looks_like_fresnel, read_fresnel
from emivert.model.constants import EPSILON_0, MU_0, SPEED_OF_LIGHT
from emivert.model.errors import InputError

SET_UPS = {2001: (0.72, 0.76, 36, 72), 2005: (1.67, 1.67, 8, 360), "2005, 18 views": (1.67, 1.67, 18, 360)}
SCATTERER = 0.01 + 0.02j


def line_source(frequency, distance, constant):
    omega = 2 * np.pi * frequency
    return -omega * constant / 4 * scipy.special.hankel1(0, omega / SPEED_OF_LIGHT * distance)


def scattered(frequency, source, receiver, constant=MU_0):
    """Of a weak point scatterer. Positions are complex numbers."""
    onward = line_source(frequency, abs(receiver - SCATTERER), MU_0) / line_source(frequency, 0.05, MU_0)
    return 0.3 * line_source(frequency, abs(source - SCATTERER), constant) * onward


def rows(set_up=2001, constant=MU_0):
    """As an analyser records them: under exp(+jωt), with a gain of its own in each view and frequency."""
    source_radius, receiver_radius, views, receivers = SET_UPS[set_up]
    lines = []
    for view in range(views):
        source = source_radius * np.exp(2j * np.pi * view / views)
        for step in range(receivers // 6, 5 * receivers // 6 + 1):
            index = (view * receivers // views + step) % receivers
            receiver = receiver_radius * np.exp(2j * np.pi * index / receivers)
            for gigahertz in (2, 3):
                gain = (1 + 0.01 * view) * np.exp(1j * gigahertz) * MU_0 / constant / 500
                incident = line_source(gigahertz * 1e9, abs(receiver - source), constant)
                total = incident + scattered(gigahertz * 1e9, source, receiver, constant)
                fields = np.conj([gain * total, gain * incident]).view(float)
                lines.append(
                    f"{view + 1:3} {index + 1:4} {gigahertz:4}" + "".join(f" {x:14.6E}" for x in fields)
                )
    return lines


@pytest.fixture(scope="module")
def sound():
    return tuple(rows())


@pytest.fixture
def read(tmp_path):
    def read(lines, kind="tm2d", name="target.exp", encoding="utf-8"):
        (tmp_path / name).write_text("\n".join(lines), encoding)
        return read_fresnel(tmp_path / name, kind)

    return read


def assert_calibrated(data, constant=MU_0):
    survey = data.survey
    sources = np.array([source.position for source in survey.sources])[survey.source] @ [1, 1j]
    expected = scattered(survey.frequency, sources, survey.position @ [1, 1j], constant)
    np.testing.assert_allclose(data.observed, expected, rtol=1e-4)
    assert not data.error.any()


def with_value(line, column, word):
    words = line.split()
    words[column] = word
    return " ".join(words)


@pytest.mark.parametrize(
    ("set_up", "kind", "constant"),
    [(2001, "tm2d", MU_0), (2005, "te2d", EPSILON_0), ("2005, 18 views", "tm2d", MU_0)],
)
def test_is_calibrated_to_a_unit_source(read, caplog, set_up, kind, constant):
    lines = rows(set_up, constant)
    data = read(lines, kind)
    assert len(data.observed) == len(lines)
    assert_calibrated(data, constant)
    assert not caplog.records


@pytest.mark.parametrize(
    "change",
    [
        lambda lines: ["# 8 views", "#", *lines, ""],
        lambda lines: ["Données mesurées", "36", "1 2 3 4 5 6 7 8", "", *lines],
        lambda lines: lines[::-1],
        lambda lines: [line.replace("E", "D") + "\r" for line in lines],
        lambda lines: [",".join(line.split()) for line in lines],
        lambda lines: [";".join(line.replace(".", ",").split()) for line in lines],
    ],
)
def test_the_form_of_the_file_does_not_matter(read, sound, change):
    assert looks_like_fresnel("\n".join(change(sound)))
    assert np.array_equal(read(change(sound), encoding="utf-16").observed, read(sound).observed)


def test_a_table_of_data_is_not_taken_for_one():
    assert not looks_like_fresnel("frequency,source,x,y,re,im\n1e9,1,0,3,0.1,0.2")


@pytest.mark.parametrize(
    ("row", "column", "place"), [(101, 3, "view 2, receiver 16, 3 GHz"), (48, 5, "line 49")]
)
def test_a_spike_is_named_and_left_out(read, sound, caplog, row, column, place):
    """The second is in the very row that would calibrate its view, which then takes the others' gain."""
    lines = list(sound)
    lines[row] = with_value(lines[row], column, "4.0E+02")
    data = read(lines)
    assert place in caplog.text
    assert len(data.observed) == len(lines) - 1
    assert np.abs(data.observed).max() < 1.01 * np.abs(read(sound).observed).max()


def test_a_deleted_row_is_a_gap(read, sound, caplog):
    assert_calibrated(read(sound[:200] + sound[201:]))
    assert "1 missing row" in caplog.text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda lines: lines[:-5], "line 3523: the file is cut short"),
        (lambda lines: lines[:980], "line 980: the file is cut short: it ends in view 10 of 36"),
        (lambda lines: [*lines[:-1], lines[-1][:30]], "line 3528: .* cut short"),
        (lambda lines: [*lines[:-1], lines[-1][:-6]], "line 3528: .* within its last number"),
        (lambda lines: [*lines[:9], "end of view", *lines[9:]], "line 10: expected 7 values, but found 3"),
        (
            lambda lines: [*lines[:9], with_value(lines[9], 4, "1.2.3"), *lines[10:]],
            "line 10: '1.2.3' is not",
        ),
        (lambda lines: [*lines[:9], with_value(lines[9], 4, "NaN"), *lines[10:]], "line 10: a value is NaN"),
        (
            lambda lines: [*lines[:9], with_value(lines[9], 1, "2"), *lines[10:]],
            "line 10: .* no such receiver",
        ),
        (lambda lines: [with_value(line, 2, "2e9") for line in lines], "line 1: .* in GHz"),
        (lambda lines: [*lines, lines[4]], r"line 3529: this row repeats .* \(line 5\)"),
        (
            lambda lines: [with_value(with_value(line, 5, "0"), 6, "0") for line in lines],
            "cannot be calibrated",
        ),
        (lambda lines: [with_value(lines[0], 4, "x"), *lines[1:]], "line 1: 'x' is not a number"),
        (lambda lines: ["# nothing but a header"], "found no row"),
    ],
)
def test_a_damaged_file_is_refused_by_line(read, sound, change, message):
    with pytest.raises(InputError, match=message):
        read(change(sound))


def test_the_geometry_must_suit(read, sound, caplog):
    read(sound, name="FoamDielExtTE.exp")
    assert "needs `kind: te2d`" in caplog.text
    with pytest.raises(InputError, match="need tm2d or te2d"):
        read(sound, "vector3d")


def test_only_the_faulty_measurement_draws_a_warning(measured_data, caplog):
    for name in ("FoamDielExtTM", "dielTM_dec8f", "uTM_shaped"):
        read_fresnel(measured_data / "fresnel" / f"{name}.txt", "tm2d")
    assert not caplog.records
    read_fresnel(measured_data / "fresnel" / "twodielTM_4f.txt", "tm2d")
    assert "view 12, receiver 53, 16 GHz" in caplog.text


def test_a_measured_rod_and_foam_need_no_settings(measured_data, configs):
    changes = [f"data.file={measured_data / 'fresnel' / 'FoamDielExtTM.txt'}", "geometry.cells=[32, 32]"]
    spec = emivert.load(configs / "fresnel_foam.yaml", [*changes, "frequencies=[2 GHz, 4 GHz, 6 GHz]"])
    image = emivert.invert(spec, threads=1).model.permittivity
    assert image[6, 16] == pytest.approx(3, abs=0.3)
    assert image[16, 16] == pytest.approx(1.45, abs=0.15)
    assert image[26, 26] == pytest.approx(1, abs=0.15)
