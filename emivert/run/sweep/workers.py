"""The points of a sweep on this machine, each in a process of its own, so that one may die alone."""

import logging
import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Iterator
from multiprocessing.connection import wait
from typing import Any

from emivert.model.errors import InputError
from emivert.numerics.communicator import SERIAL
from emivert.numerics.resources import core_limit, default_threads, memory_limit
from emivert.run.allocation import Allocation
from emivert.run.interruption import Interrupted, Interruption
from emivert.run.memory import format_bytes, require_memory
from emivert.run.sweep.plan import Sweep

logger = logging.getLogger(__name__)

POLL_SECONDS = 0.1


def share_out(points: int, memory_each: int, jobs: int | None, threads: int | None) -> Allocation:
    """A worker's allocation, with as many workers as `sharing_node`, all within the cores and the memory."""
    require_memory(memory_each)
    cores, memory = core_limit(), memory_limit()
    workers = min(jobs or max(1, cores.amount // (threads or 1)), points)
    limits = [(cores.amount, f"the limit of {cores.origin}")]
    if memory is not None and memory_each:
        need = f"each needs about {format_bytes(memory_each)} of {format_bytes(memory.amount)}"
        limits.append((memory.amount // memory_each, need))
    most, reason = min(limits)
    if workers > most and jobs is not None:
        logger.warning(f"running {most} of {jobs} jobs at a time: {reason}")
    workers = min(workers, most)
    each = core_limit(workers, workers)
    allowed = max(1, min(each.amount, cores.amount // workers))
    if threads is not None and threads > allowed:
        logger.warning(f"using {allowed} of {threads} threads a job: the limit of {cores.origin}")
    return Allocation(SERIAL, min(threads or default_threads(each), allowed), workers)


def run_points(
    sweep: Sweep, indices: list[int], allocation: Allocation, interruption: Interruption
) -> Iterator[tuple[int, bool]]:
    """Yield each point as it ends, and whether its process came to a proper end.

    After a signal no more are begun, and those that run are asked for a checkpoint.
    """
    # A fork starts with the libraries loaded, which for a small point is most of the work.
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    waiting, running = deque(indices), dict[int, Any]()
    is_stopping = False
    try:
        while running or (waiting and not interruption.number):
            while waiting and len(running) < allocation.sharing_node and not interruption.number:
                index = waiting.popleft()
                arguments = sweep, index, allocation, interruption, os.getpid()
                running[index] = context.Process(target=_work, args=arguments)
                running[index].start()
            if interruption.number and not is_stopping:
                is_stopping = True
                for process in running.values():
                    process.terminate()
            wait([process.sentinel for process in running.values()], POLL_SECONDS)
            for index in [index for index, process in running.items() if not process.is_alive()]:
                status = running.pop(index).exitcode
                if status < 0:
                    hint = ", perhaps for want of memory" if status == -signal.SIGKILL else ""
                    logger.error(f"{sweep.label(index)} was killed by {signal.Signals(-status).name}{hint}")
                yield index, status == 0
    finally:
        for process in running.values():
            process.kill()
            process.join()


def _work(sweep: Sweep, index: int, allocation: Allocation, interruption: Interruption, parent: int) -> None:
    def stop_if_orphaned(run: object) -> None:
        if os.getppid() != parent:
            interruption.number = signal.SIGTERM

    package = logging.getLogger("emivert")
    if package.getEffectiveLevel() == logging.INFO:
        package.setLevel(logging.WARNING)
    try:
        with interruption.listening():
            sweep.run(index, allocation, interruption, stop_if_orphaned)
    except Interrupted:
        logger.debug(f"{sweep.label(index)} was stopped before its first iteration")
    except (InputError, OSError, MemoryError) as error:
        logger.error(f"{sweep.label(index)}: {str(error) or 'out of memory'}")
        sys.exit(1)
