"""Scattered fields with no reference: only the residual can tell of a wrong soil."""

import re

import pytest

import emivert
from emivert.io.data_csv import write_data_csv

SMALL = [
    "geometry.cells=[20, 10]",
    "frequencies=[300 MHz, 500 MHz, 700 MHz]",
    "illumination.at.line.count=6",
    "receivers.line.count=12",
    "noise.relative=0.5 %",
]


@pytest.fixture(scope="module")
def invert(configs, tmp_path_factory):
    path, table = configs / "buried_mines.yaml", tmp_path_factory.mktemp("mines") / "data.csv"
    write_data_csv(table, emivert.forward(emivert.load(path, SMALL)).data, ("x", "y"))
    quick = [f"data.file={table}", "noise=null", "solver={start: background, robust: false}"]

    def invert(soil):
        changes = [*SMALL, *quick, f"geometry.background.layers.0.permittivity={soil}"]
        return emivert.invert(emivert.load(path, changes), threads=1)

    return invert


def test_the_right_soil_gives_a_fitted_image_of_both_targets(invert):
    result = invert(5)
    assert (result.verdict, result.diagnosis) == ("fitted", "")
    assert result.history["contrast_error"][result.model_iteration] < 0.45


@pytest.mark.parametrize("soil", [4.5, 5.5])
def test_a_soil_that_is_a_tenth_wrong_is_named_with_a_better_value(invert, soil):
    result = invert(soil)
    assert result.verdict == "poor"
    found = re.search(rf"about (\S+) in place of {soil} in geometry.background.layers.0", result.diagnosis)
    assert float(found[1]) == pytest.approx(5, abs=0.21)
