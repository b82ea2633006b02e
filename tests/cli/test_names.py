"""Names from files and specs stay text, in pictures, in LAS and in CSV."""

import csv
from pathlib import Path

import lasio
import pytest
from matplotlib.text import Text

from emivert import read
from emivert.cli import pictures
from emivert.run.sweep.summary import read_summary
from tests.cli.running import emivert, write_spec
from tests.io.samples import LAS, SOUNDING
from tests.soundings import xml_text

NAMES = [r"$\frac{a$", "_b", "$x^2$"]
"""Mathtext that fails, a label that legends leave out, and mathtext that succeeds."""
NO_BLOCKS = dict.fromkeys(("frequencies", "receivers", "target", "noise", "illumination"))
pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


@pytest.fixture
def drawn(monkeypatch):
    """The texts of the last picture that was saved, and that were not parsed as mathtext."""
    texts, save = set(), pictures.save

    def noting(draw, path):
        figure = draw()
        save(lambda: figure, path)
        texts.clear()
        texts.update(text.get_text().strip() for text in figure.findobj(Text) if not text.get_parse_math())

    monkeypatch.setattr(pictures, "save", noting)
    return texts


def write_well(names, **blocks):
    sondes = [{"kind": "sonde", "name": name, "preset": "6FF40", "depths": [1, 2, 3]} for name in names]
    well = {"geometry": {"kind": "well"}, "illumination": sondes, "solver": None}
    return write_spec("well.yaml", **NO_BLOCKS | well | blocks)


def test_sondes_titles_and_files_are_drawn_as_they_are_named(drawn):
    emivert("forward", write_well(NAMES, title=r"$\x$ 1"), "-o", "_c.h5")
    emivert("plot", "_c.h5", "-o", "a.svg")
    assert {*NAMES, r"$\x$ 1"} <= drawn
    emivert("plot", "_c.h5", "_c.h5", "-o", "b.svg")
    assert "_c.h5" in drawn


def test_stations_are_drawn_as_they_are_named_and_no_entity_is_expanded(drawn):
    Path("secret.txt").write_text("expanded")
    for number, name in enumerate([*NAMES, "&e;"]):
        Path(f"{number}.xml").write_text(xml_text(*SOUNDING, name, (10, 20 + number / 100, 0)))
    line = {"geometry": {"kind": "section"}, "data": {"file": "*.xml"}, "solver": {"iterations": 0}}
    emivert("invert", write_spec("line.yaml", **NO_BLOCKS | line), "--plot")
    assert {*NAMES, "&e;"} <= drawn

    text = Path("3.xml").read_text()
    for entity in '"expanded"', 'SYSTEM "secret.txt"':
        Path("3.xml").write_text(text.replace("<EM_TF>", f"<!DOCTYPE EM_TF [<!ENTITY e {entity}>]><EM_TF>"))
        assert "3.xml: the file declares entities" in emivert("check", "line.yaml", status=2).output


def test_curves_keep_a_column_and_a_mnemonic_each_in_las():
    emivert("forward", write_well(["A.1", "a:1", "#A\n1", "~A", "Süd"], title="#Süd.\n~A"))
    emivert("export", "well.forward.h5", "--data", "-o", "out.las")
    las = lasio.read("out.las", mnemonic_case="preserve")
    assert las.keys()[1::2] == ["A_1_R", "a_1_R_2", "_A_1_R", "_A_R", "Sud_R"]
    assert (las.data.shape, las.well.WELL.value) == ((3, 11), "#Sud. ~A")


@pytest.mark.parametrize("name", ["007", "1.10", "12,5", "15/9-F-11 A", "#1.~A"])
def test_a_wells_name_is_kept_as_it_is_written(name):
    Path("in.las").write_text(LAS.replace("A 1", name))
    emivert("invert", write_well(["ILD"], data={"file": "in.las"}, solver={"iterations": 0}))
    assert read("well.invert.h5").data.survey.sondes[0].recording.well == name
    emivert("export", "well.invert.h5", "-o", "out.las")
    assert f" {name} : WELL" in Path("out.las").read_text()


def test_no_title_becomes_a_formula_or_breaks_a_row_of_the_summary():
    formulas, texts = ["=A1", "+A1", "-A1", "@A1", "\n=A1"], ['a,"b"\nc', "'quoted'", "-1.5"]
    titles = [*formulas, *texts, "a\r=A1"]
    emivert("sweep", write_spec(sweep={"title": titles}, solver={"method": "born"}), "--jobs=1")
    with Path("disc.sweep/summary.csv").open(newline="") as stream:
        cells = [row["title"] for row in csv.DictReader(stream)]
    assert cells == [*(f"'{formula}" for formula in formulas), *texts, "a\n=A1"]
    assert read_summary(Path("disc.sweep"))[0]["title"] == [*formulas, *texts, "a\n=A1"]
