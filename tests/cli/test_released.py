"""Files that a release wrote still open and resume. make_released.py tells how they were made."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from emivert import read
from emivert.inversion import choice
from tests.cli.running import assert_same_run, emivert

HERE = Path(__file__).parent


@pytest.fixture(params=sorted(folder.name for folder in HERE.glob("format_*")))
def released(request):
    shutil.copytree(HERE / request.param, ".", dirs_exist_ok=True)


def test_a_run_whose_settings_are_all_stated_resumes_to_the_same_result():
    shutil.copytree(HERE / "format_1", ".", dirs_exist_ok=True)
    assert "interrupted" in emivert("show", "checkpoint.h5").stdout
    emivert("invert", "disc.yaml", "--resume", "-o", "checkpoint.h5")
    resumed, whole = read("checkpoint.h5"), read("result.h5")
    assert_same_run(
        replace(resumed, history={name: resumed.history[name] for name in whole.history}), whole, 1e-6
    )


@pytest.mark.usefixtures("released")
@pytest.mark.parametrize("name", ["csi", "auto"])
def test_a_checkpoint_that_relies_on_defaults_goes_on_to_a_good_fit(name):
    assert (
        "noise.seed" in emivert("invert", f"{name}.yaml", "--resume", "--set=noise.seed=1", status=2).stderr
    )
    before = read(f"{name}.invert.h5")
    assert "from iteration 2" in emivert("invert", f"{name}.yaml", "--resume").stderr
    after = read(f"{name}.invert.h5")
    assert (after.status, after.method) == ("finished", before.method)
    assert after.history["rre"][:3].tolist() == before.history["rre"].tolist()
    assert after.history["rms"][-1] < 2
    assert "nothing to resume" in emivert("invert", f"{name}.yaml", "--resume").stderr


@pytest.mark.usefixtures("released")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_sweep_does_only_what_is_missing():
    finished = Path("sounding.sweep/000.h5").read_bytes()
    assert "3 finished (1 from before)" in emivert("sweep", "sounding.yaml").stdout
    assert "3 finished (3 from before)" in emivert("sweep", "sounding.yaml").stdout
    assert Path("sounding.sweep/000.h5").read_bytes() == finished
    emivert("sweep", "sounding.yaml", "--set=noise.seed=1", "--index=0", status=2)
    emivert("plot", "sounding.sweep/000.h5")
    emivert("export", "sounding.sweep/000.h5", "-o", "model.csv")


def test_a_run_keeps_the_defaults_that_it_was_begun_with(monkeypatch, signal_after):
    shutil.copytree(HERE / "format_1", ".", dirs_exist_ok=True)
    choose = choice.choose
    monkeypatch.setattr(
        choice, "choose", lambda given, *rest: choose(replace(given, method=given.method or "csi"), *rest)
    )
    signal_after(3)
    for status in (75, 0):
        emivert("invert", "auto.yaml", "--resume", status=status)
    assert read("auto.invert.h5").method == "gauss_newton"


def test_zeros_in_the_text_of_a_file_without_checksums_do_not_make_hdf5_hang():
    whole = (HERE / "format_1/result.h5").read_bytes()
    start = whole.index(b"GCOL") + 100
    Path("r.h5").write_bytes(whole[:start] + bytes(512) + whole[start + 512 :])
    assert "damaged" in emivert("show", "r.h5", status=2).stderr
