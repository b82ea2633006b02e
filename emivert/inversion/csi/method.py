"""Contrast source inversion minimises, over the contrast sources w and the contrast χ in turn,

    F = Σ_j ‖W (f_j - G_S w_j)‖² / Σ_j ‖W f_j‖²  +  Σ_j ‖χ u_j - w_j‖² / Σ_j ‖χ u_inc,j‖²

with u = u_inc + G_D w. No forward problem is ever solved.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from emivert.inversion.csi.contrast import Contrast
from emivert.inversion.csi.data_term import Receivers
from emivert.inversion.csi.sources import Moments, SourceBlock
from emivert.inversion.csi.weights import Weights
from emivert.inversion.method import Problem, State
from emivert.model.errors import ComputationError
from emivert.model.medium import Medium
from emivert.model.scene import Scene
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.numerics.threads import parallel_map, thread_count
from emivert.physics.protocol import Footprint

_BLOCK_BYTES = 256 * 1024
_LEAST_BLOCK = 4
_HOP_ITERATIONS = 16
_JOINING_STEPS = 8
_WINDOW = 32
_SETTLED_CHANGE = 0.01


class ContrastSourceInversion:
    def __init__(self, problem: Problem, state: State | None) -> None:
        settings, physics = problem.settings, problem.physics
        self._problem = problem
        self._is_smoothed = settings.regularizer.kind == "multiplicative_tv"
        weights = Weights.of(problem.data, settings.data_weights == "errors")
        self._blocks, illumination = _divide(problem, weights)
        self._contrast = Contrast(problem, illumination, weights.share)
        self._share = weights.share
        rank = np.argsort(np.argsort(physics.scene.survey.frequencies))
        self._joins_at = rank * _HOP_ITERATIONS * bool(settings.frequency_hopping)

        if state is None:
            self._iteration, self.weight, self._change = 0, 0.0, math.inf
            self._start()
            self._landmark = self._contrast.anomaly()
        else:
            iteration, self.weight, self._change = state["csi/progress"].tolist()
            self._iteration, self._landmark = int(iteration), state["csi/landmark"]
            self._contrast.move_to(state["csi/properties"])
            for block in self._blocks:
                block.restore(state)
        self._predict()

    @property
    def medium(self) -> Medium:
        return Medium.unstack(self._contrast.properties, self._problem.physics.scene.grid)

    @property
    def merit(self) -> float | None:
        return 0.0 if self._iteration >= self._joins_at.max() else None

    @property
    def settled(self) -> str | None:
        if not self._share.any():
            return "the data hold no scattered field"
        if self._change < _SETTLED_CHANGE:
            return f"the image changed by under {_SETTLED_CHANGE:.0%} in {_WINDOW} iterations"
        return None

    def step(self) -> None:
        contrast = self._contrast
        self._iteration += 1
        if contrast.is_zero:
            self._guess(SourceBlock.backpropagate)
        else:
            self._join(self._joins_at == self._iteration)
            moments = self._sum(self._step_block, self._active())
            cost = contrast.smooth(moments) if self._is_smoothed else contrast.descend(moments)
            if not math.isfinite(cost):
                raise ComputationError("the contrast sources overflowed; try `precision: double`, or bounds")
            self.weight = float(cost) if self._is_smoothed else 0.0
        self._predict()
        self._watch()

    def state(self) -> State:
        state = {
            "csi/progress": np.array([self._iteration, self.weight, self._change]),
            "csi/properties": self._contrast.properties,
            "csi/landmark": self._landmark,
        }
        for block in self._blocks:
            state |= block.state()
        return state

    def _start(self) -> None:
        start = self._problem.settings.start
        self._contrast.move_to(start.stack() if isinstance(start, Medium) else self._contrast.background)
        if isinstance(start, Medium):
            self._join(self._joins_at == 0)
        elif start != "background":
            self._guess(SourceBlock.fill if start == "constant" else SourceBlock.backpropagate)

    def _guess(self, fit_sources: Callable[[SourceBlock], None]) -> None:
        """Fit the sources to the data alone, and the contrast to them."""
        blocks, values = self._active(), self._contrast.values
        parallel_map(fit_sources, blocks)
        moments = self._sum(lambda block: block.moments(values[block.frequency_index]), blocks)
        self._contrast.fit(moments, self._share)

    def _join(self, frequencies: RealArray) -> None:
        """Let the sources of these frequencies catch up with the contrast, before they may change it."""
        wanted = frequencies & (self._contrast.domain_weight > 0)
        blocks = [block for block in self._blocks if wanted[block.frequency_index]]
        for _ in range(_JOINING_STEPS if blocks else 0):
            self._sum(self._step_block, blocks)

    def _active(self) -> list[SourceBlock]:
        is_active = (self._joins_at <= self._iteration) & (self._share > 0)
        return [block for block in self._blocks if is_active[block.frequency_index]]

    def _step_block(self, block: SourceBlock) -> Moments:
        index = block.frequency_index
        return block.step(self._contrast.values[index], float(self._contrast.domain_weight[index]))

    def _sum(
        self, work: Callable[[SourceBlock], Moments], blocks: Sequence[SourceBlock]
    ) -> dict[int, Moments]:
        """The moments of each frequency, added in an order that the threads do not affect."""
        totals: dict[int, Moments] = {}
        for block, moments in zip(blocks, parallel_map(work, blocks), strict=True):
            index = block.frequency_index
            totals[index] = totals[index] + moments if index in totals else moments
        return totals

    def _predict(self) -> None:
        predicted = np.zeros(len(self._problem.data.observed), complex)
        for block in self._blocks:
            predicted[block.rows] = block.predicted
        self.predicted: ComplexArray = self._problem.physics.team.sum(predicted)

    def _watch(self) -> None:
        """Measure how far the image has moved since the last landmark, once every frequency is in."""
        since = self._iteration - self._joins_at.max()
        if since >= 0 and since % _WINDOW == 0:
            anomaly = self._contrast.anomaly()
            if since:
                self._change = float(
                    np.linalg.norm(anomaly - self._landmark) / (np.linalg.norm(anomaly) or 1)
                )
            self._landmark = anomaly


def _divide(problem: Problem, weights: Weights) -> tuple[list[SourceBlock], dict[int, RealArray]]:
    """This rank's sources in blocks that suit the cache, and Σ |u_inc|² at each of its frequencies."""
    physics = problem.physics
    gains, illumination = {}, {}
    totals = np.zeros(len(weights.share))
    for operators in physics.operators():
        channel, index = operators.channel, operators.channel.frequency_index
        gains[index] = np.zeros(len(channel.sources))
        gains[index][channel.source_of_row] = weights.source[channel.rows]
        lit = zip(gains[index], operators.incident, strict=True)
        illumination[index] = sum((gain * np.abs(field).astype(float)) ** 2 for gain, field in lit)
        totals[index] = illumination[index].mean()
    totals = physics.team.sum(totals)

    blocks = []
    fair_share = math.ceil(sum(map(len, gains.values())) / thread_count())
    for operators in physics.operators():
        index, incident = operators.channel.frequency_index, operators.incident
        illumination[index] = (illumination[index] / totals[index]).astype(incident.real.dtype)
        gain = gains[index] / math.sqrt(totals[index])
        size = min(max(_BLOCK_BYTES // incident[0].nbytes, _LEAST_BLOCK), fair_share)
        receivers = Receivers(operators)
        blocks += [
            SourceBlock(operators, receivers, members, gain[members], problem.data.observed, weights.datum)
            for members in np.array_split(np.arange(len(gain)), math.ceil(len(gain) / size))
        ]
    return blocks, illumination


def memory(scene: Scene, footprint: Footprint) -> int:
    """Bytes on top of the physics' own: four fields a source and their copy in a checkpoint, and scratch."""
    survey = scene.survey
    pairs = len(np.unique(np.column_stack([survey.frequency, survey.source]), axis=0))
    return (8 * pairs + 5 * _LEAST_BLOCK) * footprint.samples * footprint.itemsize
