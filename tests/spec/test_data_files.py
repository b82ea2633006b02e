import numpy as np
import pytest

import emivert
from emivert.io.data_csv import write_data_csv
from tests.spec.specs import PLANE, WELL, ready, refusal, written

TABLE = """\
frequency,source,x,y,re,im,error
1e8,0,2,0,3,4,0.1
2e8,3,0,2,0,1,0.1
2e8,1,0,2,1,0,0.1
"""
BARE = {key: PLANE[key] for key in ("geometry", "illumination")}


@pytest.fixture
def table(tmp_path):
    return lambda text=TABLE: BARE | {"data": {"file": written(tmp_path / "d.csv", text)}}


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    result = emivert.forward(
        PLANE | {"noise": {"relative": 0.1}, "target": PLANE["target"] | {"refine": 1}}, threads=1
    )
    result.save(path := tmp_path_factory.mktemp("earlier") / "any.name")
    return result, path


def test_frequencies_select_and_the_convention_conjugates(table):
    data = ready(table(), "frequencies=0.2 GHz", "data.time_convention=exp(jωt)").data
    assert data.observed.tolist() == [-1j, 1]
    assert data.survey.source.tolist() == [3, 1]
    assert "nothing at 150 MHz; they are at 100 MHz, 200 MHz" in refusal(table(), "frequencies=150 MHz")


def test_the_users_errors_are_kept_and_only_raised_by_the_floor(table):
    assert ready(table()).data.error.tolist() == [0.1, 0.1, 0.1]
    assert ready(table(), "data.error_floor=5%").data.error.tolist() == [0.25, 0.1, 0.1]


def test_a_datum_that_is_nan_or_has_zero_error_is_named(table):
    assert "line 3: im is empty or NaN" in refusal(table(TABLE.replace("0,1,0.1", "0,nan,0.1")))
    without = table(TABLE.replace("4,0.1", "4,0"))
    assert "line 2: error is 0; give every datum an error, or set data.error_floor" in refusal(without)
    assert ready(without, "data.error_floor=1 %").data.has_errors
    zero = table(TABLE.replace("3,4,0.1", "0,0,0"))
    assert ready(zero).data.observed.tolist() == [1j, 1]


@pytest.mark.parametrize(
    ("text", "override", "cause"),
    [
        (TABLE, "data.mode=xy", "has no effect, since d.csv is a table"),
        (TABLE, "illumination=null", "illumination: is missing"),
        (
            TABLE,
            "illumination.count=3",
            "line 3: source is 3; the spec's illumination gives 3, numbered from 0",
        ),
        (TABLE, "data.format=emivert", "HDF5"),
        (TABLE.replace("source", "sorce"), "title=a", "is 'sorce' meant to be 'source'?"),
        ("period, rho_a, phase\n1, 2, 45", "title=a", "cannot serve tm2d"),
        ("Dear colleague", "title=a", "the format is not recognised"),
        ("", "title=a", "the file is empty"),
    ],
    ids=lambda value: value[:15],
)
def test_a_file_that_does_not_suit_the_spec_is_refused(table, text, override, cause):
    assert cause in refusal(table(text), override)


def test_an_earlier_result_brings_its_survey_and_its_crime(earlier):
    result, path = earlier
    spec = {"geometry": PLANE["geometry"], "data": {"file": path}}
    experiment = ready(spec, command="invert")
    assert np.array_equal(experiment.data.observed, result.data.observed)
    assert experiment.scene.survey.sources == result.data.survey.sources
    assert (experiment.target, experiment.inverse_crime) == (None, True)
    assert not ready(spec, "geometry.cells=10").inverse_crime
    conjugated = ready(spec, "data.time_convention=exp(+iwt)").data
    np.testing.assert_array_equal(conjugated.observed, ready(spec).data.observed.conj())
    assert "is of tm2d" in refusal(spec | {"geometry": WELL["geometry"]})


def test_the_spec_that_made_data_may_invert_them_but_not_contradict_them(earlier, tmp_path, caplog):
    result, path = earlier
    write_data_csv(table := tmp_path / "d.csv", result.data, ("x", "y"))
    for file in path, table:
        experiment = ready(PLANE | {"data": {"file": file}}, command="invert")
        assert experiment.synthesis is None
        assert experiment.target.permittivity.max() == pytest.approx(1.5)
    assert not caplog.messages
    ready(PLANE | {"data": {"file": table}}, "receivers.circle.radius=3")
    assert "the file's are used" in caplog.text
    assert "differs from the 4 sources" in refusal(PLANE | {"data": {"file": path}}, "illumination.count=5")


def test_forward_uses_only_the_survey_of_a_data_file(table):
    experiment = ready(table() | {"target": PLANE["target"]}, command="forward")
    assert experiment.data is None
    assert len(experiment.synthesis.scene.survey) == 3


def test_a_path_meant_from_the_working_directory_is_explained(table, tmp_path, monkeypatch, configs):
    table()
    monkeypatch.chdir(tmp_path)
    assert f"write {tmp_path / 'd.csv'}" in refusal(configs / "austria.yaml", "data.file=d.csv")
