import importlib.util
import shutil
import signal
import sys
import sysconfig
from pathlib import Path

import pytest

from emivert import read
from tests.cli.running import assert_same_run, emivert, finish, start, wait_for, write_spec

MPIEXEC = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or shutil.which("mpiexec")
needs_mpi = pytest.mark.skipif(
    MPIEXEC is None or importlib.util.find_spec("mpi4py") is None,
    reason='needs mpiexec and mpi4py: pip install ".[mpi]" mpich',
)


def ranks(count):
    return MPIEXEC, "-n", str(count)


@needs_mpi
@pytest.mark.parametrize("count", [2, 3])
def test_ranks_find_the_same_model_and_noise(count):
    spec = write_spec(sweep={"solver.method": ["csi", "gauss_newton"]})
    stdout, _ = finish(start("sweep", spec, "-o", "comm", launcher=ranks(count)))
    assert stdout.count("2 finished") == 1
    for index in range(2):
        emivert("sweep", spec, "-o", "solo", "--index", index)
        assert_same_run(read(f"comm/00{index}.h5"), read(f"solo/00{index}.h5"), 1e-8)


@needs_mpi
@pytest.mark.parametrize(
    "changes",
    [
        ["geometry.cells=64", "solver.coarse_first=true"],
        ["solver.method=contraction", "solver.iterations=90"],
    ],
)
def test_ranks_hand_their_contrast_sources_on(changes):
    command = "invert", write_spec(), *(f"--set={change}" for change in changes)
    finish(start(*command, launcher=ranks(2)))
    emivert(*command, "-o", "solo.h5")
    assert_same_run(read("disc.invert.h5"), read("solo.h5"), 1e-6)


@needs_mpi
def test_a_signal_stops_all_ranks_with_a_checkpoint_that_any_number_can_resume():
    command = "invert", write_spec(), "--set=solver.iterations=60", "--set=regularizer.kind=none"
    process = start(*command, "--checkpoint-every=0", launcher=ranks(2))
    wait_for("disc.invert.h5", process)
    process.send_signal(signal.SIGTERM)
    finish(process, 75)
    assert read("disc.invert.h5").status == "interrupted"
    emivert(*command, "--resume")
    emivert(*command, "-o", "whole.h5")
    assert_same_run(read("disc.invert.h5"), read("whole.h5"), 1e-8)


@needs_mpi
def test_an_error_on_one_rank_ends_them_all():
    fault = (
        "import os, sys, emivert.cli.invocation, emivert.inversion.driver as driver\n"
        "emivert.cli.invocation.WAIT_FOR_RANKS = 0.1\n"
        "if os.environ.get('PMI_RANK', os.environ.get('PMIX_RANK')) == '1': driver.Inversion.step = None\n"
        "emivert.cli.main(sys.argv[4:])"
    )
    _, stderr = finish(start("invert", write_spec(), launcher=(*ranks(2), sys.executable, "-c", fault)), 1)
    assert "on rank 1" in stderr


def test_several_ranks_without_the_extra_say_so(monkeypatch):
    monkeypatch.setenv("PMI_SIZE", "2")
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    assert 'pip install "emivert[mpi]"' in emivert("invert", write_spec(), status=2).stderr
    monkeypatch.setenv("EMIVERT_NO_MPI", "1")
    emivert("invert", "disc.yaml")


@needs_mpi
def test_ranks_whose_files_differ_are_refused():
    for rank in "01":
        Path(rank).mkdir()
        emivert("forward", write_spec(), "--set", f"noise.seed={rank}", "-o", f"{rank}/data.h5")
        write_spec(f"{rank}/read.yaml", data={"file": "data.h5"}, noise=None)
    in_own_folder = *ranks(2), "bash", "-c", 'cd "${PMI_RANK:-$PMIX_RANK}" && exec "$@"', "bash"
    _, stderr = finish(start("invert", "read.yaml", launcher=in_own_folder), 2)
    assert "the ranks' inputs differ" in stderr
    assert "rank 1 has another data.file" in stderr
