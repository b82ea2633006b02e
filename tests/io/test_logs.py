"""LAS files and tables of logs, read as a spec asks for them. The files in las/ follow public bug reports."""

from pathlib import Path

import numpy as np
import pytest

import emivert
from emivert.model.sonde import PRESETS
from emivert.run.experiment import prepare
from tests.logs import REFERENCE, reference_log

FAULTS = Path(__file__).parent / "las"
RAW = {"kind": "sonde", "name": "ILD", "preset": "6FF40", "boosted": False}


def ready(path, sonde=None, **data):
    spec = {
        "geometry": {"kind": "well"},
        "illumination": RAW | (sonde or {}),
        "data": {"file": str(path), **data},
    }
    return prepare(emivert.load(spec), "check")


def read(path, sonde=None, **data):
    """The depths in metres, and the data."""
    data = ready(path, sonde, **data).data
    return data.survey.position[:, 1].tolist(), data.observed.tolist()


@pytest.fixture
def log(tmp_path):
    """A LAS file with these curves, from 100 m in steps of 0.5 m."""

    def write(parameters="", **curves):
        table = np.column_stack(
            [100 + 0.5 * np.arange(len(next(iter(curves.values()))[1]))] + [c[1] for c in curves.values()]
        )
        header = "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\nWELL. TEST 1 : name\n~C\nDEPT.M :\n"
        header += (
            "".join(f"{name}.{unit} :\n" for name, (unit, _) in curves.items()) + f"~P\n{parameters}\n~A"
        )
        np.savetxt(tmp_path / "log.las", table, "%.6g", header=header, comments="")
        return tmp_path / "log.las"

    return write


@pytest.mark.parametrize("name", ["wrapped_even", "descending_step0", "ctrl_z", "dotted_conductivity"])
def test_an_odd_but_sound_file_is_read_without_a_warning(name, caplog):
    sonde = {"curve": "Cond"} if name == "dotted_conductivity" else None
    assert read(FAULTS / f"{name}.las", sonde) == ([100, 100.5, 101], pytest.approx([0.2, 0.1, 0.05]))
    assert "WARNING" not in caplog.text


def test_a_row_out_of_order_is_left_out_and_its_line_is_named(caplog):
    assert read(FAULTS / "depth_glitch.las") == ([100, 100.5, 101], [0.2, 0.1, 0.05])
    assert "line 15: the depth is 102, which is out of order" in caplog.text


def test_feet_become_metres():
    assert read(FAULTS / "feet.las")[0] == pytest.approx([304.8, 304.9524, 305.1048])


def test_a_customary_null_is_missing_whatever_the_header_says(caplog):
    assert read(FAULTS / "null_mismatch.las") == ([100, 101], [0.2, 0.05])
    assert "though the header says that NULL is -999" in caplog.text


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\x1a", "\x1a\r\n\x1a\x1a"),
        ("ILD.OHMM", "ild  .ohm-m"),
        ("ILD.OHMM", "ILD.ohm m"),
        ("100.5 10\n", "# a remark\n\n100.5\t1.0E+01\n"),
        ("100.5 10\n", "100,5 10,0\n"),
        ("100.5 10\n", "100.5 10\n100.5 10\n"),
        ("100.5 10\n", "100.5 10\n100.7 9999\n100.8 1.#INF\n"),
        ("DEPT.M", "DEPT."),
        ("~A", "~Other\nfree text. with: marks\n~ASCII DEPT ILD"),
        ("WELL. INVENTED-1 : made-up well", "no mnemonic here"),
        ("~Version\nVERS. 2.0 : format version\nWRAP. NO : wrapping\n", ""),
    ],
)
def test_other_habits_of_las_files_change_nothing(tmp_path, old, new):
    text = (FAULTS / "ctrl_z.las").read_text()
    assert old in text
    (tmp_path / "log.las").write_text(text.replace(old, new))
    assert read(tmp_path / "log.las") == ([100, 100.5, 101], [0.2, 0.1, 0.05])


def test_of_two_curves_with_one_name_the_user_chooses():
    with pytest.raises(emivert.InputError, match="`curve: RILD:1` or `curve: RILD:2`"):
        read(FAULTS / "duplicate_dot.las", {"name": "RILD"})
    assert read(FAULTS / "duplicate_dot.las", {"curve": "RILD:2"})[1][0] == 1 / 5.1


def test_more_curves_than_columns_are_refused():
    with pytest.raises(emivert.InputError, match="line 15: this depth has 2 values, but the header lists 3"):
        read(FAULTS / "missing_column.las")


def test_a_missing_curve_gets_the_list_of_those_that_are_there():
    with pytest.raises(
        emivert.InputError, match=r"no curve AT90_R or AT90 .* GR \(GAPI\), ILM \(OHMM\), ILD"
    ):
        read(FAULTS / "wrapped_even.las", {"name": "AT90"})


@pytest.mark.parametrize(
    ("unit", "value"), [("OHMM", 5), ("ohm/m", 5), ("Ohm.m", 5), ("mMHO", 200), ("MMHO/M", 200), ("S/M", 0.2)]
)
def test_a_curves_unit_says_whether_it_is_a_resistivity(log, unit, value):
    assert read(log(ILD=(unit, [value, value])))[1] == pytest.approx([0.2, 0.2])


@pytest.mark.parametrize("unit", ["", "GAPI"])
def test_a_curve_of_no_known_unit_needs_one_from_the_spec(log, unit):
    with pytest.raises(emivert.InputError, match=r"give data\.units"):
        read(log(ILD=(unit, [5, 4])))
    assert read(log(ILD=(unit, [5, 4])), units="ohm m")[1] == [0.2, 0.25]


