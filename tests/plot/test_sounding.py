from dataclasses import replace

import numpy as np
import pytest

import emivert
from emivert.plot import figure
from tests.io.test_sounding_faults import FOLDER as FAULTS
from tests.plot.results import layers, panels, rendered

pytestmark = pytest.mark.filterwarnings("error")


def test_a_half_space_shows_its_resistivity_and_45_degrees_against_period():
    shown = panels(figure([layers()], ["run"]))
    resistivity, phase = shown["Apparent resistivity"], shown["Phase"]
    np.testing.assert_allclose(resistivity.lines[0].get_xydata(), [[10, 100], [0.1, 100], [0.001, 100]])
    np.testing.assert_allclose(resistivity.lines[1].get_ydata(), 81)
    np.testing.assert_allclose(phase.lines[0].get_ydata(), 45)
    assert (resistivity.get_xscale(), resistivity.get_yscale(), phase.get_ylim()) == ("log", "log", (0, 90))
    deviation = np.degrees(0.05 / np.sqrt(2))
    np.testing.assert_allclose(phase.collections[0].get_segments()[0][:, 1], [45 - deviation, 45 + deviation])


def test_the_profile_is_in_steps_with_depth_downwards():
    profile = panels(figure([layers()], ["run"]))["Profile"]
    steps = [[100, 0], [100, 100], [10, 100], [10, 300], [100, 300], [100, 1000]]
    np.testing.assert_allclose(profile.lines[0].get_xydata(), steps)
    assert profile.get_ylim() == (1000, 0)


def test_an_insulator_runs_off_the_axis():
    profile = panels(rendered(figure([layers(0.0)], ["run"])))["Profile"]
    assert np.inf > profile.lines[0].get_xdata().max() > profile.get_xlim()[1]


def test_several_soundings_share_the_page():
    results = [layers(), replace(layers(), method="dual")]
    shown = panels(figure(results, ["a", "b"]))
    assert [text.get_text() for text in shown["Profile"].get_legend().texts] == [
        "truth",
        "a (dbim)",
        "b (dual)",
    ]
    assert len(shown["Phase"].lines) == 3
    assert len(shown["Model error (MSE)"].lines) == 2


def test_a_measured_station_shows_both_modes_its_band_and_its_depth_of_investigation():
    result = emivert.invert(FAULTS / "static_shift.yaml", threads=1)
    shown = panels(rendered(figure([result], ["run"])))
    curves = {line.get_label(): line.get_ydata() for line in shown["Apparent resistivity"].lines}
    assert max(curves["xy"][0], curves["yx"][0]) == pytest.approx(25 * min(curves["xy"][0], curves["yx"][0]))
    assert shown["Apparent resistivity"].get_title("right").startswith("not layered: split 25")
    low, high = result.appraisal.band(result.model)
    band = shown["Profile"].collections[0].get_paths()[0].vertices[:, 0]
    np.testing.assert_allclose([band.min(), band.max()], [1 / high.max(), 1 / low.min()])
    reach = result.appraisal.depth_of_investigation(result.grid.edges[0])
    assert shown["Profile"].lines[-1].get_ydata()[0] == pytest.approx(reach / 1000)
