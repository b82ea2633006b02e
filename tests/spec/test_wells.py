"""Sondes, and the grid of a well, as a spec gives them."""

import numpy as np
import pytest
import yaml

import emivert
from emivert.run.experiment import prepare
from tests.logs import FOOT, arrays_spec, reference_beds, reference_log

PAIR = {"kind": "sonde", "frequency": "20 kHz", "transmitters": {"at": -0.5}, "receivers": {"at": 0.5}}
SONDE = PAIR | {"depths": {"from": 0, "to": 3, "count": 21}}
HOLE = {"borehole": {"radius": "10 cm", "resistivity": 1}}
BED = {"shapes": [{"shape": "box", "depth": [1.03, 2.2], "resistivity": 2}]}


def spec(sonde=None, geometry=None, **blocks):
    whole = {"geometry": {"kind": "well"} | (geometry or {}), "illumination": SONDE | (sonde or {})}
    return emivert.load(whole | {"target": BED} | blocks)


def test_a_target_is_synthesised_exactly_whatever_the_rows(caplog):
    (depths, expected), (edges, resistivity) = reference_log(), reference_beds()
    beds = zip(edges[:-1], edges[1:], resistivity, strict=True)
    shapes = [{"shape": "box", "depth": [top, bottom], "resistivity": value} for top, bottom, value in beds]
    part = slice(100, 200, 7)
    sondes = [sonde | {"depths": depths[part]} for sonde in arrays_spec()["illumination"]]
    result = emivert.forward(arrays_spec(illumination=sondes, data=None, target={"shapes": shapes}))
    np.testing.assert_allclose(result.data.observed, expected[:3, part].ravel(), rtol=1e-4)
    assert "WARNING" not in caplog.text


def test_an_invaded_zone_of_the_target_needs_none_in_the_grid():
    zone = {"shape": "box", "rho": [0.1, 0.4], "depth": [1.03, 2.2], "resistivity": 20}
    target, ground = {"shapes": [*BED["shapes"], zone]}, {"resistivity": 10} | HOLE
    given = {"rho": {"edges": [0.1, 0.4, np.inf]}, "depth": {"edges": [-np.inf, 1.03, 2.2, np.inf]}}
    chosen = emivert.forward(spec(geometry={"background": ground}, target=target))
    exact = emivert.forward(spec(geometry={"background": ground} | given, target=target | {"refine": 1}))
    np.testing.assert_allclose(chosen.data.observed, exact.data.observed, rtol=1e-6)
    assert exact.target.conductivity.tolist() == [[0.1, 0.05, 0.1], [0.1, 0.5, 0.1]]
    assert chosen.target.conductivity.max() == pytest.approx(0.5)


@pytest.mark.parametrize(("count", "height"), [(21, 0.15), (301, 0.03), (1, 1)])
def test_the_rows_follow_the_step_unless_it_is_far_finer_than_the_sonde(count, height):
    grid = prepare(spec({"depths": np.linspace(0, 3, count)}), "check").scene.grid
    assert grid.edges[0].tolist() == [0, np.inf]
    np.testing.assert_allclose(grid.widths[1], height)


def test_a_range_of_depth_keeps_the_height_of_the_rows():
    assert prepare(spec(geometry={"depth": [-3, 6]}), "check").scene.grid.shape == (1, 60)


def test_a_borehole_alone_leaves_the_rock_to_the_data_and_the_resolved_spec_repeats_the_scene(tmp_path):
    (tmp_path / "log.csv").write_text("depth (ft), SONDE (ohm m)\n10, 4\n10.5, 5\n11, 8\n")
    given = spec(
        {"depths": None}, {"background": HOLE}, target=None, data={"file": str(tmp_path / "log.csv")}
    )
    first = prepare(given, "invert")
    again = prepare(emivert.load(yaml.safe_load(first.resolved_yaml())), "invert")
    assert first.scene.background == again.scene.background
    assert first.scene.background.material.conductivity == 0.2
    assert all(map(np.array_equal, first.scene.grid.edges, again.scene.grid.edges))
    assert first.scene.grid.spacing[1] == pytest.approx(FOOT / 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sonde": {"receivers": {"at": -0.5}}}, "receiver 0 is on a transmitter"),
        ({"sonde": {"receivers": [{"at": 0.5}, {"at": 0, "turns": -0.5}]}}, "cancel the signal"),
        ({"sonde": {"preset": "6FF40"}}, "cannot be given together with preset"),
        ({"sonde": {"frequency": None}}, "frequency: is missing"),
        ({"sonde": {"frequency": "1 GHz"}}, "can be computed up to 11.9 MHz"),
        ({"sonde": {"depths": None}}, "depths: is missing"),
        ({"sonde": {"radius": 4}}, "exceeds their spacing"),
        ({"illumination": [SONDE, SONDE]}, "two sondes are called SONDE"),
        ({"frequencies": 2e4}, "each sonde has its own `frequency`"),
        ({"receivers": [[0, 1]]}, "each sonde has its own"),
        ({"output": {"fields": True}}, "keeps no fields"),
        ({"solver": {"method": "csi"}}, "which well lacks"),
        ({"geometry": {"cells": 10}}, "cannot cut rho into 10"),
        ({"geometry": {"subcells": 2}}, "leave `subcells` out"),
        ({"geometry": {"rho": {"edges": [0, 0.05, np.inf]}, "background": HOLE}}, "lies inside the borehole"),
        ({"geometry": {"kind": "layered1d", "depth": {"edges": [0, np.inf]}}}, "must be a finite number"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(changes, message):
    with pytest.raises(emivert.InputError, match=message):
        prepare(spec(**changes), "forward")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sonde": {"transmitters": {"at": -20}, "receivers": {"at": 20}}}, "write inches"),
        ({"sonde": {"frequency": 20}}, "a bare frequency is in Hz"),
        ({"geometry": {"rho": {"edges": [0.1, 0.4, np.inf]}}}, "reaches in to the axis"),
        (
            {"geometry": {"depth": {"edges": [0.5, 1, 2.5]}}},
            "8 readings, of those from 0 to 3 m, lie beyond it",
        ),
    ],
)
def test_a_likely_mistake_draws_a_warning(changes, message, caplog):
    prepare(spec(**changes), "forward")
    assert message in caplog.text
