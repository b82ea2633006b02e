"""The numbers that a linearised method carries between iterations, and when they say that it has settled."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from typing import Self

import numpy as np

from emivert.inversion.method import State
from emivert.numerics.arrays import Array

_STILL = 0.01
"""A step shorter than this share of the whole anomaly changes nothing that one could see."""
_SLOW = 0.99
"""A step that leaves this share of the misfit, or more, is slow."""
_MOST_SLOW_STEPS = 10
_REASONS = (
    None,
    "the model stopped changing",
    "a lighter weight would not improve the fit",
    "the misfit stopped falling",
)


@dataclass
class Progress:
    iteration: int = 0
    weight: float = math.nan
    first_scale: float = math.nan
    last_rre: float = math.nan
    step_length: float = 1.0
    slow_steps: int = 0
    merit: float = math.inf
    lowest_merit: float = math.inf
    has_fallen_back: bool = False
    """Whether the regularizer has given way to its fallback."""
    verdict: int = 0

    @classmethod
    def restored(cls, state: State) -> Self:
        return cls(**{field.name: state[field.name].item() for field in fields(cls)})

    def state(self) -> dict[str, Array]:
        return {name: np.array(value) for name, value in asdict(self).items()}

    @property
    def last_weight(self) -> float | None:
        return None if math.isnan(self.weight) else self.weight

    @property
    def settled(self) -> str | None:
        return _REASONS[self.verdict]

    def rate(self, misfit: float, is_regularizers_doing: bool) -> None:
        """The merit is the misfit, but a rise from the best is no loss if the regularizer wanted it."""
        is_excused = is_regularizers_doing and self.merit <= self.lowest_merit
        self.merit = min(misfit, self.merit) if is_excused else misfit
        self.lowest_merit = min(self.lowest_merit, self.merit)

    def judge(self, misfit_ratio: float, change: float, is_exhausted: Callable[[], bool] | None) -> None:
        """`change` is the step's share of the anomaly. `is_exhausted` is given while the weight falls."""
        self.slow_steps = self.slow_steps + 1 if misfit_ratio > _SLOW else 0
        if not self.slow_steps:
            self.verdict = 0
        elif is_exhausted is None and change <= _STILL:
            self.verdict = 1
        elif is_exhausted is not None and is_exhausted():
            self.verdict = 2
        else:
            self.verdict = 3 if self.slow_steps >= _MOST_SLOW_STEPS else 0
