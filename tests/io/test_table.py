import re

import numpy as np
import pytest

from emivert.io import table
from emivert.io.table import Column, read_points, read_table
from emivert.model.errors import InputError
from emivert.model.units import FREQUENCY, LENGTH

COLUMNS = {"frequency": Column(FREQUENCY, ("freq",)), "x": Column(LENGTH), "re": Column()}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return tmp_path / "t.csv"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "frequency,x,re\n1.5e6,0.07,-2\n2e6,1.25,3e-3",
        "frequency;x;re\n1,5e6;0,07;-2\n2e6;1,25;3e-3",
        "frequency;x;re\n1500000;0,07;-2\n2e6;1,25;3.0e-3",
        'frequency,x,re\n"1,5e6","0,07",-2\n2e6,"1,25","0,003"',
        "frequency\tx\tre\n1.5D+06\t0.07\t−2\n2d6\t1.25\t3D-3",
        "  Frequency (MHz)   X [cm]  RE\n 1,5  7\t-2\n 2   125 0,003",
        '"RE", "x (mm)", "Freq / kHz"\n"-2", "70", "1500"\n".003", "1250", "2000"',
        "Survey of 3 May, x and re\n\nfrequency_MHz,x,re,,\n,,,,\n1.5,.07,-2,,\n# a pause\n\n2,1.25,.003,,\n",
        "# columns: frequency x re\nfrequency (MHz),x,re\n1.5,.07,-2\n2,1.25,.003",
        "# frequency,x,re\n1.5e6 0.07 -2\n2e6 1.25 3e-3",
        "sep=;\nfrequency;x;re\n1.5e6;0.07;-2;\n2e6;1.25;3e-3",
        ',frequency,x,note,re\n0,1.5e6,0.07,"calm, dry",-2\n1,2e6,1.25,,3e-3',
    ],
)
def test_a_table_reads_the_same_however_it_is_written(saved, text):
    found = read_table(saved(text), COLUMNS, list(COLUMNS))
    assert [found[name].tolist() for name in COLUMNS] == [[1.5e6, 2e6], [0.07, 1.25], [-2, 0.003]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x;re\n1,250;2", "line 2: the comma of '1,250' could mark decimals or thousands"),
        ("x;re\n0,5;2\n1.250;3", "the point of '1.250' on line 3 could mark thousands"),
        ("x;re\n1.250,5;2", "no separator of thousands"),
        ("x,re\n1,5,2,5", "separate the fields by semicolons"),
        ("x,re\n1,2\n3", "line 3: the row has 1 field"),
        ("x,re\n1\n2,3,4", "line 2: the row has 1 field"),
        ("x,re\n1,2\n#DIV/0!,3", "line 3: x is '#DIV/0!'"),
        ("x,re\ncm,-\n1,2", "units belong in the header"),
        ("x (Hz),re\n1,2", "'Hz' is a unit of frequency"),
        ("x,re,frequency (mhz)\n1,2,3", "mHz or MHz"),
        ("x,re,X\n1,2,3", "two columns are both 'x'"),
        ("x,ree\n1,2", "no column re (is 'ree' meant to be 're'?)"),
        ("1,2\n3,4", "no line names the columns"),
        ("x,re\n", "no rows"),
        ("x,re\n" + "1" * 20_000, "longer than the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_cause(saved, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read_table(saved(text), COLUMNS, ["x", "re"])


def test_an_unknown_column_is_not_ignored_in_silence(saved, caplog):
    read_table(saved("x,re,eror\n1,2,3"), COLUMNS, ["x"])
    assert "ignoring 'eror'" in caplog.text


def test_rows_keep_their_lines_through_a_long_table(saved):
    found = read_table(saved("x,re\n" + "1,2\n\n" * 5000 + "3,\n"), COLUMNS, ["x"])
    assert np.isnan(found["re"]).tolist() == [False] * 5000 + [True]
    assert found.place(5000).endswith("line 10002")


def test_too_many_rows_are_refused(saved, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 10)
    with pytest.raises(InputError, match="limit of 10 rows"):
        read_table(saved("x\n" + "1\n" * 2000), COLUMNS, ["x"])


@pytest.mark.parametrize("text", ["1.5,2\n3,4", "Receiver positions\n1,5 2\n3 4", "Y (cm);X\n200;1,5\n400;3"])
def test_points_need_no_header(saved, text):
    assert read_points(saved(text), ("x", "y")).tolist() == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize(
    "text", ["r,angle\n1,2", "y z\n1 2", "1.5 2.O\n1 2", "1,2,3", "nan,1\n2,3", "1,O\n2,3"]
)
def test_points_under_other_names_or_with_a_bad_first_row_are_refused(saved, text):
    with pytest.raises(InputError):
        read_points(saved(text), ("x", "y"))
