"""The numbers that a linearised method carries between iterations, and when they say that it has settled."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from enum import IntEnum
from typing import Self

import numpy as np

from emivert.inversion.linearised.weight_search import LIGHTEST
from emivert.inversion.method import State
from emivert.numerics.arrays import Array

_STILL = 0.01
"""A step shorter than this share of the whole anomaly changes nothing that one could see."""
_FROZEN, _FROZEN_AT_THE_END = 3e-5, 3e-4
"""A step shorter than this share is slow, whatever it does to the misfit. The end is the lightest weight."""
_SLOW, _RISING = 0.99, 1.05
"""A step that multiplies the misfit by a number between these is slow."""
_GAIN = 0.95
_MOST_SLOW_STEPS = 10


class Verdict(IntEnum):
    GOING = 0
    STILL = 1
    EXHAUSTED = 2
    STALLED = 3


_REASONS: dict[int, str] = {
    Verdict.STILL: "the model stopped changing",
    Verdict.EXHAUSTED: "a lighter weight would not improve the fit",
    Verdict.STALLED: "the misfit stopped falling",
}


@dataclass
class Progress:
    iteration: int = 0
    weight: float = math.nan
    first_scale: float = math.nan
    last_rre: float = math.nan
    step_length: float = 1.0
    misfit_ratio: float = 1.0
    has_climbed: bool = False
    """Whether the last step cut a bend of the valley. The misfit then says nothing of the model's merit."""
    slow_steps: int = 0
    last_move: float = 0.0
    swings: int = 0
    """How often the weight has turned back since the misfit last reached a clear new low."""
    merit: float = math.inf
    lowest_merit: float = math.inf
    successor: int = 0
    """Where in `adaptive.SUCCESSORS` the regularizer is that has taken over, or 0 if none has."""
    verdict: int = Verdict.GOING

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
        return _REASONS.get(self.verdict)

    def damped(self, weight: float) -> float:
        """A weight that seeks its own level can swing about it for ever, so later swings are shortened."""
        move = math.log(weight / self.last_weight) if self.last_weight else 0.0
        self.swings += move * self.last_move < 0
        self.last_move = move
        return weight if self.swings < 2 else self.weight * math.exp(move / 2 ** (self.swings - 1))

    def hand_over(self, successor: int) -> None:
        self.successor, self.verdict, self.slow_steps, self.swings = successor, Verdict.GOING, 0, 0

    def rate(self, misfit: float, is_regularizers_doing: bool) -> None:
        """The merit is the misfit, but a rise from the best is no loss if the regularizer wanted it."""
        if self.has_climbed:
            self.merit = self.lowest_merit = math.inf
            return
        if misfit < _GAIN * self.lowest_merit:
            self.swings = 0
        is_excused = is_regularizers_doing and self.merit <= self.lowest_merit
        self.merit = min(misfit, self.merit) if is_excused else misfit
        self.lowest_merit = min(self.lowest_merit, self.merit)

    def judge(self, misfit_ratio: float, change: float, is_exhausted: Callable[[], bool] | None) -> None:
        """`change` is the step's share of the anomaly. `is_exhausted` is given while the weight falls."""
        self.misfit_ratio = misfit_ratio
        frozen = _FROZEN_AT_THE_END if self.weight <= LIGHTEST else _FROZEN
        is_slow = change < frozen or (_SLOW < misfit_ratio < _RISING and not self.has_climbed)
        self.slow_steps = self.slow_steps + 1 if is_slow else 0
        if not self.slow_steps:
            self.verdict = Verdict.GOING
        elif is_exhausted is None and change <= _STILL:
            self.verdict = Verdict.STILL
        elif is_exhausted is not None and is_exhausted():
            self.verdict = Verdict.EXHAUSTED
        else:
            self.verdict = Verdict.STALLED if self.slow_steps >= _MOST_SLOW_STEPS else Verdict.GOING
