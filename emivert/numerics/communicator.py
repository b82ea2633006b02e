"""The processes that share one computation, and the reductions between them."""

from typing import TypeVar

from emivert.numerics.arrays import Array

T = TypeVar("T")


class Communicator:
    """One process alone. Where there are several, every rank must make the same calls in the same order."""

    rank = 0
    size = 1

    def sum(self, values: Array) -> Array:
        """The elementwise sum over the ranks, the same to the bit on each. May overwrite `values`."""
        return values

    def gather(self, item: T) -> list[T]:
        """Every rank's item on rank 0, and an empty list on the others."""
        return [item]

    def broadcast(self, item: T) -> T:
        """Rank 0's item, on every rank."""
        return item


SERIAL = Communicator()
