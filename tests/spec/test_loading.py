import pickle
from pathlib import Path

import numpy as np
import pydantic
import pytest

from emivert.model.errors import InputError
from emivert.spec import load, sweep_points
from tests.spec.specs import EARTH, PLANE, SPACE, WELL, refusal, written

FAULTY = """\
geometry:
  kind: tm2d
  x: [1, -1]
  y: [-1, 1]
  cell: [8, 8]
frequencies: 400 m
illumination: {kind: plane_wav, count: 4}
receivers: {circle: {radius: 3}}
iterations: 4
noise: {relative: 1 %}
noise: {relative: 2 %}
solver: {method: csi, iterations: -1}
regularizer: {kind: tikhonov}
"""


def test_every_mistake_is_told_at_once_with_line_key_and_nearest_spelling(tmp_path):
    heading, *lines = refusal(written(tmp_path / "a.yaml", FAULTY)).splitlines()
    expected = [
        "line 3: geometry.x: must be [min, max] with min below max",
        "line 5: geometry.cell: unknown key; did you mean 'cells'?",
        "line 6: frequencies: 'm' is a unit of length, not of frequency",
        "line 7: illumination.kind: 'plane_wav' is not a choice; did you mean 'plane_wave'?",
        "line 8: receivers.circle.count: is missing",
        "line 9: iterations: unknown key here; it belongs under solver",
        "line 11: noise: is given twice, on lines 10 and 11",
        "line 12: solver.iterations: must be at least 0",
        "line 13: regularizer.kind: tikhonov has no meaning for csi",
    ]
    assert heading == "the spec has 9 mistakes:"
    for line, start in zip(lines, expected, strict=True):
        assert f"a.yaml, {start}" in line


def test_mistakes_of_the_physics_and_of_files_come_with_those_of_spelling():
    message = refusal(WELL, "geometry.rho=[5 cm, 1]", "target.conductivity=absent.npy", "noise.snr=3")
    assert all(key in message for key in ("geometry.rho", "target.conductivity", "noise.snr"))


@pytest.mark.parametrize(
    ("base", "override", "cause"),
    [
        (PLANE, "geometry.kind=tm3d", "did you mean 'tm2d'"),
        (PLANE, "geometry.z=[0, 1]", "geometry.z: unknown key"),
        (PLANE, "geometry.y=null", "geometry.y: is missing"),
        (PLANE, "geometry.x={edges: [0, 1]}", "needs equal cells"),
        (PLANE, "geometry.cells=[4]", "a list of 2, [x, y]"),
        (PLANE, "geometry.cells=true", "whole number"),
        (PLANE, "geometry.background={beds: []}", "one material"),
        (PLANE, "geometry.background={conductivity: 1, resistivity: 1}", "keep one"),
        (PLANE, "frequencies=.nan", "finite"),
        (PLANE, "frequencies=[1 GHz, 1e9]", "1 GHz is given twice"),
        (PLANE, "frequencies={from: 1, to: 2, count: 1}", "both ends are included"),
        (PLANE, "illumination={kind: loop, radius: 1, z: 0}", "tm2d takes"),
        (PLANE, "illumination.angles=[0]", "keep one"),
        (PLANE, "illumination.receivers=[[3, 0]]", "receivers: is never used"),
        (PLANE, "receivers=null", "receivers: is missing"),
        (PLANE, "receivers={radius: 1, offsets: [1]}", "logging tool"),
        (PLANE, "receivers={sphere: {radius: 2, count: 3}}", "use circle"),
        (PLANE, "receivers=[[3, 0], [3]]", "receivers.1: must be a list of 2"),
        (PLANE, "target.shapes.0.inner_radius=1", "less than the radius"),
        (PLANE, "target.shapes.0.permittivity=null", "needs a material"),
        (PLANE, "target.shapes.0.shape=sphere", "tm2d has no sphere"),
        (PLANE, "target.jitter={conductivity: 1}", "cannot be negative"),
        (PLANE, "noise={seed: 1}", "needs one of"),
        (PLANE, "noise={absolute: 1 mA/m}", "not of electric field"),
        (PLANE, "solver.bounds={permittivity: [3, 1]}", "min below max"),
        (PLANE, "solver.start={file: a.h5, permittivity: 2}", "keep one"),
        (SPACE, "illumination.polarization=[1, 0, 1]", "is at 45°"),
        (SPACE, "illumination.direction=[0, 0, 0]", "all zeros"),
        (SPACE, "illumination.count=3", "belongs to 2-D"),
        (EARTH, "receivers=[[0]]", "no meaning in layered1d"),
        (EARTH, "geometry.depth={edges: [0, 2, 1]}", "must rise"),
        (EARTH, "geometry.depth={edges: [0, 1, 2]}", "says 10, but the edges of depth make 2"),
        (EARTH, "geometry.background=null", "no data to choose it from"),
        (PLANE, "geometry.cells=50000", "the limit is 200,000,000"),
        (PLANE, "illumination.count=1e9", "limit of 100,000"),
        (SPACE, "frequencies={from: 1, to: 2, count: 1e6}", "limit of 100,000"),
        (PLANE, "sweep={a: &n [0, 1, 2, 3, 4, 5, 6], b: *n, c: *n, d: *n, e: *n}", "limit of 10,000"),
        (PLANE, "target.shapes.5.radius=1", "is a list of 1"),
        (PLANE, "frequencies.count=1", "set it as a whole"),
        (PLANE, "solver.iterations", "dotted.key=VALUE"),
        (PLANE, "solver={log: true, log: false}", "given twice"),
        (PLANE, f"data.file={'a' * 5000}", "cannot be reached"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else value["geometry"]["kind"],
)
def test_a_mistake_is_refused_with_its_cause(base, override, cause):
    assert cause in refusal(base, override)


def test_too_many_data_are_refused_before_they_are_laid_out():
    assert "limit of 5,000,000" in refusal(PLANE, "illumination.count=1e4", "receivers.circle.count=1e5")


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "is empty"), ("[1]", "a list"), ("#" * 2_000_001, "2 MB")],
    ids=["empty", "list", "large"],
)
def test_a_file_that_is_no_spec_is_refused(tmp_path, text, cause):
    assert cause in refusal(written(tmp_path / "a.yaml", text))


