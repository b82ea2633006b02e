import json
from pathlib import Path

import numpy as np
import pytest

from emivert import forward, invert, read
from emivert.cli.reference import shipped_specs
from tests.cli.running import DISC, assert_same_run, emivert, write_spec


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    invert(DISC).save(folder / "noisy.h5")
    invert({key: value for key, value in DISC.items() if key != "noise"}).save(folder / "clean.h5")
    forward(DISC).save(folder / "forward.h5")
    return folder


def test_show_gives_a_row_a_file(results):
    rows = emivert("show", results).stdout.splitlines()[1:]
    assert [row.split()[1:4] for row in rows] == [["finished", "tm2d", m] for m in ("csi", "forward", "csi")]


def test_show_writes_strict_json(results):
    shown = emivert("show", results / "clean.h5", results / "forward.h5", "--json").stdout
    clean, synthetic = json.loads(shown, parse_constant=pytest.fail)
    assert clean["rre"] == read(results / "clean.h5").history["rre"][-1]
    assert (clean["rms"], synthetic["rre"]) == (None, None)


def test_one_bad_file_does_not_hide_the_others(results):
    Path("cut.h5").write_bytes((results / "noisy.h5").read_bytes()[:5000])
    outcome = emivert("show", "cut.h5", results / "noisy.h5", status=2)
    assert "cut.h5: the result file is cut short" in outcome.stderr
    assert "noisy.h5" in outcome.stdout


def test_plot_compares_a_result_with_a_checkpoint_in_the_format_asked_for(results):
    emivert("plot", results / "noisy.h5", Path(__file__).parent / "format_1/checkpoint.h5", "-o", "both.svg")
    assert "<svg" in Path("both.svg").read_text()
    assert ".png, .pdf, .svg" in emivert("plot", results / "noisy.h5", "-o", "a.doc", status=2).stderr


def test_the_model_is_exported_to_the_last_digit(results):
    emivert("export", results / "noisy.h5", "-o", "model.csv")
    table, result = np.genfromtxt("model.csv", delimiter=",", names=True), read(results / "noisy.h5")
    np.testing.assert_array_equal(np.column_stack([table["x"], table["y"]]), result.grid.points())
    np.testing.assert_array_equal(table["permittivity"], result.model.permittivity.ravel())
    np.testing.assert_array_equal(table["target_permittivity"], result.target.permittivity.ravel())


def test_a_vtr_file_has_x_varying_fastest(results):
    emivert("export", results / "noisy.h5", "-o", "model.vtr")
    written = Path("model.vtr").read_bytes()
    assert b'WholeExtent="0 8 0 8 0 1"' in written
    assert read(results / "noisy.h5").model.permittivity.tobytes(order="F") in written


def test_exported_data_invert_to_the_same_model(results):
    emivert("export", results / "noisy.h5", "--data", "-o", "data.csv")
    emivert("invert", write_spec(data={"file": "data.csv"}, frequencies=None, receivers=None, noise=None))
    assert_same_run(read("disc.invert.h5"), read(results / "noisy.h5"))
    assert ".csv" in emivert("export", results / "noisy.h5", "--data", "-o", "a.vtr", status=2).stderr


def test_example_lists_and_prints_the_shipped_specs(configs):
    assert len(emivert("example").stdout.splitlines()) == len(shipped_specs())
    assert emivert("example", "austria").stdout == (configs / "austria.yaml").read_text()
    assert "did you mean 'austria'" in emivert("example", "austra", status=2).stderr


def test_schema_and_completion_are_printed():
    assert "geometry" in json.loads(emivert("schema").stdout)["properties"]
    assert "_EMIVERT_COMPLETE=zsh_complete" in emivert("completion", "zsh").stdout


@pytest.mark.filterwarnings("error")
def test_characters_that_the_font_lacks_draw_one_plain_warning():
    told = emivert("forward", write_spec(title="圆盘"), "--plot", "-q").stderr
    assert told == "warning: the font has no 圆盘, so disc.forward.png shows boxes in their place\n"
