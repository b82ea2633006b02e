"""One process's share of the job: its team, its threads and its part of the node."""

import logging
import platform
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeVar

from emivert.model.errors import InputError
from emivert.numerics.limits import core_limit, default_threads, usable_cpus
from emivert.numerics.team import SOLO, Team

logger = logging.getLogger(__name__)

T = TypeVar("T")


@dataclass(frozen=True)
class Allocation:
    team: Team
    threads: int
    sharing_node: int
    """The ranks, or the workers of a sweep, among which this node's memory is divided."""

    @classmethod
    def of(cls, team: Team = SOLO, threads: int | None = None) -> Self:
        """As many threads as asked for, or by default as allowed, but never more than that."""
        if threads is not None and threads < 1:
            raise InputError(f"threads must be at least 1, not {threads}")
        node, cpus = platform.node(), usable_cpus()
        places = team.broadcast(team.gather((node, cpus)))
        neighbours = [theirs for their_node, theirs in places if their_node == node]
        limit = core_limit(sum(bool(cpus & theirs) for theirs in neighbours), len(neighbours))
        if threads is not None and threads > limit.amount:
            each = " a rank" if team.size > 1 else ""
            logger.warning(f"using {limit.amount} of {threads} threads{each}: the limit of {limit.origin}")
        return cls(team, min(threads or default_threads(limit), limit.amount), len(neighbours))

    def on_first_rank(self, action: Callable[[], T]) -> T:
        """Do something with files once. Every rank gets its answer, or its error."""
        outcome: T | Exception | None = None
        if self.team.rank == 0:
            try:
                outcome = action()
            except (InputError, OSError) as error:
                outcome = error
        outcome = self.team.broadcast(outcome)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome  # type: ignore[return-value]