def test_overrides_reach_into_lists_make_mappings_and_remove_keys():
    spec = load(
        PLANE | {"noise": {"relative": 0.1}},
        [
            "target.shapes[0].radius=6 in",
            "target.shapes.1={shape: box, conductivity: 10 mS/m}",
            "solver.stop.rre=1 %",
            "noise=null",
            "title=a=b",
        ],
    )
    assert spec.target.shapes[0].radius == 0.1524
    assert spec.target.shapes[1].properties() == {"conductivity": 0.01}
    assert (spec.solver.stop.rre, spec.noise, spec.title) == (0.01, None, "a=b")
    assert PLANE["target"]["shapes"][0]["radius"] == 0.3


def test_a_mistake_in_an_override_is_not_blamed_on_the_file(configs):
    assert refusal(configs / "austria.yaml", "noise.seed=-1").startswith("--set: noise.seed")


def test_a_dictionary_may_hold_arrays_tuples_and_paths():
    spec = load(
        PLANE | {"frequencies": np.array([1e8, 2e8]), "receivers": ((3, 0),), "output": {"path": Path("a")}}
    )
    assert (spec.frequencies, spec.receivers, spec.output.path) == ((1e8, 2e8), ((3, 0),), Path.cwd() / "a")


def test_a_dictionary_that_holds_itself_is_refused():
    tree = {}
    tree["geometry"] = tree
    assert "nesting" in refusal(tree)


def test_a_spec_is_frozen_and_can_go_to_another_process():
    spec = load(WELL)
    assert pickle.loads(pickle.dumps(spec)) == spec
    with pytest.raises(pydantic.ValidationError):
        spec.geometry.subcells = 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_spec_reads_the_same_however_it_is_saved(tmp_path, configs, encoding):
    text = (configs / "austria.yaml").read_text("utf-8").replace("title: ", "title: Österreich, 5 µm. ")
    (tmp_path / "b.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load(tmp_path / "b.yaml") == load(written(tmp_path / "a.yaml", text))


def test_a_sweep_varies_its_last_key_fastest():
    sweep = {"frequencies": ["1 MHz", "2 MHz"], "target.shapes.0.radius": [0.1, 0.2, 0.3]}
    points = sweep_points(load(PLANE | {"sweep": sweep}))
    assert [(p.spec.frequencies[0], p.spec.target.shapes[0].radius) for p in points] == [
        (frequency, radius) for frequency in (1e6, 2e6) for radius in (0.1, 0.2, 0.3)
    ]
    assert points[3].values == {"frequencies": "2 MHz", "target.shapes.0.radius": 0.1}
    assert not points[0].spec.sweep


def test_a_bad_sweep_point_is_named_at_the_line_of_its_key(tmp_path, configs):
    text = "sweep:\n  noise.seed: [1, x]\n" + (configs / "austria.yaml").read_text("utf-8")
    spec = load(written(tmp_path / "a.yaml", text))
    with pytest.raises(InputError, match=r"point 1 .*line 2: noise.seed: must be a whole number"):
        sweep_points(spec)
    with pytest.raises(InputError, match="the sweep sets this key"):
        sweep_points(load(spec.path, ["noise.seed=3"]))
