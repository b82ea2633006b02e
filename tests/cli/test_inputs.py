"""A result belongs to the files that it was made from, and nothing is written over them or over it."""

import shutil
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

import emivert as api
from emivert.inversion.driver import Inversion
from emivert.run import job
from emivert.run.provenance import named_files
from tests.cli.running import DISC, emivert, write_spec


def write_start(permittivity):
    solver = {"method": "born", "iterations": 0, "start": {"permittivity": permittivity}}
    api.invert(DISC | {"solver": solver}).save("start.h5", overwrite=True)


def write_array(permittivity):
    np.save("array.npy", np.full((8, 8), permittivity))


def write_points(distance):
    Path("points.csv").write_text(f"x,y\n{distance},0\n0,{distance}\n")


NAMED = {
    "solver.start.file": (
        "start.h5",
        write_start,
        {"solver": DISC["solver"] | {"start": {"file": "start.h5"}}},
    ),
    "target.permittivity": ("array.npy", write_array, {"target": {"permittivity": "array.npy"}}),
    "receivers.file": ("points.csv", write_points, {"receivers": {"file": "points.csv"}}),
}


@pytest.mark.parametrize("key", NAMED)
def test_a_named_file_is_neither_replaced_nor_changed_unnoticed(key):
    name, write, blocks = NAMED[key]
    write(1.2)
    before = Path(name).read_bytes()
    Path("link.h5").symlink_to(name)
    for command, output in ("invert", name), ("forward", "link.h5"):
        assert key in emivert(command, write_spec(**blocks), "-o", output, "--overwrite", status=2).stderr
    emivert("invert", "disc.yaml")
    with pytest.raises(api.InputError, match=key):
        api.read("disc.invert.h5").save(name, overwrite=True)
    assert Path(name).read_bytes() == before

    write(1.3)
    assert f"contents of {key} have changed" in emivert("invert", "disc.yaml", "--resume", status=2).stderr
    write(1.2)
    assert "nothing to resume" in emivert("invert", "disc.yaml", "--resume").stderr


@pytest.mark.parametrize(
    ("typed", "found"),
    [("s*.csv", ["s1_r1", "s2_r1", "s_rest"]), ("s{source}_r{receiver}.csv", ["s1_r1", "s2_r1"])],
)
def test_globs_and_patterns_name_every_file_that_they_match(typed, found):
    Path("[a]").mkdir()
    for name in ("s1_r1", "s2_r1", "s_rest", "other"):
        Path(f"[a]/{name}.csv").touch()
    spec = api.load(write_spec("[a]/disc.yaml", data={"file": typed}, noise=None, output={"path": "r.h5"}))
    assert [(key, file.stem) for key, file in named_files(spec)] == [("data.file", name) for name in found]


def test_no_export_or_picture_replaces_an_input_or_a_result():
    Path("first").mkdir()
    Path("first/station.csv").write_text("frequency,rho_a,phase\n1,100,45\n10,100,45\n100,100,45\n")
    Path("first/station.yaml").write_text("geometry: {kind: layered1d}\ndata: {file: station.csv}")
    emivert("invert", "first/station.yaml", "-o", "first/r.h5")
    shutil.copytree("first", "copy")
    for folder in ("first", "copy"):
        refusal = emivert("export", f"{folder}/r.h5", "-o", f"{folder}/station.csv", status=2).stderr
        assert "that is the data file" in refusal
    Path("first").rename("moved")
    emivert("export", "moved/r.h5", "--data", "-o", "moved/station.csv", status=2)
    for _ in range(2):
        emivert("export", "moved/r.h5", "-o", "model.csv")

    shutil.copy("moved/r.h5", "r.png")
    assert "that is a result" in emivert("plot", "moved/r.h5", "-o", "r.png", status=2).stderr
    assert "that is a result" in emivert("invert", write_spec(), "-o", "r.h5", "--plot", status=2).stderr
    assert not Path("r.h5").exists()


def test_a_sweep_does_not_replace_its_own_input():
    emivert("forward", write_spec(), "-o", "disc.sweep/001.h5")
    spec = write_spec(data={"file": "disc.sweep/001.h5"}, noise=None, sweep={"solver.iterations": [1, 2]})
    assert "that is the data file" in emivert("sweep", spec, "--overwrite", status=2).stderr
    assert api.read("disc.sweep/001.h5").command == "forward"


@pytest.mark.parametrize("has_locks", [True, False])
def test_a_second_run_under_the_same_name_is_refused_or_else_both_are_kept(monkeypatch, has_locks):
    step = Inversion.step

    def meanwhile(self):
        monkeypatch.setattr(Inversion, "step", step)
        emivert("invert", write_spec("short.yaml", title="short"), "-o", "r.h5", status=2 if has_locks else 0)
        step(self)

    monkeypatch.setattr(Inversion, "step", meanwhile)
    if not has_locks:
        monkeypatch.setattr(job, "claimed", nullcontext)
    emivert("invert", write_spec(title="long"), "-o", "r.h5", "--checkpoint-every=0")
    results = [api.read(path) for path in sorted(Path().glob("r*.h5"))]
    titles = [result.title for result in results if result.status == "finished"]
    assert titles == (["long"] if has_locks else ["short", "long"])
