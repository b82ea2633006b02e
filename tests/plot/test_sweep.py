import math

import pytest

from emivert.plot import sweep_figure
from tests.plot.results import panels, rendered, words

pytestmark = pytest.mark.filterwarnings("error")


def test_an_outcome_runs_along_the_quantity_with_a_curve_for_each_name():
    swept = {"solver.method": ["born", "bim", "dbim"] * 2, "frequencies": ["1 GHz"] * 3 + ["10 MHz"] * 3}
    page = sweep_figure(swept, {"mse": [1, 2, 3, 4, 5, math.nan], "rms": [math.nan] * 6})
    (axes,) = page.axes
    assert (axes.get_title("left"), axes.get_xlabel(), axes.get_xscale()) == (
        "Model error (MSE)",
        "frequencies",
        "log",
    )
    assert axes.lines[1].get_xydata().tolist() == [[1e7, 5], [1e9, 2]]
    assert [text.get_text() for text in axes.get_legend().texts] == ["born", "bim", "dbim"]
    assert "1 of them has no outcome" in words(page)


def test_names_stay_text_and_are_not_joined():
    names = ["$a.csv", r"$\frac{b$.csv"]
    axes = panels(rendered(sweep_figure({"data.file": names}, {"rre": [0.1, 0.2]})))["Data error (RRE)"]
    assert [label.get_text() for label in axes.get_xticklabels()] == names
    assert axes.lines[0].get_linestyle() == "None"


def test_a_sweep_with_no_finished_point_says_so():
    assert "no point has finished" in words(sweep_figure({"noise.seed": [1, 2]}, {"rre": [math.nan] * 2}))
