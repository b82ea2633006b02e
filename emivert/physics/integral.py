"""The whole physics protocol, for any geometry that has integral equations.

This module joins the frequencies and the ranks, and turns complex permittivity into the two real unknowns.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from emivert.model.errors import ComputationError
from emivert.model.medium import Medium, loss_scale
from emivert.model.scene import Scene
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.numerics.team import Team
from emivert.physics.channel import Channel, channels
from emivert.physics.channel_fields import ChannelFields, ChannelSensitivity
from emivert.physics.operators import Operators
from emivert.physics.protocol import Accuracy, Linearisation

T = TypeVar("T")

_SINGLE_TOLERANCE = 1e-5
_DOUBLE_TOLERANCE = 1e-12


def working_type(accuracy: Accuracy) -> type[np.complexfloating]:
    """Single precision, unless double is asked for or the tolerance needs it."""
    is_tight = accuracy.tolerance is not None and accuracy.tolerance < _SINGLE_TOLERANCE
    is_double = accuracy.precision == "double" or (accuracy.precision == "auto" and is_tight)
    return np.complex128 if is_double else np.complex64


class IntegralPhysics:
    def __init__(
        self,
        scene: Scene,
        team: Team,
        make_operators: Callable[[Channel], Operators],
        tolerance: float | None = None,
    ) -> None:
        self.scene = scene
        self.team = team
        self._tolerance = tolerance
        self._operators = [make_operators(channel) for channel in channels(scene.survey, team)]

    def operators(self) -> Sequence[Operators]:
        return self._operators

    def linearise(self, medium: Medium, near: Linearisation | None = None) -> "IntegralLinearisation":
        def solve(index: int) -> ChannelFields:
            operators = self._operators[index]
            usual = _SINGLE_TOLERANCE if operators.dtype == np.complex64 else _DOUBLE_TOLERANCE
            permittivity = medium.complex_permittivity(operators.channel.frequency)
            earlier = near.parts[index] if isinstance(near, IntegralLinearisation) else None
            return ChannelFields(operators, permittivity, self._tolerance or usual, earlier)

        return IntegralLinearisation(self, medium, self.each(solve))

    def each(self, compute: Callable[[int], T]) -> list[T]:
        """`compute` for the index of each channel. If it fails on one rank, it fails on all."""
        answers, failure = [], None
        try:
            answers = [compute(index) for index in range(len(self._operators))]
        except ComputationError as error:
            failure = str(error)
        if self.team.sum(np.array([float(failure is not None)]))[0]:
            failures = self.team.broadcast(self.team.gather(failure))
            raise ComputationError(next(filter(None, failures)))
        return answers

    def join_data(self, parts: Sequence[ComplexArray]) -> ComplexArray:
        """The whole survey's vector, from each channel's rows."""
        values = np.zeros(len(self.scene.survey), complex)
        for operators, part in zip(self._operators, parts, strict=True):
            values[operators.channel.rows] = part
        return self.team.sum(values)

    def join_gradients(self, parts: Sequence[ComplexArray]) -> RealArray:
        """The gradient of Re F by permittivity and conductivity, from each channel's ∂F/∂ε̃."""
        gradient = np.zeros((2, self.scene.grid.size))
        for operators, part in zip(self._operators, parts, strict=True):
            gradient[0] += part.real
            gradient[1] -= part.imag * loss_scale(operators.channel.frequency)
        return self.team.sum(gradient)


class _Derivative:
    """J·v and Re Jᴴ·r, from the parts of each channel."""

    def __init__(self, physics: IntegralPhysics, parts: Sequence[Any]) -> None:
        self.physics = physics
        self.parts = parts

    def apply(self, change: RealArray) -> ComplexArray:
        def product(index: int) -> ComplexArray:
            part = self.parts[index]
            return part.apply(_complex_change(change, part.channel))

        return self.physics.join_data(self.physics.each(product))

    def adjoint(self, residual: ComplexArray) -> RealArray:
        def product(index: int) -> ComplexArray:
            part = self.parts[index]
            return part.transpose(residual[part.channel.rows].conj())

        return self.physics.join_gradients(self.physics.each(product))


class IntegralSensitivity(_Derivative):
    parts: Sequence[ChannelSensitivity]

    def blocks(self) -> Iterator[tuple[IndexArray, ComplexArray]]:
        return chain.from_iterable(part.blocks() for part in self.parts)


class IntegralLinearisation(_Derivative):
    parts: Sequence[ChannelFields]

    def __init__(self, physics: IntegralPhysics, medium: Medium, parts: Sequence[ChannelFields]) -> None:
        super().__init__(physics, parts)
        self.medium = medium
        self.predicted = physics.join_data([part.predicted for part in parts])

    def second_order(self, residual: ComplexArray) -> Callable[[RealArray], RealArray]:
        parts, physics = self.parts, self.physics
        products = physics.each(lambda i: parts[i].second_order(residual[parts[i].channel.rows].conj()))

        def product(change: RealArray, index: int) -> ComplexArray:
            return products[index](_complex_change(change, parts[index].channel))

        return lambda change: physics.join_gradients(physics.each(partial(product, change)))

    def sensitivity(self, receivers_in: "IntegralLinearisation") -> IntegralSensitivity:
        parts = self.physics.each(lambda i: ChannelSensitivity(self.parts[i], receivers_in.parts[i]))
        return IntegralSensitivity(self.physics, parts)

    def fields(self) -> ComplexArray:
        """On rank 0; the other ranks get an empty array. Zero for a source that a frequency lacks."""
        survey = self.physics.scene.survey
        mine = [
            (
                part.channel.frequency_index,
                part.channel.source_indices,
                part.cell_fields(),
            )
            for part in self.parts
        ]
        pieces = list(chain.from_iterable(self.physics.team.gather(mine)))
        if not pieces:
            return np.zeros(0, complex)
        example = pieces[0][2]
        fields = np.zeros((len(survey.frequencies), len(survey.sources), *example.shape[1:]), example.dtype)
        for frequency, sources, values in pieces:
            fields[frequency, sources] = values
        return fields


def _complex_change(change: RealArray, channel: Channel) -> ComplexArray:
    return change[0] + 1j * loss_scale(channel.frequency) * change[1]
