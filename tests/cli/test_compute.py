import os
import pty
import subprocess
import sys
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np
import pytest

from emivert import forward, read
from emivert.cli import main
from emivert.model.errors import ComputationError
from emivert.physics.integral import IntegralPhysics
from tests.cli.running import DISC, assert_same_run, emivert, write_spec


def files():
    return sorted(path.name for path in Path().iterdir())


def test_invert_writes_a_result_and_sums_it_up():
    outcome = emivert("invert", write_spec(), "--plot", "-v")
    assert files() == ["disc.invert.h5", "disc.invert.png", "disc.yaml"]
    result = read("disc.invert.h5")
    for words in (
        "csi",
        "limit of 6 iterations",
        f"{result.history['mse'][-1]:.4g}",
        f"off by {100 * result.history['contrast_error'][-1]:.3g} % of the true contrast",
        "RRE",
        "disc.invert.h5",
    ):
        assert words in outcome.stdout
    assert "inverse crime" not in outcome.stdout
    assert "FFTs: " in outcome.stderr
    assert result.fields.shape == (2, 4, 8, 8)


def test_an_inverse_crime_is_called_one_and_quiet_is_quiet():
    outcome = emivert("invert", write_spec(), "--set", "target.refine=1", "-q")
    assert "inverse crime" in outcome.stdout
    assert outcome.stderr == ""


def test_the_spec_attribute_records_the_choice_and_repeats_the_run():
    outcome = emivert("invert", write_spec(solver={"iterations": 2}))
    first = read("disc.invert.h5")
    assert f"method: {first.method}" in first.spec
    assert f"inverting by {first.method}" in outcome.stderr
    Path("again.yaml").write_text(first.spec)
    emivert("invert", "again.yaml")
    assert_same_run(read("again.invert.h5"), first)


def test_a_forward_result_serves_as_data():
    emivert("forward", write_spec())
    emivert("invert", "disc.yaml")
    survey = dict.fromkeys(("frequencies", "illumination", "receivers", "noise"))
    emivert("invert", write_spec("read.yaml", data={"file": "disc.forward.h5"}, **survey))
    assert_same_run(read("read.invert.h5"), read("disc.invert.h5"))


def test_predicted_data_and_fields_are_those_of_the_model():
    emivert("invert", write_spec())
    result = read("disc.invert.h5")
    arrays = {name: str(Path(f"{name}.npy").absolute()) for name in result.model.names}
    for name, path in arrays.items():
        np.save(path, getattr(result.model, name))
    again = forward(
        {key: value for key, value in DISC.items() if key != "noise"} | {"target": arrays | {"refine": 1}}
    )
    np.testing.assert_allclose(result.predicted, again.data.observed, rtol=1e-8)
    np.testing.assert_allclose(result.fields, again.fields, rtol=1e-8)


def test_output_keys_have_their_effect():
    emivert("invert", write_spec(output={"path": "out/r.h5", "iterates": 4, "fields": False}))
    result = read("out/r.h5")
    assert result.fields is None
    assert result.iterates.iteration.tolist() == [0, 4, 6]


def test_checkpoints_rotate_an_earlier_result_only_once():
    write_spec()
    for flags in [], ["--checkpoint-every=0"], ["--overwrite"]:
        emivert("invert", "disc.yaml", *flags)
    assert files() == ["disc.invert.1.h5", "disc.invert.h5", "disc.yaml"]
    assert read("disc.invert.1.h5").status == "finished"


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["--set", "solver.metod=csi"], "metod"),
        (["-o", "disc.yaml/r.h5"], "cannot write"),
        (["-o", "disc.yaml"], "that is the spec file"),
        (["-o", "."], "a folder"),
    ],
)
def test_bad_input_touches_no_file(arguments, reason):
    outcome = emivert("invert", write_spec(), *arguments, status=2)
    assert reason in outcome.stderr
    assert "synthesising" not in outcome.stderr
    assert files() == ["disc.yaml"]


def test_memory_is_estimated_first_against_the_limit_of_the_job(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "300")
    large = "--set", "geometry.cells=[2000, 2000]", "--set", "target.shapes=[]"
    outcome = emivert("invert", write_spec(), *large, status=2)
    assert "GB of memory" in outcome.stderr
    assert "Slurm's --mem is 315 MB" in outcome.stderr


@pytest.mark.parametrize(("command", "good_solves"), [("forward", 0), ("invert", 0), ("invert", 4)])
def test_a_failed_solve_is_recorded_with_the_best_iterate(monkeypatch, command, good_solves):
    solves, linearise = iter(range(good_solves)), IntegralPhysics.linearise

    def failing(*arguments, **options):
        if next(solves, None) is None:
            raise ComputationError("stagnated at a residual of 0.3")
        return linearise(*arguments, **options)

    monkeypatch.setattr(IntegralPhysics, "linearise", failing)
    outcome = emivert(command, write_spec(), "--set", "solver.method=dbim", "-o", "r.h5", status=1)
    result = read("r.h5")
    assert result.status == "failed"
    assert "residual of 0.3" in result.stop_reason
    assert "residual of 0.3" in outcome.stderr
    assert np.isfinite(result.model.stack()).all() if good_solves else result.model is None


def test_check_gives_sizes_and_writes_nothing():
    outcome = emivert("check", write_spec())
    for words in ("8 × 8 cells", "48 values from 4 sources", "cells per wavelength", "MB"):
        assert words in outcome.stdout
    assert files() == ["disc.yaml"]


def test_a_log_gets_plain_lines_and_no_bar(monkeypatch):
    monkeypatch.setattr("emivert.cli.progress.FIRST_LINE_SECONDS", 0)
    outcome = emivert("invert", write_spec(), "--set", "solver.iterations=100")
    assert 1 <= outcome.stderr.count(" of at most 100 after ") < 30
    assert "\r" not in outcome.stderr


def test_a_terminal_gets_a_bar():
    terminal, its_end = pty.openpty()
    with os.fdopen(terminal, "rb", 0) as screen, os.fdopen(its_end, "w") as stream, redirect_stderr(stream):
        with pytest.raises(SystemExit, match="0"):
            main(["invert", write_spec()])
        stream.write("the end\n")
        shown = b""
        while b"the end" not in shown:
            shown += screen.read(10000)
    assert b"%|" in shown


def test_help_imports_no_numerical_library():
    code = "import sys, emivert.cli; sys.exit(any(m in sys.modules for m in ('numpy', 'h5py', 'pydantic')))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
