"""Signals that ask a run to stop: a batch system's SIGTERM and SIGUSR1, and Ctrl-C.

Imports no numerical library, so that it is in place from a command's first moments.
"""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, name)]
ALARMS = [signal.SIGALRM] if hasattr(signal, "SIGALRM") else []
ECHO_SECONDS = 0.5
"""A launcher passes on a Ctrl-C that the terminal has just sent too. That is not a second one."""
GRACE_SECONDS = 15.0
"""How long an iteration may keep a signal waiting. Slurm usually allows 30 s between SIGTERM and SIGKILL."""


class Interrupted(KeyboardInterrupt):
    """Work was left halfway."""


class Interruption:
    """A request to stop. It waits, except inside `at_once` and `soon`, or if Ctrl-C is repeated."""

    def __init__(self) -> None:
        self.number = 0
        """The signal, once one has come."""
        self._since = 0.0
        self._patience: float | None = None

    @contextmanager
    def listening(self) -> Iterator[None]:
        before = {}
        if threading.current_thread() is threading.main_thread():
            before = {number: signal.signal(number, self._receive) for number in (*SIGNALS, *ALARMS)}
        try:
            yield
        finally:
            if self.number and ALARMS:
                signal.alarm(0)
            for number, handler in before.items():
                signal.signal(number, handler)

    def at_once(self) -> AbstractContextManager[None]:
        """Work that has no state to save: a signal raises `Interrupted`."""
        if self.number:
            raise Interrupted(signal_name(self.number))
        return self._waiting(0.0)

    def soon(self, is_alone: bool) -> AbstractContextManager[None]:
        """Work that is worth finishing: `Interrupted` comes only after the grace.

        Ranks would leave it at different places, so they have no deadline.
        """
        return self._waiting(GRACE_SECONDS if is_alone else math.inf)

    @contextmanager
    def _waiting(self, patience: float) -> Iterator[None]:
        self._patience = patience
        try:
            yield
        finally:
            self._patience = None

    def _receive(self, number: int, frame: object) -> None:
        if not self.number:
            self.number, self._since = number, time.monotonic()
        waited = time.monotonic() - self._since
        insists = number == signal.SIGINT and waited > ECHO_SECONDS
        if insists or (self._patience is not None and waited >= self._patience):
            self._patience = None
            raise Interrupted(signal_name(self.number))
        if ALARMS:
            signal.alarm(1)


def signal_name(number: int) -> str:
    names = {int(each): each.name for each in signal.Signals} | {signal.SIGINT: "Ctrl-C"}
    return names.get(number, f"signal {number}")
