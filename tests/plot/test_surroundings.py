"""What an image shows besides its cells: layers, antennas, the region, and what the data cannot see."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest

from emivert.model.appraisal import Appraisal
from emivert.model.medium import Background, Bed, Material
from emivert.model.survey import Data, LineSource, PlaneWave, Survey
from emivert.plot import figure
from emivert.plot.sections import REGION, UNSEEN
from tests.plot.results import as_forward, panels, plane, rendered, volume, well, words

pytestmark = pytest.mark.filterwarnings("error")


def draw(*results):
    return figure(results, ["run"] * len(results))


def marked(axes, label):
    return [mark for mark in (*axes.lines, *axes.patches) if mark.get_label() == label]


def under_ground(sources, receivers=((0.0, 0.9), (0.5, 0.9))):
    survey = Survey.complete(sources, [np.array(receivers)] * len(sources), [4e8])
    observed = np.exp(1j * np.arange(len(survey)))
    ground = Background(Material(), (Bed((-inf, 0.6), Material(5)),))
    data = Data(survey, observed, np.zeros(len(survey)))
    return replace(plane(), background=ground, data=data, predicted=observed)


def appraised(result, unseen):
    sensitivity = np.ones(result.grid.shape)
    sensitivity[unseen] = 1e-4
    return replace(result, appraisal=Appraisal(sensitivity, 0 * sensitivity, {}))


def test_an_image_makes_room_for_the_surface_and_the_antennas_above_it():
    page = draw(under_ground([LineSource((-0.5, 0.8))]))
    image = panels(page)["Image"]
    assert [line.get_ydata()[0] for line in marked(image, "interface")] == [0.6]
    assert marked(image, "source")[0].get_xydata().tolist() == [[-0.5, 0.8]]
    assert marked(image, "receiver")[0].get_xydata().tolist() == [[0, 0.9], [0.5, 0.9]]
    assert image.get_ylim()[1] > 0.9
    assert [text.get_text() for text in page.legends[0].texts] == ["source", "receiver", "interface"]
    assert "Survey" not in panels(page)


@pytest.mark.parametrize("kind", [lambda result: result, as_forward], ids=["invert", "forward"])
def test_what_an_image_leaves_out_is_shown_in_a_survey(kind):
    page = rendered(draw(kind(under_ground([LineSource((-4, 0.8)), PlaneWave((0.0, -1.0))]))))
    assert marked(panels(page)["Survey"], "source")[0].get_xydata().tolist() == [[-4, 0.8]]
    assert {"air", "ε 5"} <= set(words(page).splitlines())


def test_a_uniform_background_with_distant_antennas_has_no_marks():
    assert not draw(plane()).legends


def test_unseen_cells_are_faded_in_the_image_alone_and_explained():
    result = appraised(plane(), np.s_[2:5, 0])
    page = draw(result)
    (veil,) = marked(panels(page)["Image"], UNSEEN)
    covered = veil.get_path().contains_points(result.grid.points()).reshape(result.grid.shape)
    np.testing.assert_array_equal(covered, result.appraisal.sensitivity < 1)
    assert not marked(panels(page)["Truth"], UNSEEN)
    assert UNSEEN in words(page)
    assert UNSEEN in words(draw(result, plane()))


def test_slices_and_sections_fade_too():
    shown = panels(draw(appraised(volume(), np.s_[:, :, 0])))
    faded = [title[:8] for title, axes in shown.items() if marked(axes, UNSEEN)]
    assert faded == ["Image, y", "Image, x"]
    assert marked(panels(rendered(draw(appraised(well(), np.s_[-1]))))["Image"], UNSEEN)


def test_the_region_is_outlined_and_known_cells_are_not_faded():
    region = np.zeros((8, 4), bool)
    region[1:3, 1] = True
    image = panels(draw(replace(appraised(plane(), ~region), region=region)))["Image"]
    ends = marked(image, REGION)[0].get_xydata().reshape(-1, 3, 2)[:, :2]
    assert abs(np.diff(ends, axis=1)).sum() == pytest.approx(1.5)
    assert (ends.min(axis=(0, 1)).tolist(), ends.max(axis=(0, 1)).tolist()) == ([-0.75, -0.25], [-0.25, 0])
    assert not marked(image, UNSEEN)


def test_a_common_offset_survey_is_fitted_along_its_profile():
    x = np.linspace(-1, 1, 7)
    survey = Survey.complete(
        [LineSource((at, 0.8)) for at in x], [np.array([[at + 0.1, 0.8]]) for at in x], [4e8]
    )
    observed = np.exp(1j * x)
    result = replace(plane(), data=Data(survey, observed, 0 * x), predicted=observed)
    dots = panels(draw(result))["Data fit: one offset, 400 MHz"].lines[0]
    np.testing.assert_allclose(dots.get_xydata(), np.column_stack([x + 0.1, observed.real]))
