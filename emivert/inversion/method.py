"""What the driver asks of a method, and what a method is given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from emivert.inversion.settings import Settings
from emivert.model.medium import Medium
from emivert.model.survey import Data
from emivert.numerics.arrays import Array, ComplexArray
from emivert.physics.protocol import Physics

State = Mapping[str, Array]
"""Numeric arrays by name. Ranks that hold different things give them different names."""


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a method may know, with complete settings. The true model is not here."""

    physics: Physics
    data: Data
    settings: Settings


class Method(Protocol):
    """An iteration with a declared state. The driver owns the loop, the history and the stopping rules."""

    def __init__(self, problem: Problem, state: State | None) -> None:
        """Stand at the start, or exactly where `state` was taken."""

    @property
    def medium(self) -> Medium:
        """The current model, which later steps leave unchanged."""

    @property
    def predicted(self) -> ComplexArray:
        """The data that the current iterate predicts."""

    @property
    def weight(self) -> float:
        """The regularization weight of the last step."""

    @property
    def merit(self) -> float | None:
        """How good this iterate is, lower being better: the driver keeps the best, and the later of equals.

        None while that cannot be told, as when frequencies are still being brought in. No stopping rule
        applies then.
        """

    @property
    def settled(self) -> str | None:
        """Why further steps would change nothing, once that is so. Ignored under `stop: {}`."""

    def step(self) -> None:
        """Take one iteration. Raises `ComputationError` if none can be taken."""

    def state(self) -> State:
        """All that the constructor needs to go on from here."""
