"""MPI ranks, through mpi4py."""

import os
import sys
import time
from typing import Any, NoReturn, TypeVar

import numpy as np

from emivert.numerics.arrays import Array
from emivert.numerics.communicator import SERIAL, Communicator
from emivert.numerics.resources import positive_variable

T = TypeVar("T")

SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "PMIX_RANK", "SLURM_PROCID")
SPIN_SECONDS = 0.05
RELAY_SECONDS = 1.0
"""Time for the launcher to pass on a rank's last words. What is unread when it ends the ranks is lost."""


class LaunchError(RuntimeError):
    """The program was started on several ranks that cannot work together."""


class MpiCommunicator(Communicator):
    """Waits give the core away, where MPI's own would spin while a rank that shares it has work to do."""

    def __init__(self) -> None:
        from mpi4py import MPI
        from mpi4py.util import pkl5

        self._world = MPI.COMM_WORLD
        self._objects = pkl5.Intracomm(self._world.Dup())
        self._failures = self._world.Dup()
        self.rank, self.size = self._world.rank, self._world.size

    def sum(self, values: Array) -> Array:
        # One rank adds and tells the rest: MPI does not promise that Allreduce rounds alike on all.
        mine = np.asarray(values, order="C")
        total = np.empty_like(mine)
        _wait(self._world.Ireduce(mine, total))
        _wait(self._world.Ibcast(total))
        return total

    def gather(self, item: T) -> list[T]:
        _wait(self._world.Ibarrier())
        return self._objects.gather(item) or []

    def broadcast(self, item: T) -> T:
        _wait(self._world.Ibarrier())
        return self._objects.bcast(item)

    def all_fail_within(self, seconds: float) -> bool:
        """Called by a rank that has failed: whether every other calls this too, in time."""
        return _wait(self._failures.Ibarrier(), seconds)

    def abort(self, status: int) -> NoReturn:
        """End every rank, wherever it is."""
        sys.stderr.flush()
        time.sleep(RELAY_SECONDS)
        self._world.Abort(status)
        raise SystemExit(status)


def launched_rank() -> int:
    """This process's rank according to the launcher, known before MPI starts."""
    return int(_first(RANK_VARIABLES) or 0) if _launched_size() != 1 else 0


def launched_communicator() -> Communicator:
    """The ranks that mpiexec or srun started together, or this process alone."""
    size = _launched_size()
    if size == 1:
        return SERIAL
    launch = f"started on {size or 'several'} ranks"
    otherwise = "To run independent copies on purpose, set EMIVERT_NO_MPI=1."
    try:
        comm = MpiCommunicator()
    except (ImportError, RuntimeError) as error:
        raise LaunchError(
            f"{launch}, but mpi4py cannot be loaded ({str(error).splitlines()[0]}). "
            f'Install the extra, pip install "emivert[mpi]", and an MPI library. {otherwise}'
        ) from None
    if size and comm.size != size:
        raise LaunchError(
            f"{launch}, but MPI sees {comm.size}. Use the mpiexec of the library that mpi4py loads, "
            f"or give srun the right --mpi (srun --mpi=list). {otherwise}"
        )
    return comm if comm.size > 1 else SERIAL


def _launched_size() -> int | None:
    """None under a launcher that does not say."""
    if os.environ.get("EMIVERT_NO_MPI", "0") not in ("", "0"):
        return 1
    size = _first(SIZE_VARIABLES)
    if size is None and "PMIX_RANK" in os.environ:
        return None
    return int(size or 1)


def _first(names: tuple[str, ...]) -> float | None:
    return next((positive_variable(name) for name in names if name in os.environ), None)


def _wait(request: Any, seconds: float = np.inf) -> bool:
    start = time.monotonic()
    while not request.Test():
        waited = time.monotonic() - start
        if waited > seconds:
            return False
        if waited < SPIN_SECONDS and hasattr(os, "sched_yield"):
            os.sched_yield()
        else:
            time.sleep(1e-4)
    return True
