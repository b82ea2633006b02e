"""The program as the cluster benchmarks run it: in a process of its own, timed and weighed."""

import os
import shutil
import subprocess
import sys
import sysconfig
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import emivert

PROGRAM = [sys.executable, "-m", "emivert"]


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    """The resident memory of the largest process."""


def run(*arguments: object, launcher: Sequence[str] = ()) -> Cost:
    command = [*launcher, *PROGRAM, *map(str, arguments)]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak)


def mpiexec(ranks: int) -> list[str]:
    program = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or shutil.which("mpiexec")
    if program is None:
        sys.exit('this needs mpiexec and mpi4py: pip install ".[mpi]" mpich')
    return [program, "-n", str(ranks)]


def difference(first: Path, second: Path) -> float:
    """The largest relative difference between two finished results, in their models and histories."""
    ours, theirs = emivert.read(first), emivert.read(second)
    assert ours.status == theirs.status == "finished"
    pairs = [*zip(ours.model.stack(), theirs.model.stack(), strict=True)]
    pairs.append((ours.history["rre"], theirs.history["rre"]))
    return max(float(np.abs(a - b).max() / (np.abs(b).max() or 1)) for a, b in pairs)
