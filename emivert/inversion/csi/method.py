"""Contrast source inversion minimises, over the contrast sources w and the contrast χ in turn,

    F = F_S + F_D = Σ_j ‖W (f_j - G_S w_j)‖² / Σ_j ‖W f_j‖²  +  Σ_j ‖χ u_j - w_j‖² / Σ_j ‖χ u_inc,j‖²

with u = u_inc + G_D w. No forward problem is ever solved.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from emivert.inversion.csi.blocks import divide
from emivert.inversion.csi.contrast import Contrast, Quadratic
from emivert.inversion.csi.sources import Moments, SourceBlock
from emivert.inversion.csi.total_variation import Smoother
from emivert.inversion.csi.updates import first_contrast, line_search
from emivert.inversion.csi.weights import Weights
from emivert.inversion.method import Problem, State
from emivert.measurement import Comparison
from emivert.model.errors import ComputationError
from emivert.model.medium import Medium
from emivert.numerics.arrays import Array, ComplexArray, IndexArray, RealArray
from emivert.numerics.threads import parallel_map

Sum = TypeVar("Sum", Moments, RealArray)

_ITERATIONS_A_HOP = 16
_ITERATIONS_AN_OCTAVE = 32
_JOINING_STEPS = 8
_HELD_GAINS = 48
"""Iterations before gains on scattered fields are fitted. An early contrast is too weak; with no direct field
to hold them, the gains would make up for that, and the contrast weaken again until the image is empty."""
_WINDOW = 32
"""Half of it serves on a ladder of grids, each of which only sharpens the image of the last."""
_SETTLED_CHANGE = 0.02


class ContrastSourceInversion:
    """A `Method`. Its `predicted` data are those of its contrast sources, and not of its medium."""

    _starting_steps = 64
    """Of the sources, towards a given medium. With 8 they still belong to a weak one, and drag it there."""

    def __init__(self, problem: Problem, state: State | None) -> None:
        self._problem, settings = problem, problem.settings
        self._weights = Weights.of(problem.measurement, settings.data_weights == "errors")
        self._share = self._weights.share
        self._joins_at = _hops(problem.data.survey.frequencies) * bool(settings.frequency_hopping)
        self._iteration, self.weight, self._movement = 0, 0.0, math.inf
        self._window = _WINDOW // 2 if settings.coarse_first else _WINDOW
        self._blocks, self._contrast = self._divide()
        contrast = self._contrast
        gains = self._weights.empty.gains
        self._aim(None if gains is None else state["gain"] if state else gains.gain)
        shape = problem.physics.scene.field_grid.shape
        if state is None or tuple(state.get("cells", shape)) != shape:
            self._start(state)
            self._landmark, earlier = contrast.anomaly(), contrast.x
        else:
            iteration, self.weight, self._movement = state["progress"].tolist()
            self._iteration, self._landmark, earlier = int(iteration), state["landmark"], state["earlier"]
            contrast.move_to(state["x"])
            contrast.domain_weight = state["domain_weight"]
            for block in self._blocks:
                block.restore(state)
        self._smoother = Smoother(contrast, earlier)
        self._predict()

    @property
    def medium(self) -> Medium:
        return self._problem.parameters.medium(self._contrast.x.ravel())

    @property
    def merit(self) -> float | None:
        """The misfit says little of the image, so the last iterate counts as best, unless `rising` asks."""
        if self._iteration < self._joins_at.max():
            return None
        stop = self._problem.settings.stop
        if stop is None or stop.rising is None:
            return 0.0
        return float(np.linalg.norm(Comparison(self._problem.data, self.predicted).residual))

    @property
    def settled(self) -> str | None:
        if not self._share.any():
            return "the data hold no scattered field"
        if self._movement < _SETTLED_CHANGE:
            return f"the image changed by under {100 * _SETTLED_CHANGE:g} % in {self._window} iterations"
        return None

    def step(self) -> None:
        self._iteration += 1
        if self._contrast.domain_weight.any():
            self._join(self._joins_at == self._iteration, _JOINING_STEPS)
            self._update_contrast(self._sum(self._step_sources, self._blocks_of(self._in_use())))
        else:
            # With no contrast F_D is undefined, and the steepest descent of F_S is backpropagation.
            self._guess(SourceBlock.backpropagate)
            self._smoother.earlier = self._contrast.x
        data = self._problem.data
        if data.gains and (data.direct is not None or self._iteration > _HELD_GAINS):
            self._fit_gains()
        self._predict()
        self._watch()

    def state(self) -> State:
        state = {
            "progress": np.array([self._iteration, self.weight, self._movement]),
            "cells": np.array(self._problem.physics.scene.field_grid.shape),
            "x": self._contrast.x,
            "domain_weight": self._contrast.domain_weight,
            "landmark": self._landmark,
            "earlier": self._smoother.earlier,
        }
        if self._gain is not None:
            state["gain"] = self._gain
        for block in self._blocks:
            state |= block.state()
        return state

    def _divide(self) -> tuple[list[SourceBlock], Contrast]:
        return divide(self._problem, self._problem.physics.operators(), self._weights)

    def _start(self, coarse: State | None) -> None:
        """`coarse` is the state on a coarser grid, of which the start in the settings is the image."""
        start, contrast = self._problem.settings.start, self._contrast
        if start in ("backpropagation", "constant"):
            self._guess(SourceBlock.fill if start == "constant" else SourceBlock.backpropagate)
            return
        contrast.move_to(
            self._problem.parameters.start.reshape(contrast.x.shape).clip(contrast.lower, contrast.upper)
        )
        if coarse:
            parallel_map(lambda block: block.take_over(coarse), self._blocks)
        self._join(self._in_use(), _JOINING_STEPS if coarse else self._starting_steps)

    def _guess(self, fit_sources: Callable[[SourceBlock], None]) -> None:
        """Fit the sources to the data alone, and the contrast to them."""
        contrast, blocks = self._contrast, self._blocks_of(self._in_use())
        parallel_map(fit_sources, blocks)
        moments = self._sum(lambda block: block.moments(contrast.values[block.frequency_index]), blocks)
        phases = {index: contrast.phase(index) for index in moments}
        squares = self._sum(lambda block: block.squared_ratios(phases[block.frequency_index]), blocks)
        quadratic = contrast.quadratic(moments, self._share)
        contrast.move_to(first_contrast(contrast, quadratic, contrast.gather(squares, self._share)))

    def _join(self, frequencies: Array, steps: int) -> None:
        """Let the sources of these frequencies catch up with the contrast, before they may change it."""

        def catch_up(block: SourceBlock) -> None:
            for _ in range(steps):
                self._step_sources(block)
            block.forget_direction()

        parallel_map(catch_up, self._blocks_of(frequencies & (self._contrast.domain_weight > 0)))

    def _step_sources(self, block: SourceBlock) -> Moments:
        index = block.frequency_index
        return block.step(self._contrast.values[index], float(self._contrast.domain_weight[index]))

    def _update_contrast(self, moments: dict[int, Moments]) -> None:
        contrast = self._contrast
        quadratic = contrast.quadratic(moments, contrast.domain_weight)
        if not math.isfinite(quadratic.data_error + quadratic.state_error):
            raise ComputationError("the contrast sources overflowed; give solver.bounds, or double precision")
        contrast.move_to(self._next_contrast(quadratic, moments))

    def _next_contrast(self, quadratic: Quadratic, moments: dict[int, Moments]) -> RealArray:
        if self._problem.settings.regularizer.kind != "multiplicative_tv":
            return line_search(self._contrast, quadratic, moments)
        # Misfit beyond the errors is signal still to be fitted. Smoothing against it would sustain it.
        share = float(self._share[self._in_use()].sum()) or 1.0
        self.weight = min(quadratic.data_error, share * self._weights.noise) + quadratic.state_error
        return self._smoother.step(quadratic, self.weight, share)

    def _in_use(self) -> Array:
        return (self._joins_at <= self._iteration) & (self._share > 0)

    def _blocks_of(self, frequencies: Array) -> list[SourceBlock]:
        return [block for block in self._blocks if frequencies[block.frequency_index]]

    def _sum(self, work: Callable[[SourceBlock], Sum], blocks: Sequence[SourceBlock]) -> dict[int, Sum]:
        """By frequency index, added in an order that the threads do not affect."""
        totals: dict[int, Sum] = {}
        for block, part in zip(blocks, parallel_map(work, blocks), strict=True):
            index = block.frequency_index
            totals[index] = totals[index] + part if index in totals else part
        return totals

    def _fit_gains(self) -> None:
        """By the sources χ u that the model would have, since the sources w fit the data under any gains.

        While χ u explains less than no field at all, the gains would follow its error and feed it.
        """
        values, measurement = self._contrast.values, self._problem.measurement
        fit = measurement.compare(
            self._at_receivers(lambda block: block.radiated_by(values[block.frequency_index]))
        )
        if fit.gains and measurement.size(fit.residual) < measurement.size(self._weights.empty.residual):
            self._aim(fit.gains.gain)

    def _aim(self, gain: ComplexArray | None) -> None:
        self._gain = gain
        if gain is not None:
            fields = self._problem.measurement.fields_for(gain)
            for block in self._blocks:
                block.aim_at(fields)

    def _predict(self) -> None:
        fields = self._at_receivers(lambda block: block.predicted)
        self.predicted = self._problem.measurement.compare(fields).predicted

    def _at_receivers(self, fields_of: Callable[[SourceBlock], ComplexArray]) -> ComplexArray:
        fields = np.zeros(len(self._problem.data.observed), complex)
        for block in self._blocks:
            fields[block.rows] = fields_of(block)
        return self._contrast.comm.sum(fields)

    def _watch(self) -> None:
        """Measure how far the image has moved since the last landmark, once every frequency is in."""
        since = self._iteration - self._joins_at.max()
        if since >= 0 and since % self._window == 0:
            anomaly = self._contrast.anomaly()
            if since:
                moved = np.linalg.norm(anomaly - self._landmark)
                self._movement = float(moved / (np.linalg.norm(anomaly) or 1))
            self._landmark = anomaly


def _hops(frequencies: RealArray) -> IndexArray:
    """The iteration at which each frequency joins. Close ones follow each other quickly."""
    order = np.argsort(frequencies)
    waits = np.minimum(_ITERATIONS_AN_OCTAVE * np.diff(np.log2(frequencies[order])), _ITERATIONS_A_HOP)
    return np.ceil(np.cumsum([0, *waits])).astype(int)[np.argsort(order)]
