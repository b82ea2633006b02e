import csv
import logging
import multiprocessing
import os
import signal
import subprocess
from pathlib import Path

import pytest

from emivert import read
from emivert.io.atomic import claimed
from emivert.run.sweep import slurm
from emivert.run.sweep.plan import Sweep
from emivert.run.sweep.summary import Summary
from emivert.spec import load, sweep_points
from tests.cli.running import assert_same_run, emivert, finish, start, wait_for, write_spec

SWEEP = {"solver.method": ["csi", "born"], "noise.seed": [0, 1]}
pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def summary(folder="disc.sweep"):
    with Path(folder, "summary.csv").open(newline="") as stream:
        return list(csv.DictReader(stream))


def test_a_sweep_runs_the_product_and_then_only_what_is_missing():
    emivert("sweep", write_spec(sweep=SWEEP), "--jobs", 2)
    rows = summary()
    assert [(row["method"], row["noise.seed"]) for row in rows] == [
        (m, s) for m in ("csi", "born") for s in "01"
    ]
    emivert("invert", "disc.yaml", "--set", "noise.seed=1")
    assert_same_run(read("disc.sweep/001.h5"), read("disc.invert.h5"))
    assert float(rows[1]["mse"]) == read("disc.sweep/001.h5").history["mse"][-1]

    Path("disc.sweep/002.h5").unlink()
    before = Path("disc.sweep/001.h5").stat().st_mtime_ns
    assert "4 finished (3 from before)" in emivert("sweep", "disc.yaml").stdout
    assert Path("disc.sweep/001.h5").stat().st_mtime_ns == before
    assert "noise.relative" in emivert("sweep", "disc.yaml", "--set", "noise.relative=0.1", status=2).stderr
    emivert("plot", "disc.sweep")
    assert Path("disc.sweep/summary.png").stat().st_size > 1000


@pytest.mark.parametrize("mode", [[], ["--index", 0], ["--slurm"]])
def test_every_point_is_validated_before_any_runs(mode):
    spec = write_spec(sweep={"solver.start": ["background", {"file": "missing.h5"}]})
    assert "missing.h5" in emivert("sweep", spec, *mode, status=2).stderr
    assert not Path("disc.sweep").exists()


def test_a_point_that_dies_does_not_stop_the_others(monkeypatch):
    run = Sweep.run
    monkeypatch.setattr(
        Sweep, "run", lambda self, index, *rest: run(self, index, *rest) if index else signal.raise_signal(9)
    )
    outcome = emivert("sweep", write_spec(sweep={"noise.seed": [0, 1]}), "--jobs", 1, status=1)
    assert "point 0 (noise.seed=0) was killed by SIGKILL" in outcome.stderr
    assert [row["status"] for row in summary()] == ["pending", "finished"]


def test_a_point_that_fails_does_not_stop_the_others():
    spec = write_spec(sweep={"solver.tolerance": [1e-30, 1e-6]})
    for _ in range(2):
        assert "point 0 (solver.tolerance=1e-30) failed" in emivert("sweep", spec, status=1).stderr
    assert [row["status"] for row in summary()] == ["failed", "finished"]
    assert len(list(Path("disc.sweep").iterdir())) == 3


def test_a_task_that_renames_a_stale_summary_puts_it_right(monkeypatch):
    spec = write_spec(sweep={"noise.seed": [0, 1]})
    emivert("sweep", spec, "--index", 0)
    slow = Summary(Sweep(sweep_points(load(spec)), Path("disc.sweep")))

    def overtaken():
        monkeypatch.delattr(slow, "_write")
        emivert("sweep", spec, "--index", 1)
        slow._write()

    monkeypatch.setattr(slow, "_write", overtaken)
    slow.update()
    assert [row["status"] for row in summary()] == ["finished", "finished"]


def test_a_signal_makes_the_running_points_write_checkpoints():
    spec = write_spec(sweep={"noise.seed": [0, 1]})
    process = start("sweep", spec, "--jobs=1", "--set=solver.iterations=100000", "--checkpoint-every=0")
    wait_for("disc.sweep/000.h5", process)
    process.terminate()
    finish(process, 75)
    assert [row["status"] for row in summary()] == ["interrupted", "pending"]


