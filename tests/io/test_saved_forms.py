"""Every text format reads the same however an editor or another system saved it."""

import re

import pytest

from emivert.model.errors import InputError
from tests.io.samples import SAMPLES, TABLES

TEXTS = ["a.s5p", "version2.s3p", "log.las", "wrapped.las", "site.edi", "site.xml", "site.zmm", *TABLES]
FORMS = {
    "marked UTF-8 with CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with CR": lambda text: text.replace("\n", "\r").encode("utf-16"),
    "trailing blanks": lambda text: (text.replace("\n", " \t\n") + "\n \n").encode(),
    "DOS": lambda text: (text + "\x1a\r\n").encode(),
    "tabs": lambda text: text.replace("," if "," in text[:20] else " ", "\t").encode(),
    "decimal commas": lambda text: re.sub(r'(?<=\d)(?<!"1)\.(?=\d)', ",", text.replace(",", ";")).encode(),
}


@pytest.mark.parametrize("name", TEXTS)
def test_a_file_reads_the_same_however_it_was_saved(name, tmp_path, caplog):
    sample, other = SAMPLES[name], tmp_path / f"Süd (2) {name.upper()}"
    sample.write(path := tmp_path / name)
    for form, save in FORMS.items():
        other.write_bytes(save(path.read_text()))
        assert sample.read(other) == sample.read(path), form
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize("name", ["log.csv", "material.csv"])
def test_units_may_stand_in_wide_brackets(name, tmp_path):
    SAMPLES[name].write(path := tmp_path / name)
    truth = SAMPLES[name].read(path)
    path.write_text(path.read_text().replace("(", "\uff08").replace(")", "\uff09"), "utf-8")
    assert SAMPLES[name].read(path) == truth


@pytest.mark.parametrize(("last", "is_in_doubt"), [("900", True), ("900.5", False)])
def test_points_that_could_all_mark_thousands_are_doubted(tmp_path, caplog, last, is_in_doubt):
    (path := tmp_path / "log.csv").write_text(f"depth;ILD (mS/m)\n400;1.200\n401;{last}\n")
    SAMPLES["log.csv"].read(path)
    assert ("line 2: the point of '1.200' is read as a decimal point" in caplog.text) == is_in_doubt


def test_a_cell_of_two_lines_is_named_as_the_cause(tmp_path):
    (path := tmp_path / "log.csv").write_text('depth,zone,ILD\n400,"upper\nsand",0.2\n')
    with pytest.raises(InputError, match=r"line 2: .* a cell in quotes runs on to the next line"):
        SAMPLES["log.csv"].read(path)
