"""The numbers that a linearised method carries between iterations, and when they say that it has settled."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Self

from emivert.inversion.method import State

LIGHTEST, HEAVIEST = 1e-14, 1e8
"""Beyond these weights, γR is lost in the rounding of N, or allows only a uniform model."""
_VERDICTS = (
    None,
    "the model stopped changing",
    "a lighter weight would not improve the fit",
    "the misfit stopped falling",
    "the data are fitted to the grid's own error",
)
GOING, STILL, EXHAUSTED, STALLED, FITTED = range(len(_VERDICTS))
_SMALL = 0.01
"""A change of the misfit, or of the model's anomaly, by less than this share is too small to see."""
_FROZEN = 3e-4
"""Below this change of the model, a misfit that still moves is that of exact data, near their rounding."""
_PATIENCE = 10
"""Iterations in which the misfit may gain less than that, as it does when a weight swings about its level."""


@dataclass
class Progress:
    weight: float = 0.0
    """That of the last step; 0 before the first."""
    first_scale: float = math.nan
    rre: float = math.nan
    last_rre: float = math.nan
    misfit_ratio: float = 1.0
    step_length: float = 1.0
    merit: float = math.inf
    milestone: float = math.inf
    slow_steps: int = 0
    """Since the misfit was at its milestone."""
    successor: int = 0
    """Where in `adaptive.SUCCESSORS` the regularizer is that has taken over, or 0 if none has."""
    verdict: int = GOING

    @classmethod
    def restored(cls, state: State) -> Self:
        """An earlier version's state has other numbers too, and NaN for no weight."""
        progress = cls(**{each.name: state[each.name].item() for each in fields(cls) if each.name in state})
        progress.weight = progress.weight if progress.weight > 0 else 0.0
        return progress

    @property
    def settled(self) -> str | None:
        return _VERDICTS[self.verdict]

    def judge(
        self, before: float, misfit: float, change: float, is_exhausted: Callable[[], bool] | None
    ) -> None:
        """After a step from the misfit `before`, which moved the model by the share `change` of its anomaly.

        `is_exhausted` is given while the weight falls, since a lighter one may yet move the model.
        """
        self.misfit_ratio = misfit / (before or 1)
        is_slow = change < _FROZEN or abs(misfit - before) <= _SMALL * before
        self.slow_steps += 1
        if misfit < (1 - _SMALL) * self.milestone or (is_exhausted and not is_slow):
            self.milestone, self.slow_steps = misfit, 0
        # Along a valley at the lightest weight, one step may leave the misfit alone by chance.
        is_chance = self.weight <= LIGHTEST and self.slow_steps < 2 and change > _FROZEN
        if is_slow and not is_chance and is_exhausted and is_exhausted():
            self.verdict = EXHAUSTED
        elif is_slow and not is_exhausted and change <= _SMALL:
            self.verdict = STILL
        else:
            self.verdict = STALLED if self.slow_steps >= _PATIENCE else GOING