def test_titles_and_paths_stay_text_in_the_script_and_the_table():
    spec = write_spec("a b$(touch x)\n#SBATCH -x.yaml", sweep={"title": ["=1+1", "$(touch x)"]})
    script = emivert("sweep", spec, "--slurm", "-o", "it's `here`").stdout
    assert "#SBATCH --array=0-1\n" in script
    subprocess.run(["bash", "-c", script], env=os.environ | {"SLURM_ARRAY_TASK_ID": "0"}, check=True)
    assert [(row["title"], row["status"]) for row in summary("it's `here`")] == [
        ("'=1+1", "finished"),
        ("$(touch x)", "pending"),
    ]
    assert not Path("x").exists()


def test_an_overwritten_sweep_that_is_stopped_keeps_no_old_result(monkeypatch):
    emivert("sweep", write_spec(sweep={"noise.seed": [0, 1]}))
    write_spec(sweep={"noise.seed": [2, 3]})
    with monkeypatch.context() as patch:
        # The worker dies of the signal, as it does on Windows, where there is no SIGKILL either.
        patch.delattr(signal, "SIGKILL")
        patch.setattr(Sweep, "run", signal_the_sweep_and_die)
        emivert("sweep", "disc.yaml", "--overwrite", "--jobs=1", status=75)
    assert [(row["status"], row["rre"]) for row in summary()] == [("pending", "")] * 2
    assert not list(Path("disc.sweep").glob("*.h5"))
    assert "2 finished" in emivert("sweep", "disc.yaml").stdout


def signal_the_sweep_and_die(*arguments):
    os.kill(os.getppid(), signal.SIGTERM)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.raise_signal(signal.SIGTERM)


def test_no_row_is_ever_given_the_labels_of_another_run():
    emivert("sweep", write_spec(sweep={"noise.seed": [0, 1], "solver.iterations": [2]}))
    before = summary()
    write_spec(sweep={"noise.seed": [0, 5], "solver.iterations": [2]})
    for mode in ["--index", 0], ["--slurm"]:
        refusal = emivert("sweep", "disc.yaml", *mode, status=2).stderr
        assert "folder of another sweep" in refusal
        assert "noise.seed was 1 and is now 5" in refusal
    assert summary() == before

    emivert("sweep", "disc.yaml", "--index", 0, "--overwrite")
    assert [(row["status"], row["file"]) for row in summary()] == [("finished", "000.h5"), ("pending", "")]
    emivert("sweep", write_spec(sweep={"noise.seed": [0, 1], "solver.iterations": [3]}), "--index", 0)
    assert [(row["status"], row["iterations"]) for row in summary()] == [("finished", "3"), ("pending", "")]


def test_a_long_array_gives_each_task_several_points_whatever_it_inherits(monkeypatch):
    assert "--array=0-500\n" in slurm.array_script("name", ["emivert"], 1002, 1, 1)
    monkeypatch.setattr(slurm, "MOST_TASKS", 2)
    script = emivert("sweep", write_spec(sweep={"noise.seed": [0, 1, 2]}), "--slurm").stdout
    assert "--array=0-1\n" in script
    inherited = {"SLURM_ARRAY_TASK_ID": "0", "SLURM_STEP_NUM_TASKS": "4"}
    subprocess.run(["bash", "-c", script], env=os.environ | inherited, check=True)
    assert [row["status"] for row in summary()] == ["finished", "pending", "finished"]


def test_spawned_workers_warn_as_forked_ones_do(monkeypatch):
    def warning(*arguments, run=Sweep.run):
        logging.getLogger("emivert").warning("take care")
        return run(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Sweep, "run", warning)
        told = emivert("sweep", write_spec(sweep={"noise.seed": [0, 1]}), "-q", "-o", "forked").stderr
    assert told.count("warning: take care\n") == 1

    # A point that cannot be written is an error that only its worker can know of.
    Path("disc.sweep").mkdir()
    spawn = multiprocessing.get_context("spawn")
    monkeypatch.setattr(multiprocessing, "get_context", lambda method=None: spawn)
    with claimed(Path("disc.sweep/000.h5")):
        told = emivert("sweep", write_spec(sweep={"noise.seed": [0]}), status=1).stderr
    assert "error: point 0 (noise.seed=0): cannot write disc.sweep/000.h5: another run" in told
