import numpy as np
import pytest

import emivert
from emivert.inversion.choice import choose
from emivert.inversion.settings import Regularization, Settings, Stop
from emivert.model.survey import Dipole, Loop, PlaneWave
from emivert.run.synthesis import stand_in_data
from emivert.spec import load
from tests.spec.specs import EARTH, PLANE, SPACE, WELL, ready, refusal, written


def test_sources_are_numbered_in_order_and_may_have_their_own_receivers():
    entries = [
        {"kind": "plane_wave", "angles": ["90°", 180]},
        {
            "kind": "line_source",
            "at": [2, 1],
            "receivers": {"line": {"from": [3, 0], "to": [3, 2], "count": 3}},
        },
    ]
    survey = ready(PLANE | {"illumination": entries}).scene.survey
    assert survey.sources[:2] == (PlaneWave((0, 1)), PlaneWave((-1, 0)))
    assert np.bincount(survey.source).tolist() == [8, 8, 3]
    assert survey.position[-3:].tolist() == [[3, 0], [3, 1], [3, 2]]


def test_a_tools_receivers_follow_each_transmitter_and_are_never_moved():
    survey = ready(WELL, "receivers.offsets=[0, 0.5]").scene.survey
    assert survey.sources[0] == Loop((0.05, -0.5))
    assert survey.position.tolist() == [[0.04, z] for z in (-0.5, 0, 0, 0.5, 0.5, 1)]


def test_vectors_are_normalised_and_each_receiver_gives_three_components():
    survey = ready(
        SPACE,
        "illumination={kind: dipole, at: [[0, 0, 3]], polarization: [3, 0, 4]}",
        "receivers={plane: {center: [0, 2, 0], normal: y, size: 1, count: 2}}",
    ).scene.survey
    assert survey.sources == (Dipole((0, 0, 3), (0.6, 0, 0.8)),)
    assert survey.component.tolist() == [0, 1, 2] * 4
    assert survey.position[::3].tolist() == [[x, 2, z] for x in (-0.5, 0.5) for z in (-0.5, 0.5)]


def test_settings_tell_what_is_empty_from_what_is_left_out():
    assert ready(PLANE, "solver.method=auto", "regularizer={kind: auto, weight: auto}").settings == Settings()
    settings = ready(PLANE, "solver={stop: {}, bounds: {}}", "regularizer.weight=1e-2").settings
    assert settings == Settings(stop=Stop(), bounds={}, regularizer=Regularization(weight=0.01))
    bounds = ready(PLANE, "solver.bounds={conductivity: [1 mS/m, .inf]}").settings.bounds
    assert bounds == {"conductivity": (1e-3, None)}


def test_the_synthesis_is_on_a_refined_grid_with_the_same_subcells():
    experiment = ready(PLANE, "geometry.subcells=3")
    assert experiment.synthesis.scene.field_grid.shape == (72, 72)
    assert experiment.truth.paint(experiment.synthesis.refine).permittivity.shape == (24, 24)
    assert not experiment.inverse_crime
    assert ready(PLANE, "target.refine=1").inverse_crime


def test_invert_needs_data_or_a_target():
    assert "nothing to invert" in refusal(PLANE, "target=null", command="invert")


def test_shapes_are_painted_over_arrays(tmp_path):
    array = 1 + np.arange(144.0).reshape(12, 12) / 144
    np.save(tmp_path / "e.npy", array)
    target = {
        "permittivity": tmp_path / "e.npy",
        "shapes": [{"shape": "box", "x": [0, 1], "permittivity": 3}],
    }
    experiment = ready(PLANE | {"target": target})
    array[6:] = 3
    assert np.array_equal(experiment.target.permittivity, array)
    assert np.array_equal(
        experiment.truth.paint(experiment.synthesis.refine).permittivity, array.repeat(2, 0).repeat(2, 1)
    )


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.full((12, 12), None), "Python objects"),
        (np.ones((12, 11)), "the grid's is (12, 12)"),
        (np.ones((12, 12), complex), "real numbers"),
        (np.full((12, 12), np.nan), "cell [0, 0] is nan"),
        (-np.ones((12, 12)), "must be above 0"),
    ],
)
def test_a_bad_array_is_refused(tmp_path, array, cause):
    np.save(tmp_path / "e.npy", array)
    assert cause in refusal(PLANE | {"target": {"permittivity": tmp_path / "e.npy"}})


