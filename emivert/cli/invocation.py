"""What surrounds every command: messages on stderr, signals, MPI, and errors turned into exit statuses."""

import atexit
import gc
import io
import logging
import os
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NoReturn

import click

from emivert.model.errors import ComputationError, InputError
from emivert.run.interruption import Interruption

if TYPE_CHECKING:
    from emivert.numerics.communicator import Communicator
    from emivert.run.allocation import Allocation

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 75
EXIT_STATUS = {"finished": 0, "failed": FAILED, "interrupted": INTERRUPTED}
WAIT_FOR_RANKS = 5.0
"""Seconds for which a rank that has failed waits for the others to do so, before it ends them."""
_USUAL_GC_THRESHOLD = gc.get_threshold()


class _Messages(logging.Handler):
    """Says each warning once, though every point of a sweep or every iteration may repeat it."""

    def __init__(self) -> None:
        super().__init__()
        self._warned: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno == logging.WARNING:
            if text in self._warned:
                return
            self._warned.add(text)
        tell(text, record.levelname.lower() if record.levelno >= logging.WARNING else None)


class Invocation:
    def __init__(self, messages: logging.Handler) -> None:
        self.interruption = Interruption()
        self.comm: Communicator | None = None
        self._messages = messages

    @property
    def is_speaker(self) -> bool:
        """Whether this is the one rank that prints."""
        return self.comm is None or self.comm.rank == 0

    def allocate(self, threads: int | None, request: object) -> "Allocation":
        """Join the other ranks, if any. All must have been started with the same `request`."""
        from emivert.numerics.mpi import RELAY_SECONDS, LaunchError, launched_communicator, launched_rank
        from emivert.run.allocation import Allocation

        gc.set_threshold(*_USUAL_GC_THRESHOLD)
        try:
            self.comm = comm = launched_communicator()
        except LaunchError as error:
            if launched_rank() > 0:
                # A launcher may end all ranks when one exits, so give the first time to say why.
                time.sleep(RELAY_SECONDS)
                raise SystemExit(BAD_INPUT) from None
            raise InputError(str(error)) from None
        if not self.is_speaker:
            self._messages.setLevel(logging.CRITICAL)
        if len(set(comm.broadcast(comm.gather(repr(request))))) > 1:
            raise InputError(
                f"the {comm.size} ranks were given different arguments, so they cannot share one run. "
                "To run independent copies, set EMIVERT_NO_MPI=1"
            )
        return Allocation.of(comm, threads)

    def fail(self, message: str, status: int) -> NoReturn:
        """Say it once and exit, leaving no rank waiting."""
        comm = self.comm
        if comm is not None and comm.size > 1:
            from emivert.numerics.mpi import MpiCommunicator

            assert isinstance(comm, MpiCommunicator)
            if not comm.all_fail_within(WAIT_FOR_RANKS):
                tell(f"on rank {comm.rank}: {message}", "error")
                comm.abort(status)
        if self.is_speaker:
            tell(message, "error")
        raise SystemExit(status)


@contextmanager
def invocation(
    quiet: bool = False, verbose: bool = False, catch_signals: bool = False
) -> Iterator[Invocation]:
    if "numpy" not in sys.modules:
        # OpenBLAS would start a thread for every core of the node. `using_threads` asks for those allowed.
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        # Collecting garbage during the imports and at the exit is a quarter of a short command's time.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Not every locale can spell Ω, or every file's name.
    logger, messages = logging.getLogger("emivert"), _Messages()
    level = logger.level
    logger.addHandler(messages)
    logger.setLevel(logging.DEBUG if verbose else logging.WARNING if quiet else logging.INFO)
    current = Invocation(messages)
    try:
        if catch_signals:
            with current.interruption.listening(), _exit_statuses(current):
                yield current
        else:
            with _exit_statuses(current):
                yield current
    finally:
        logger.removeHandler(messages)
        logger.setLevel(level)


@contextmanager
def _exit_statuses(current: Invocation) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        current.fail(str(error), BAD_INPUT)
    except BrokenPipeError:
        raise
    except (ComputationError, OSError) as error:
        current.fail(str(error), FAILED)
    except MemoryError as error:
        current.fail(f"out of memory. {error}".strip() + " `emivert check` gives the need.", FAILED)
    except KeyboardInterrupt as error:
        current.fail(f"stopped by {str(error) or 'Ctrl-C'}; nothing new was written", INTERRUPTED)
    except Exception:
        if current.comm is None or current.comm.size == 1:
            raise
        current.fail(traceback.format_exc(), FAILED)


def tell(text: str, kind: str | None = None) -> None:
    """One message on stderr, above the progress bar if there is one."""
    if kind is not None:
        text = click.style(f"{kind}: ", fg="yellow" if kind == "warning" else "red", bold=True) + text
    if "tqdm" in sys.modules:
        with sys.modules["tqdm"].tqdm.external_write_mode(sys.stderr):
            click.echo(text, err=True)
    else:
        click.echo(text, err=True)
