"""One process's share of the job: its rank, its threads and its part of the node."""

import logging
import platform
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self, TypeVar

from emivert.model.errors import InputError
from emivert.numerics.communicator import SERIAL, Communicator
from emivert.numerics.resources import core_limit, default_threads, usable_cpus

logger = logging.getLogger(__name__)

T = TypeVar("T")


@dataclass(frozen=True)
class Allocation:
    comm: Communicator
    threads: int
    sharing_node: int
    """The ranks, or the workers of a sweep, among which this node's memory is divided."""

    @classmethod
    def of(cls, comm: Communicator = SERIAL, threads: int | None = None) -> Self:
        """As many threads as asked for, or by default as allowed, but never more than that."""
        if threads is not None and threads < 1:
            raise InputError(f"threads must be at least 1, not {threads}")
        node, cpus = platform.node(), usable_cpus()
        places = comm.broadcast(comm.gather((node, cpus)))
        neighbours = [theirs for their_node, theirs in places if their_node == node]
        limit = core_limit(sum(bool(cpus & theirs) for theirs in neighbours), len(neighbours))
        if threads is not None and threads > limit.amount:
            each = " a rank" if comm.size > 1 else ""
            logger.warning(f"using {limit.amount} of {threads} threads{each}: the limit of {limit.origin}")
        return cls(comm, min(threads or default_threads(limit), limit.amount), len(neighbours))

    def require_alike(self, inputs: Mapping[str, object]) -> None:
        """Raises `InputError` on every rank, naming what differs, unless all have the same inputs."""
        first = self.comm.broadcast(inputs)
        mine = [name for name in {**first, **inputs} if first.get(name) != inputs.get(name)]
        for rank, names in enumerate(self.comm.broadcast(self.comm.gather(mine))):
            if names:
                raise InputError(
                    f"the ranks' inputs differ, so they cannot share one run: rank {rank} has another "
                    f"{', '.join(names[:3])} than rank 0. To run independent copies, set EMIVERT_NO_MPI=1"
                )

    def on_first_rank(self, action: Callable[[], T]) -> T:
        """Do something with files once. Every rank gets its answer, or its error."""
        outcome: T | Exception | None = None
        if self.comm.rank == 0:
            try:
                outcome = action()
            except (InputError, OSError) as error:
                outcome = error
        outcome = self.comm.broadcast(outcome)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome  # type: ignore[return-value]
