import errno
import signal
from pathlib import Path

import pytest

from emivert import read
from emivert.inversion.registry import METHODS
from emivert.run import job
from tests.cli.running import assert_same_run, emivert, finish, start, wait_for, write_spec


@pytest.mark.parametrize("method", METHODS)
def test_each_method_resumes_exactly(method, signal_after):
    command = "invert", write_spec(), "--set", f"solver.method={method}", "--set", "solver.iterations=4"
    emivert(*command, "-o", "whole.h5")
    signal_after(1, 3)
    for iteration in (1, 3):
        emivert(*command, "--resume", status=75)
        checkpoint = read("disc.invert.h5")
        assert (checkpoint.status, checkpoint.history["iteration"][-1]) == ("interrupted", iteration)
    emivert(*command, "--resume")
    assert_same_run(read("disc.invert.h5"), read("whole.h5"))
    assert not Path("disc.invert.1.h5").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGUSR1])
def test_the_other_signals_also_write_a_checkpoint(number, signal_after):
    signal_after(2, number=number)
    assert "--resume" in emivert("invert", write_spec(), status=75).stdout
    assert "interrupted" in emivert("show", "disc.invert.h5").stdout


@pytest.mark.parametrize(("flags", "kept"), [([], 0), (["--checkpoint-every=0"], 2)])
def test_an_iteration_that_outlasts_the_grace_is_abandoned(monkeypatch, signal_after, flags, kept):
    emivert("invert", write_spec(), "-o", "whole.h5")
    monkeypatch.setattr("emivert.run.interruption.GRACE_SECONDS", 0)
    monkeypatch.setattr("emivert.run.checkpoints.CheckpointTimer.SHORTEST", 1000)
    signal_after(3)
    emivert("invert", "disc.yaml", *flags, status=75)
    checkpoint = read("disc.invert.h5")
    assert (checkpoint.status, checkpoint.history["iteration"][-1]) == ("interrupted", kept)
    signal_after()
    emivert("invert", "disc.yaml", "--resume")
    assert_same_run(read("disc.invert.h5"), read("whole.h5"))


def test_a_killed_job_leaves_a_result_that_resumes():
    command = "invert", write_spec(), "--set", "solver.iterations=40"
    process = start(*command, "--checkpoint-every=0")
    wait_for("disc.invert.h5", process)
    process.kill()
    finish(process, -signal.SIGKILL)
    assert read("disc.invert.h5").status == "running"
    assert "resuming" in emivert(*command, "--resume").stderr
    assert not list(Path().glob(".*"))
    emivert(*command, "-o", "whole.h5")
    assert_same_run(read("disc.invert.h5"), read("whole.h5"))


@pytest.mark.parametrize("method", ["csi", "gauss_newton"])
def test_a_finished_run_is_left_alone_until_it_is_given_more_iterations(method):
    command = "invert", write_spec(), "--set", f"solver.method={method}"
    emivert(*command, "--set", "solver.iterations=3", "--resume")
    before = Path("disc.invert.h5").read_bytes()
    assert "nothing to resume" in emivert(*command, "--set", "solver.iterations=3", "--resume").stderr
    assert Path("disc.invert.h5").read_bytes() == before
    assert "from iteration 3" in emivert(*command, "--resume").stderr
    emivert(*command, "-o", "whole.h5")
    assert_same_run(read("disc.invert.h5"), read("whole.h5"))
    assert Path("disc.invert.1.h5").read_bytes() == before


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("noise.seed=1", "noise.seed was 0 and is now 1"),
        ("solver.iterations=5", "solver.iterations was 6 and is now 5"),
        ("solver.method=dbim", "solver.method was csi and is now dbim"),
        ("geometry.cells=[9, 8]", "geometry.cells"),
        ("frequencies=1e8", "frequencies"),
        ("target.shapes.0.radius=0.1", "target.shapes.0.radius"),
    ],
)
def test_any_other_change_is_refused_by_name(change, named):
    emivert("invert", write_spec())
    before = Path("disc.invert.h5").read_bytes()
    assert named in emivert("invert", "disc.yaml", "--set", change, "--resume", status=2).stderr
    assert Path("disc.invert.h5").read_bytes() == before


def test_data_may_move_but_not_change(signal_after):
    emivert("forward", write_spec(), "-o", "data.h5")
    survey = dict.fromkeys(("frequencies", "illumination", "receivers", "noise"))
    signal_after(2)
    emivert("invert", write_spec("read.yaml", data={"file": "data.h5"}, **survey), status=75)
    emivert("forward", "disc.yaml", "-o", "data.h5", "--set", "noise.seed=1")
    assert "data file have changed" in emivert("invert", "read.yaml", "--resume", status=2).stderr
    emivert("invert", "read.yaml", "--resume", "--set", "data.file=data.1.h5")


def test_a_full_disk_leaves_the_last_checkpoint_whole(monkeypatch):
    write_result = job.write_result

    def until_full(result, *arguments, **options):
        if result.history["iteration"][-1] > 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        write_result(result, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(job, "write_result", until_full)
        outcome = emivert("invert", write_spec(), "--checkpoint-every=0", status=1)
    assert "error: cannot write disc.invert.h5: No space left" in outcome.stderr
    assert "from iteration 2" in emivert("invert", "disc.yaml", "--resume").stderr
