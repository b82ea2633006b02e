import logging

import numpy as np
import pytest

from emivert.model.constants import MU_0
from emivert.model.errors import InputError
from tests.soundings import read_files

HEADER = "frequency,apparent_resistivity,phase"
HALF_SPACE = np.sqrt(-2j * np.pi * np.array([0.5, 4]) * MU_0 * 100)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "site.csv").write_text(text, "utf-8")
        return read_files(tmp_path / "site.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\n0.5,100,45\n4,100,45\n",
        "phase,period,apparent_resistivity\n45,0.25,100\n45,2,100\n",
        "Site 7\nPeriod (ms);Rho_a (kΩ·m);Phase (°)\n250;0,1;45\n\n2000;0,1;45\n",
        f"{HEADER},period\n0.5,100,45,2\n4,100,45,0.25\n",
    ],
)
def test_a_half_space_gives_its_impedance(read, text):
    data = read(text)
    np.testing.assert_allclose(data.survey.frequency, [0.5, 4])
    np.testing.assert_allclose(data.observed, HALF_SPACE)
    assert not data.error.any()


def test_errors_become_the_scatter_of_the_impedance(read):
    rng = np.random.default_rng(0)
    rows = (f"4,{rng.normal(100, 3)},{rng.normal(45, 2)},3,2\n" for _ in range(4000))
    data = read(f"{HEADER},apparent_resistivity_error,phase_error\n{''.join(rows)}")
    assert np.mean(abs(data.observed - HALF_SPACE[1]) ** 2 / data.error**2) == pytest.approx(1, abs=0.06)


def test_one_error_stands_in_for_the_other(read):
    data = read(f"{HEADER},apparent_resistivity_error,phase_error\n0.5,100,45,,1\n4,100,45,10,\n")
    np.testing.assert_allclose(data.error / abs(HALF_SPACE), np.sqrt(2) * np.array([np.radians(1), 0.05]))


def test_rows_with_missing_values_are_dropped_and_counted(read, caplog):
    data = read(f"{HEADER}\n0.5,100,45\n1,,45\n2,1e32,1e32\n4,100,45\n")
    np.testing.assert_allclose(data.observed, HALF_SPACE)
    assert "dropped 2 of 4 frequencies" in caplog.text


@pytest.mark.parametrize(("phase", "cause"), [(-45, "time convention"), (0.785, "radians")])
def test_unlikely_phases_draw_a_warning(read, caplog, phase, cause):
    read(f"{HEADER}\n1,100,{phase}\n")
    assert cause in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("apparent_resistivity,phase\n100,45\n", "'frequency' or 'period'"),
        (f"{HEADER}\n1,100,45\n0,100,45\n", "line 3: frequency is 0"),
        (f"{HEADER}\n1,-100,45\n", "line 2: apparent_resistivity is -100"),
        (f"{HEADER}\n1,100,785\n", "phase is 785.*degrees"),
        (f"{HEADER},phase_error\n1,100,45,-1\n", "phase_error is -1"),
        (f"{HEADER},period\n10,100,45,10\n", "not 1 / frequency"),
        ("frequency,re,im\n1,0.1,-0.1\n2,nan,-0.1\n", "line 3: re is empty"),
        ("frequency,re,im,error\n1,0.1,-0.1,0.01\n2,0.1,-0.1,0\n", "line 3: .*zero error.*error_floor"),
        (f"{HEADER}\n1,100,\n", "no row has both"),
    ],
)
def test_a_faulty_table_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_repeated_rows_and_errors_that_are_all_zero_are_told(read, caplog):
    caplog.set_level(logging.INFO)
    assert not read("frequency,re,im,error\n1,0.01,-0.01,0\n2,0.01,-0.01,0\n1,0.02,-0.02,0").has_errors
    assert "lines 2 and 4 have the same frequency" in caplog.text
    assert "count as unknown" in caplog.text
