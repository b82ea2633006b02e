"""The points of a sweep on this machine, each in a process of its own, so that one may die alone."""

import logging
import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from emivert.model.errors import InputError
from emivert.numerics.communicator import SERIAL
from emivert.numerics.resources import core_limit, default_threads, memory_limit
from emivert.run.allocation import Allocation
from emivert.run.interruption import Interrupted, Interruption, signal_name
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
    waiting, running = deque(indices), dict[int, _Worker]()
    try:
        while running or (waiting and not interruption.number):
            while waiting and len(running) < allocation.sharing_node and not interruption.number:
                index = waiting.popleft()
                running[index] = _Worker(sweep, index, allocation, interruption)
            wait([worker.connection for worker in running.values()], POLL_SECONDS)
            for index, worker in list(running.items()):
                if interruption.number:
                    worker.ask_to_stop()
                if worker.has_ended():
                    yield index, running.pop(index).has_ended_well()
    finally:
        for worker in running.values():
            worker.process.kill()
            worker.process.join()


class _Worker:
    """One point's process. Its messages are told by the parent, and so each warning is told once."""

    def __init__(self, sweep: Sweep, index: int, allocation: Allocation, interruption: Interruption) -> None:
        # A fork starts with the libraries loaded, which for a small point is most of the work.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self._label, self._interruption, self._is_stopping = sweep.label(index), interruption, False
        self.connection, its_end = context.Pipe()
        level = logger.getEffectiveLevel()
        arguments = sweep, index, allocation, interruption, its_end, os.getpid(), level
        self.process = context.Process(target=_work, args=arguments)
        self.process.start()
        its_end.close()

    def ask_to_stop(self) -> None:
        if self._is_stopping:
            return
        self._is_stopping = True
        if sys.platform == "win32":  # There `terminate` kills at once, with no checkpoint.
            with suppress(OSError):
                self.connection.send("stop")
        else:
            self.process.terminate()

    def has_ended(self) -> bool:
        """Tells whatever the process has said so far."""
        try:
            while self.connection.poll():
                logger.log(*self.connection.recv())
        except (EOFError, OSError):
            self.process.join()
            self.connection.close()
            return True
        return False

    def has_ended_well(self) -> bool:
        """The signal that stops the sweep may reach a process before it listens. That is no failure."""
        status = self.process.exitcode
        if status < 0 and not self._interruption.number:
            name = signal_name(-status)
            hint = ", perhaps for want of memory" if name == "SIGKILL" else ""
            logger.error(f"{self._label} was killed by {name}{hint}")
            return False
        return bool(status <= 0)


class _ToParent(logging.Handler):
    def __init__(self, connection: Connection) -> None:
        super().__init__()
        self._connection = connection

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            self._connection.send((record.levelno, record.getMessage()))


def _work(
    sweep: Sweep,
    index: int,
    allocation: Allocation,
    interruption: Interruption,
    connection: Connection,
    parent: int,
    level: int,
) -> None:
    def stop_if_asked_or_orphaned(run: object) -> None:
        if os.getppid() != parent or connection.poll():
            interruption.number = signal.SIGTERM

    package = logging.getLogger("emivert")
    package.handlers, package.propagate = [_ToParent(connection)], False
    package.setLevel(logging.WARNING if level == logging.INFO else level)
    try:
        with interruption.listening():
            sweep.run(index, allocation, interruption, stop_if_asked_or_orphaned)
    except Interrupted:
        logger.debug(f"{sweep.label(index)} was stopped before its first iteration")
    except (InputError, OSError, MemoryError) as error:
        logger.error(f"{sweep.label(index)}: {str(error) or 'out of memory'}")
        sys.exit(1)