def test_a_curve_that_reads_like_brine_draws_a_warning_about_its_unit(log, caplog):
    read(log(ILD=("S/M", [200, 100])))
    assert "taken to be in S/m, mostly reads 150 S/m" in caplog.text


def test_a_preset_takes_the_boost_off_its_curve(log):
    assert read(log(ILD=("OHMM", [1, 1])), {"boosted": None})[1] == pytest.approx([0.725] * 2, abs=5e-4)
    sonde, conductivity = PRESETS["6FF40"], np.array([-1e-3, 0, 1e-4, 0.1, 3])
    np.testing.assert_allclose(sonde.boost(sonde.unboost(conductivity)), conductivity, rtol=1e-5)


def test_x_is_used_where_there_is_one_and_follows_the_time_convention(log):
    path = log(ILD_R=("MS/M", [200, -1, 100]), ILD_X=("MS/M", [20, 3, -999.25]))
    assert read(path)[1] == pytest.approx([0.2 + 0.02j, -0.001 + 0.003j, 0.1])
    assert ready(path).data.is_real.tolist() == [False, False, True]
    assert read(path, time_convention="exp(+iwt)")[1][0] == pytest.approx(0.2 - 0.02j)
    assert ready(path, {"curve": "ILD_R"}).data.is_real.all()


def test_nulls_casing_and_clipped_readings_are_left_out_and_counted(log, caplog):
    path = log("CSGL.M 101 : casing", ILD=("OHMM", [0.1, 0.1, 5, -999.25, 0, 900, 2000, 2000, 700]))
    assert read(path)[0] == [101, 102.5, 104]
    counts = "1 null, 2 in the casing, above 101 m, 1 not above zero, 2 clipped at 2000"
    assert f"6 of 9 readings are left out: {counts}" in caplog.text


def test_a_plateau_is_a_limit_only_if_the_curve_runs_into_it(log):
    rising = 5 + 100 * np.sin(np.linspace(0, np.pi, 61))
    assert len(read(log(ILD=("OHMM", np.minimum(rising, 80).round(2))))[0]) == np.sum(rising < 80)
    assert len(read(log(ILD=("OHMM", (5 + 20 * np.tanh(np.arange(61) / 5)).round(1))))[0]) == 61


def test_casing_below_the_whole_log_was_set_afterwards(log, caplog):
    assert len(read(log("CSGL.M 500 :", ILD=("OHMM", [5, 4])))[0]) == 2
    assert "set afterwards" in caplog.text


def test_an_interval_keeps_both_its_ends(log):
    path = log(ILD=("OHMM", [1, 2, 4, 5, 8]))
    assert read(path, interval=[100.5, 101.5])[0] == [100.5, 101, 101.5]
    with pytest.raises(
        emivert.InputError, match=r"runs from 100 m to 102 m, and has nothing in data\.interval"
    ):
        read(path, interval=["100 ft", "102 ft"])


def test_the_usual_errors_hold_only_if_the_spec_gives_none(log):
    path = log(ILD=("OHMM", [1, 500]))
    assert ready(path).data.error == pytest.approx([0.02, 1e-3])
    assert ready(path, error_floor="1 %").data.error == pytest.approx([0.01, 5e-5])
    assert ready(path, error_floor="1 %", noise_floor=0).data.error == pytest.approx([0.01, 2e-5])


def test_the_headers_mud_and_bit_are_told_but_not_used(log):
    experiment = ready(log("RM.OHMM 1.6 :\nBS.IN 7.88 :", ILD=("OHMM", [5, 4])))
    assert "mud of 1.6 Ω·m and a bit size of 7.88 in" in experiment.calibration.notes["header"]
    assert experiment.scene.background.borehole is None


@pytest.mark.parametrize(
    "text",
    [
        "depth (ft),GR,ILD (ohm m)\n1001,80,10\n1000,70,5\n",
        "# exported\nDEPT_ft;ILD.OHMM\n1000;5,0\n1001;10,0\n",
        "# R = Re s, X = Im s, at one frequency\ndepth_ft,ILD\n# depth is measured\n1000,0.2\n1001,0.1\n",
        "MD\tILD_R\n304.8\t0.2\n305.1048\t0.1\n",
        "depth,ILD\nft,ohm.m\n1000,5\n1001,10\n",
    ],
)
def test_a_table_with_a_depth_column_is_a_log(tmp_path, text):
    (tmp_path / "log.txt").write_text(text)
    assert read(tmp_path / "log.txt") == (pytest.approx([304.8, 305.1048]), [0.2, 0.1])


def test_the_shipped_spec_reads_the_reference_log_below_its_comments(configs):
    spec = emivert.load(configs / "well_beds.yaml", [f"data.file={REFERENCE / 'log25.csv'}"])
    np.testing.assert_array_equal(prepare(spec, "invert").data.observed, reference_log()[1][:3].ravel())


@pytest.mark.parametrize(("name", "count", "first"), [("kansas", 549, 4.63), ("texas", 2001, 8.736)])
def test_real_logs_are_read(measured_data, name, count, first):
    _, values = read(measured_data / "las" / f"{name}.las")
    assert (len(values), values[0]) == (count, 1 / first)


def test_a_real_clipped_reading_is_left_out(measured_data, caplog):
    assert len(read(measured_data / "las/texas.las", {"name": "ILM"})[0]) == 2000
    assert "1 clipped at 20000" in caplog.text
