"""The faults that real soundings have, in tests/faults/sounding. Each is of one three-layered earth."""

import logging
from pathlib import Path

import numpy as np
import pytest

import emivert
from emivert.model.errors import InputError
from emivert.run.experiment import prepare
from tests.soundings import OHMS, layered

FOLDER = Path(__file__).parents[1] / "faults" / "sounding"


@pytest.fixture(autouse=True)
def _notes(caplog):
    caplog.set_level(logging.INFO)


def read(name, *overrides):
    return prepare(emivert.load(FOLDER / f"{name}.yaml", overrides), "invert").data


def warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


def assert_is_the_control(data):
    expected = OHMS * layered(data.survey.frequency, [100, 10, 1000], [1000, 3000])[:, 0, 1].conj()
    assert len(expected) == 21
    np.testing.assert_allclose(data.observed, expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("control", ""),
        ("declared_si", ""),
        ("bare_comment", ""),
        ("yx_quadrant", "folded by 180°"),
        ("diagonal_gaps", "missing at 12 of 21 frequencies"),
        ("both_reversed", "mode det is not affected"),
    ],
)
def test_what_the_file_makes_plain_is_read_with_no_warning(name, note, caplog):
    assert_is_the_control(read(name))
    assert note in caplog.text
    assert not warnings(caplog)


@pytest.mark.parametrize(
    ("name", "given", "remedies"),
    [
        ("undeclared_ohms", [], ["data.units: ohm"]),
        ("field_units", [], ["data.units: mV/km/nT"]),
        ("ey_reversed", [], ["data.flip: [ey]"]),
        ("both_reversed", ["data.mode=xy"], ["data.flip: [ex, ey]"]),
        ("minus_convention", [], ["data.time_convention: exp(-iwt)"]),
        ("tensor_columns", [], ["data.units: mV/km/nT", "data.time_convention: exp(+iwt)"]),
    ],
)
def test_each_warning_names_a_key_that_mends_the_fault(name, given, remedies, caplog):
    read(name, *given)
    assert [message.rpartition("set ")[2] for message in warnings(caplog)] == remedies
    caplog.clear()
    assert_is_the_control(read(name, *given, *(remedy.replace(": ", "=") for remedy in remedies)))
    assert not warnings(caplog)


def test_a_reversed_channel_is_not_taken_for_the_other_convention(caplog):
    read("ey_reversed_two_layer")
    (warning,) = warnings(caplog)
    assert "Ey (or Hx) is reversed" in warning


def test_an_unknown_unit_is_refused_unless_the_spec_gives_one(tmp_path):
    path = tmp_path / "odd.edi"
    path.write_text((FOLDER / "declared_si.edi").read_text("utf-8").replace("[V/m]/[T]", "counts"), "utf-8")
    with pytest.raises(InputError, match=r"'counts', is not known.*data\.units"):
        read("control", f"data.file={path}")
    assert_is_the_control(read("control", f"data.file={path}", "data.units=V/m/T"))


def test_the_errors_of_curves_mean_the_same_in_every_format():
    for data in read("errors_edi"), read("errors_table"):
        np.testing.assert_allclose(data.error / abs(data.observed), 0.05 * np.sqrt(2), rtol=1e-5)


def test_a_static_shift_is_told_though_the_determinant_hides_it(caplog):
    read("static_shift")
    (warning,) = warnings(caplog)
    assert "not layered: the modes are 25 times apart" in warning


def test_one_bad_period_is_named_and_leaves_the_basement_as_it_was(caplog):
    control, spoilt = (emivert.invert(FOLDER / f"{n}.yaml", threads=1) for n in ("control", "dead_band_mild"))
    assert "3.16 s" in warnings(caplog)[0]
    assert np.count_nonzero(spoilt.data.trust < 1) == 1
    assert spoilt.model.conductivity[-1] == pytest.approx(control.model.conductivity[-1], rel=0.1)
    assert (control.field_units, control.data_units) == ("V/m", "ohm")
