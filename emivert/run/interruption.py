"""Signals that ask a run to stop: a batch system's SIGTERM and SIGUSR1, and Ctrl-C.

Imports no numerical library, so that it is in place from a command's first moments.
"""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, name)]
ECHO_SECONDS = 0.5
"""A launcher passes on a Ctrl-C that the terminal has just sent too. That is not a second one."""


class Interrupted(KeyboardInterrupt):
    """The run was left at once, with no new checkpoint."""


class Interruption:
    """A request to stop, which waits for the end of an iteration. A second Ctrl-C does not wait."""

    def __init__(self) -> None:
        self.number = 0
        """The signal, once one has come."""
        self._since = 0.0
        self._is_patient = True

    @contextmanager
    def listening(self) -> Iterator["Interruption"]:
        is_main = threading.current_thread() is threading.main_thread()
        before = {number: signal.signal(number, self._receive) for number in SIGNALS if is_main}
        try:
            yield self
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """For work that has no state to save."""
        self._is_patient = False
        try:
            if self.number:
                raise Interrupted(signal_name(self.number))
            yield
        finally:
            self._is_patient = True

    def _receive(self, number: int, frame: object) -> None:
        is_first = not self.number
        if is_first:
            self.number, self._since = number, time.monotonic()
        insists = number == signal.SIGINT and time.monotonic() - self._since > ECHO_SECONDS
        if insists or (is_first and not self._is_patient):
            raise Interrupted(signal_name(number))


def signal_name(number: int) -> str:
    return "Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name