@pytest.mark.parametrize("length", [3, 7, 40, 200])
def test_an_array_cut_short_is_refused(tmp_path, length):
    np.save(path := tmp_path / "e.npy", np.ones((12, 12)))
    path.write_bytes(path.read_bytes()[:length])
    assert "numpy.save" in refusal(PLANE | {"target": {"permittivity": path}})


def test_a_starting_material_leaves_the_other_property_as_the_background():
    start = ready(WELL, "solver.start={permittivity: 4}").settings.start
    assert (start.permittivity == 4).all()
    assert (start.conductivity == 0.1).all()


def test_an_earlier_model_is_resampled_and_surrounded_by_background(tmp_path):
    first = emivert.invert(load(PLANE, ["solver={method: born, iterations: 1}"]), threads=1)
    first.save(path := tmp_path / "first.h5")
    spec = PLANE | {"solver": {"start": {"file": path}}}
    model = first.model.permittivity
    assert np.array_equal(ready(spec).settings.start.permittivity, model)
    coarse = ready(spec, "geometry.cells=6").settings.start.permittivity
    assert np.allclose(coarse, model.reshape(6, 2, 6, 2).mean((1, 3)))
    wide = ready(spec, "geometry.x=[-1, 1]", "geometry.cells=[24, 12]").settings.start.permittivity
    assert np.allclose(wide, np.pad(model, [(6, 6), (0, 0)], constant_values=1))
    assert "is of tm2d" in refusal(WELL | {"solver": spec["solver"]})


SOUNDING = "period, apparent_resistivity, phase\n0.001, 50, 45\n0.1, 50, 45\n10, 50, 45\n"


@pytest.mark.parametrize("given", [{}, {"cells": 7}, {"depth": [0, 900]}, {"background": {"resistivity": 5}}])
def test_what_a_sounding_leaves_out_is_chosen_from_its_data(tmp_path, given):
    data = {"file": written(tmp_path / "s.csv", SOUNDING)}
    scene = ready({"geometry": {"kind": "layered1d"} | given, "data": data}).scene
    assert scene.background.material.conductivity == pytest.approx(0.2 if "background" in given else 0.02)
    assert (np.diff(scene.grid.widths[0]) > 0).mean() > 0.8
    assert scene.grid.size == given.get("cells", scene.grid.size)
    assert scene.grid.edges[0][-1] == given.get("depth", scene.grid.edges[0])[-1]


def test_the_layers_chosen_for_a_synthetic_sounding_owe_nothing_to_its_target():
    free = "geometry.depth=null", "geometry.cells=null"
    one, other = ready(EARTH, *free), ready(EARTH, *free, "target.shapes.0.resistivity=0.1")
    assert np.array_equal(one.scene.grid.edges[0], other.scene.grid.edges[0])


@pytest.mark.parametrize(
    "source",
    [
        PLANE | {"receivers": {"file": "points.csv"}},
        SPACE,
        WELL,
        EARTH | {"geometry": {"kind": "layered1d", "background": {"resistivity": 3}}},
    ],
    ids=lambda source: source["geometry"]["kind"],
)
def test_the_resolved_spec_repeats_the_experiment_from_another_folder(tmp_path, monkeypatch, source):
    monkeypatch.chdir(tmp_path)
    written(tmp_path / "points.csv", "2 0\n0 3\n")
    first = ready(source, "noise.snr_db=30", "title=1e3")
    data = stand_in_data(first)
    chosen = choose(first.settings, first.geometry, first.scene, data)
    (tmp_path / "other").mkdir()
    monkeypatch.chdir(tmp_path / "other")
    again = ready(written(tmp_path / "other" / "a.yaml", first.resolved_yaml(chosen)))
    assert again.settings == chosen
    assert again.resolved_yaml(chosen) == first.resolved_yaml(chosen)
    assert np.array_equal(again.scene.survey.position, first.scene.survey.position)
    assert np.array_equal(again.truth.paint(2).stack(), first.truth.paint(2).stack())
