"""When a checkpoint is due, and how the ranks' shares of it reach the one that writes."""

import time
from collections.abc import Iterator

from emivert.inversion.method import State
from emivert.numerics.arrays import Array
from emivert.numerics.communicator import Communicator


class CheckpointTimer:
    """Due after a tenth of the time run so far, within bounds, but never so often as to cost 3 % of it."""

    SHORTEST, LONGEST, PATIENCE = 2.0, 60.0, 33
    BYTES_A_SECOND = 1e9

    def __init__(self, interval: float | None, size: float) -> None:
        """A given `interval`, in seconds, replaces that rule. The first cost is guessed from the `size`."""
        self._interval = interval
        self._start = time.monotonic()
        self.restart(min(size / self.BYTES_A_SECOND, 1.0))

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._next

    def restart(self, cost: float) -> None:
        now = time.monotonic()
        usual = max(self.SHORTEST, min((now - self._start) / 10, self.LONGEST), self.PATIENCE * cost)
        self._next = now + (usual if self._interval is None else self._interval)


def streamed(state: State, comm: Communicator) -> Iterator[tuple[str, Array]]:
    """Every rank's arrays on rank 0, a few at a time, so that no rank ever holds the whole state.

    Every rank must run this to its end.
    """
    on_first = comm.broadcast(set(state))
    if comm.rank == 0:
        yield from ((name, state[name]) for name in state)
    mine = [name for name in state if name not in on_first]
    for turn in range(max(comm.broadcast(comm.gather(len(mine))))):
        yield from filter(None, comm.gather((mine[turn], state[mine[turn]]) if turn < len(mine) else None))
