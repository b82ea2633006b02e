from dataclasses import replace

import numpy as np
import pytest

from emivert.model.medium import Medium
from emivert.plot import figure
from tests.plot.results import as_forward, image, layers, panels, plane, volume, well

pytestmark = pytest.mark.filterwarnings("error")


def test_images_share_one_truth_and_one_scale_above_their_histories():
    first = plane()
    second = replace(first, method="born", model=Medium(1.5 * first.target.permittivity, np.zeros((8, 4))))
    page = figure([first, second], ["a", "b"])
    shown = panels(page)
    images = [axes for axes in page.axes if axes.collections]
    assert [axes.get_title("left").split("\n")[0] for axes in images] == ["Truth", "a (dbim)", "b (born)"]
    assert {axes.collections[0].get_clim() for axes in images} == {(1, 4.5)}
    np.testing.assert_array_equal(image(images[2]), second.model.permittivity)
    assert [list(line.get_ydata()) for line in shown["Model error (MSE)"].lines] == [[0.5, 0.25, 0.3]] * 2


def test_unlike_results_each_get_their_own_picture():
    failed = replace(plane(), status="failed", model=None, history={})
    results = [as_forward(plane()), failed, volume(), well(), layers()]
    titles = "|".join(panels(figure(results, "abcde")))
    for name in "a\ntarget", "b (dbim, failed)", "c (dbim)\nMSE 0.25  ·  z = 7.5 cm", "d (dbim)", "e (dbim)":
        assert name in titles


def test_depth_runs_downwards_beside_another_geometry():
    flat = plane()
    deep = replace(flat, geometry="section", grid=replace(flat.grid, axes=("x", "depth")))
    images = [
        axes for axes in figure([flat, deep], "ab").axes if axes.get_ylabel().startswith(("y", "depth"))
    ]
    assert {(axes.get_ylabel()[0], bool(axes.yaxis_inverted())) for axes in images} == {
        ("y", False),
        ("d", True),
    }
