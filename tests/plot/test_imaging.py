from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import LogNorm

from emivert.model.medium import Medium
from emivert.plot import figure
from tests.plot.results import as_forward, image, layers, panels, plane, rendered, volume, well, words

pytestmark = pytest.mark.filterwarnings("error")


def draw(result):
    return figure([result], ["run"])


def test_a_plane_shows_truth_and_image_on_one_scale_with_units():
    result = plane()
    page = draw(result)
    truth, found = panels(page)["Truth"], panels(page)["Image"]
    np.testing.assert_array_equal(image(truth), result.target.permittivity)
    np.testing.assert_array_equal(image(found), result.model.permittivity)
    assert truth.collections[0].get_clim() == found.collections[0].get_clim() == (1, 3)
    assert (found.get_xlabel(), found.get_ylabel(), found.get_xlim()) == ("x (m)", "y (m)", (-1, 1))
    assert "relative permittivity" in words(page)
    assert "conductivity" not in words(page)
    assert "2 iterations  ·  RRE 0.1  ·  RMS 2  ·  MSE 0.25" in words(page)


def test_convergence_marks_the_answer_and_the_fit_follows_the_arc():
    result = plane()
    shown = panels(draw(result))
    rms, mse = shown["Convergence"].lines[:2]
    assert (list(rms.get_ydata()), list(mse.get_ydata()), rms.get_markevery()) == (
        [20, 2, 4],
        [0.5, 0.25, 0.3],
        [1],
    )
    fit = shown["Data fit: source 0, 400 MHz"]
    assert fit.get_ylabel() == "scattered field (mV/m)"
    np.testing.assert_allclose(fit.lines[0].get_xdata(), np.arange(-60, 61, 20))
    np.testing.assert_allclose(fit.lines[0].get_ydata(), 1e3 * result.data.observed.real)
    np.testing.assert_allclose(fit.lines[3].get_ydata(), 1e3 * result.predicted.imag)


@pytest.mark.parametrize(("conductivity", "shown"), [(0.05, True), (1e-4, False)])
def test_recovered_conductivity_is_shown_where_it_matters(conductivity, shown):
    assert ("conductivity (S/m)" in words(draw(replace(plane(conductivity), target=None)))) == shown


def test_a_diverged_image_does_not_hide_the_truth():
    result = plane()
    result.model.permittivity[0, 0] = 1e9
    assert panels(draw(result))["Truth"].collections[0].get_clim() == (1, 7)


def test_slices_cut_every_body_and_share_a_scale():
    shown = panels(draw(volume()))
    truths = {title: axes for title, axes in shown.items() if title.startswith("Truth")}
    assert list(truths)[:2] == ["Truth, z = 7.5 cm", "Truth, y = 7.5 cm"]
    assert {image(axes).max() for axes in truths.values()} == {2, 3}
    images = [shown[title.replace("Truth", "Image")] for title in truths]
    assert {axes.collections[0].get_clim() for axes in [*truths.values(), *images]} == {(1, 3)}


def test_a_well_has_its_borehole_beds_and_logs():
    result = well()
    shown = panels(draw(result))
    section, track = shown["Image"], shown["Real part, 20 kHz"]
    (hole,) = (patch for patch in section.patches if patch.get_label() == "borehole")
    assert (hole.get_x(), hole.get_width(), section.get_xlim()[0]) == (0, 0.1, 0)
    assert [line.get_ydata()[0] for line in section.lines] == [0.1]
    assert isinstance(section.collections[0].norm, LogNorm)
    observed, predicted = track.lines[:2]
    np.testing.assert_allclose(observed.get_ydata(), np.linspace(-1, 1, 5))
    np.testing.assert_allclose(observed.get_xdata(), 1e3 * result.data.observed[::2].real)
    np.testing.assert_allclose(predicted.get_xdata(), 1e3 * result.predicted[::2].real)


def test_a_faint_target_keeps_a_linear_scale_and_frequencies_get_a_track_each():
    shown = panels(draw(well(1.0, (2e4, 1e5, 4e5))))
    assert not isinstance(shown["Image"].collections[0].norm, LogNorm)
    assert [title.split(", ")[1] for title in shown if "part" in title] == ["20 kHz", "400 kHz"]


@pytest.mark.parametrize("make", [plane, volume, well, layers])
def test_a_forward_run_shows_its_field(make):
    text = words(draw(as_forward(make())))
    assert "forward run" in text
    assert "Field" in text
    assert "Convergence" not in text


@pytest.mark.parametrize("make", [plane, volume, well, layers])
def test_a_run_that_failed_with_nothing_to_show_says_why(make):
    result = make()
    bare = dict.fromkeys(["target", "model", "predicted"]) | {
        "data": result.data.select(slice(0)),
        "history": {},
    }
    text = words(rendered(draw(replace(result, status="failed", stop_reason="the solve stagnated", **bare))))
    assert all(
        phrase in text for phrase in ["Failed: the solve stagnated", "no model", "no data", "no iterations"]
    )


def test_a_checkpoint_without_predictions_still_shows_its_image():
    result = replace(plane(), status="running", predicted=None)
    page = draw(result)
    np.testing.assert_array_equal(image(panels(page)["Image"]), result.model.permittivity)
    assert "Still running" in words(page)


def test_a_uniform_image_and_a_title_that_is_no_formula_are_drawn():
    result, title = plane(), r"Cost $5, and $\frac{x"
    uniform = Medium(np.ones((8, 4)), np.zeros((8, 4)))
    assert title in words(rendered(draw(replace(result, title=title, target=None, model=uniform))))
