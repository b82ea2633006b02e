"""From a LAS file to a result, its pictures, and LAS again."""

from dataclasses import replace
from pathlib import Path

import lasio
import numpy as np
import pytest

from emivert import read
from emivert.plot import figure
from tests.cli.running import emivert, write_spec

HEADER = """~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\nWELL. NO. 7 : name\nUWI. 0512345678 : id
~C\nDEPT.F :\nILD.OHMM :\nP_R.MS/M :\nP_X.MS/M :\n~A"""
SPEC = """
geometry:
  kind: well
  rho: {edges: [10 cm, 40 cm, .inf]}
  depth: {edges: [-.inf, 1002 ft, .inf]}
  background: {borehole: {radius: 10 cm, resistivity: 5}}
illumination:
  - {kind: sonde, name: ILD, preset: 6FF40}
  - {kind: sonde, name: P, frequency: 40 kHz, radius: 3 cm, transmitters: {at: -0.2}, receivers: {at: 0.2}}
data: {file: in.las}
solver: {iterations: 2}
"""
TABLE = np.column_stack([1000 + 0.5 * np.arange(8), *np.linspace([4, 250, 12], [6, 160, 9], 8).T.round(2)])
TABLE[3, 1:] = TABLE[5, 3] = -999.25


@pytest.fixture
def result():
    np.savetxt("in.las", TABLE, "%.7g", header=HEADER, comments="")
    Path("well.yaml").write_text(SPEC)
    emivert("invert", "well.yaml")
    return read("well.invert.h5")


def test_the_model_is_exported_at_the_logs_own_depths_and_in_its_unit(result):
    emivert("export", "well.invert.h5", "-o", "out.las")
    las = lasio.read("out.las")
    assert (las.curves[0].unit, las.well.STEP.value, las.index.tolist()) == ("FT", 0.5, TABLE[:, 0].tolist())
    assert (las.well.WELL.value, las.well.UWI.value) == ("NO. 7", "0512345678")
    np.testing.assert_allclose(
        [las["RXO"], las["RT"]], 1 / result.model.conductivity.repeat(4, axis=1), rtol=1e-7
    )
    assert np.all((las["RT_LO"] < las["RT"]) & (las["RT"] < las["RT_HI"]))


@pytest.mark.parametrize("name", ["out.las", "out.csv", "well.invert.h5"])
def test_the_data_come_back_from_an_export_and_from_the_result(result, name):
    if name.startswith("out"):
        emivert("export", "well.invert.h5", "--data", "-o", name)
    emivert("invert", "well.yaml", "--set", f"data.file={name}", "-o", "again.h5")
    again = read("again.h5").data
    np.testing.assert_allclose(again.observed, result.data.observed, rtol=1e-6)
    assert again.is_real.tolist() == result.data.is_real.tolist()
    assert again.survey.sources == result.data.survey.sources


def test_the_curves_are_exported_as_they_came_beside_their_predictions(result):
    emivert("export", "well.invert.h5", "--data", "-o", "out.las")
    las = lasio.read("out.las")
    assert las.keys() == ["DEPT", "ILD", "P_R", "P_X", "ILD_PRED", "P_R_PRED", "P_X_PRED"]
    np.testing.assert_allclose(np.nan_to_num(las.data[:, :4], nan=-999.25), TABLE, rtol=1e-6)
    np.testing.assert_allclose(las["P_R_PRED"][0], 1e3 * result.predicted[7].real, rtol=1e-6)


def test_no_name_can_break_a_las_file():
    sonde = "{kind: sonde, name: '~A b.c: é', preset: 6FF40, depths: [1, 2, 3.7]}"
    Path("odd.yaml").write_text(f'title: "a: b\\n~A"\ngeometry: {{kind: well}}\nillumination: {sonde}')
    emivert("forward", "odd.yaml")
    emivert("export", "odd.forward.h5", "--data", "-o", "out.las")
    las = lasio.read("out.las")
    assert (las.data.shape, las.well.STEP.value, las.well.WELL.value) == ((3, 3), 0, "a b ~A")


def test_a_gap_in_the_log_is_null_in_the_export_and_veiled_in_the_picture():
    Path("in.csv").write_text("depth, ILD (ohm m)\n0, 5\n1, 5.5\n2, 6\n12, 8\n13, 9\n")
    Path("gap.yaml").write_text(
        "geometry: {kind: well}\nillumination: {kind: sonde, preset: 6FF40, curve: ILD}"
    )
    emivert("invert", "gap.yaml", "--set", "data.file=in.csv")
    emivert("export", "gap.invert.h5", "-o", "out.las")
    las = lasio.read("out.las")
    assert las.index[np.isnan(las["RT"])].tolist() == [5, 6, 7, 8, 9]
    veil = figure([read("gap.invert.h5")], ["gap"]).axes[0].patches[-1]
    assert (veil.get_y(), veil.get_height()) == pytest.approx((4.54, 4.92))


def test_an_earlier_models_beds_keep_their_boundaries_on_other_rows(result):
    changes = "geometry.depth=null", "solver={iterations: 0, start: {file: well.invert.h5}}"
    emivert("invert", "well.yaml", "--set", changes[0], "--set", changes[1], "-o", "rows.h5")
    np.testing.assert_allclose(
        np.unique(read("rows.h5").model.conductivity), np.unique(result.model.conductivity)
    )


def test_a_run_is_resumed_but_not_with_another_sonde(result):
    more = "invert", "well.yaml", "--resume", "--set", "solver.iterations=3"
    assert "turns" in emivert(*more, "--set", "illumination.1.receivers.turns=2", status=2).stderr
    emivert(*more)
    assert len(read("well.invert.h5").history["rms"]) > len(result.history["rms"])


def test_only_a_well_is_exported_as_las():
    emivert("forward", write_spec())
    assert "holds a well log" in emivert("export", "disc.forward.h5", "-o", "out.las", status=2).stderr
    assert not Path("out.las").exists()


def test_the_picture_is_a_log(result):
    tracks = {axes.get_title("left"): axes for axes in figure([result], ["well"]).axes}
    assert list(tracks) == [
        "Readings and beds",
        "Zones",
        "R signal",
        "X signal",
        "Residual of R",
        "Convergence",
    ]
    track = tracks["Readings and beds"]
    assert (track.get_xscale(), track.yaxis_inverted(), track.get_ylabel()) == ("log", True, "depth (ft)")
    curves = {line.get_label(): line.get_xdata() for line in track.lines}
    np.testing.assert_allclose(curves["ILD"], np.where(TABLE[:, 1] > 0, TABLE[:, 1], np.nan), rtol=1e-5)
    np.testing.assert_allclose(curves["Rt"], 1 / result.model.conductivity[1].repeat(2))
    assert "± 2 std" in track.get_legend_handles_labels()[1]


def test_several_results_an_unfinished_one_and_the_sondes_are_drawn(result):
    unfinished = replace(result, status="running", predicted=None, appraisal=None)
    assert "Residual of R" not in [axes.get_title("left") for axes in figure([unfinished], ["a"]).axes]
    labels = figure([result, unfinished], ["a", "b"]).axes[0].get_legend_handles_labels()[1]
    assert labels == ["ILD", "P", "a (gauss_newton)", "b (gauss_newton, running)"]
    emivert("forward", write_spec())
    assert len(figure([result, read("disc.forward.h5")], ["a", "b"]).axes) > 2
    assert "boosted R" in emivert("check", "well.yaml", "--plot").stdout
    assert len(list(Path().glob("*.png"))) == 1
