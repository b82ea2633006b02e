import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emivert.io.data_csv import read_data_csv, write_data_csv
from emivert.model.errors import InputError
from emivert.model.survey import Data
from emivert.physics.registry import geometry
from tests.scenes import CASES


def rows_of(data):
    survey = data.survey
    parts = survey.frequency, survey.source, survey.position, survey.component, data.observed, data.error
    return np.column_stack(parts).tolist()


@settings(derandomize=True, max_examples=30, deadline=None, database=None)
@given(
    st.sampled_from([kind for kind in CASES if geometry(kind).measures == "field"]),
    st.integers(0, 2**32),
    st.integers(-60, 60),
    st.booleans(),
)
def test_any_rows_in_any_order_come_back_exactly(tmp_path_factory, kind, seed, exponent, has_errors):
    random, survey, kind = np.random.default_rng(seed), CASES[kind].scene.survey, geometry(kind)
    observed = random.standard_normal((len(survey), 2)) @ [1, 1j] * 10.0**exponent
    data = Data(survey, observed, np.abs(observed) / 3 * has_errors)
    data = data.select(random.permutation(len(survey))[: random.integers(1, len(survey))])
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    write_data_csv(path, data, kind.axes, kind.components, predicted=data.observed / 2)
    assert rows_of(read_data_csv(path, kind, survey.sources)) == rows_of(data)


def read(tmp_path, kind, text):
    (tmp_path / "d.csv").write_text(text, encoding="utf-8")
    return read_data_csv(tmp_path / "d.csv", geometry(kind), CASES[kind].scene.survey.sources)


def test_components_may_be_letters_and_fields_carry_units(tmp_path):
    header = "frequency,source,x,y,z,component,re (mV/m),im [µV/m]\n"
    data = read(tmp_path, "vector3d", header + "1,0,1,2,3,Ez,2,3\n1,0,1,2,3,y,2,3\n1,0,1,2,3,0,2,3")
    assert data.survey.component.tolist() == [2, 1, 0]
    assert data.observed[0] == 2e-3 + 3e-6j


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("0,0,1,1,1,1,1", "frequency is 0"),
        ("1,0.5,1,1,1,1,1", "source is 0.5"),
        ("1,0,inf,1,1,1,1", "x is inf"),
        ("1,0,1,1,,1,1", "re is empty"),
        ("1,0,1,1,1,1,-1", "error is -1"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"line 3: {cause}"):
        read(tmp_path, "tm2d", f"frequency,source,x,y,re,im,error\n1,1,1,1,1,1,1\n{row}")


def test_repeated_rows_and_errors_that_are_all_zero_draw_warnings(tmp_path, caplog):
    data = read(
        tmp_path, "tm2d", "frequency,source,x,y,re,im,error\n1,0,2,2,1,-1,0\n2,0,2,2,1,-1,0\n1,0,2,2,2,-2,0"
    )
    assert not data.has_errors
    assert "lines 2 and 4 have the same frequency" in caplog.text
    assert "count as unknown" in caplog.text
