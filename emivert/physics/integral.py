"""The whole physics protocol, for any geometry that has integral equations.

This module joins the frequencies and the ranks.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from emivert.model.errors import ComputationError
from emivert.model.medium import Medium
from emivert.model.scene import Scene
from emivert.numerics.arrays import Array, ComplexArray, IndexArray, RealArray
from emivert.numerics.communicator import Communicator
from emivert.physics.acquisition import Acquisition, acquisitions
from emivert.physics.frequency_fields import FrequencyFields, FrequencySensitivity
from emivert.physics.operators import Operators
from emivert.physics.protocol import Accuracy, Linearisation

T = TypeVar("T")

_SINGLE_TOLERANCE = 1e-5
_DOUBLE_TOLERANCE = 1e-12
_EXACTER_THAN_NOISE, _LOOSEST_TOLERANCE = 300, 2e-4
"""A line search must still tell apart two misfits that differ by a hundredth."""


def working_type(accuracy: Accuracy) -> type[np.complexfloating]:
    """Single precision, unless double is asked for or the tolerance needs it."""
    is_tight = accuracy.tolerance is not None and accuracy.tolerance < _SINGLE_TOLERANCE
    is_double = accuracy.precision == "double" or (accuracy.precision == "auto" and is_tight)
    return np.complex128 if is_double else np.complex64


class IntegralPhysics:
    def __init__(
        self,
        scene: Scene,
        comm: Communicator,
        make_operators: Callable[[Acquisition], Operators],
        tolerance: float | None = None,
    ) -> None:
        self.scene = scene
        self.comm = comm
        self._tolerance = tolerance
        self._operators = [make_operators(acquisition) for acquisition in acquisitions(scene.survey, comm)]

    def operators(self) -> Sequence[Operators]:
        return self._operators

    def linearise(
        self, medium: Medium, near: Linearisation | None = None, noise: float = 0.0
    ) -> "IntegralLinearisation":
        loose = min(max(noise / _EXACTER_THAN_NOISE, _SINGLE_TOLERANCE), _LOOSEST_TOLERANCE)

        def solve(index: int) -> FrequencyFields:
            operators = self._operators[index]
            usual = loose if operators.dtype == np.complex64 else _DOUBLE_TOLERANCE
            permittivity = medium.complex_permittivity(operators.acquisition.frequency)
            earlier = near.parts[index] if isinstance(near, IntegralLinearisation) else None
            return FrequencyFields(operators, permittivity, self._tolerance or usual, earlier)

        return IntegralLinearisation(self, medium, self.each(solve))

    def each(self, compute: Callable[[int], T]) -> list[T]:
        """`compute` for the index of each acquisition. If it fails on one rank, it fails on all."""
        answers, failure = [], None
        try:
            answers = [compute(index) for index in range(len(self._operators))]
        except ComputationError as error:
            failure = str(error)
        if self.comm.sum(np.array([float(failure is not None)]))[0]:
            failures = self.comm.broadcast(self.comm.gather(failure))
            raise ComputationError(next(filter(None, failures)))
        return answers

    def join_data(self, parts: Sequence[ComplexArray]) -> ComplexArray:
        """The whole survey's vector, from each acquisition's rows."""
        values = np.zeros(len(self.scene.survey), complex)
        for operators, part in zip(self._operators, parts, strict=True):
            values[operators.acquisition.rows] = part
        return self.comm.sum(values)

    def join_gradients(self, parts: Sequence[ComplexArray], spectra: ComplexArray) -> RealArray:
        """The gradient of Re F by the unknowns, from each acquisition's ∂F/∂ε̃."""
        gradient = np.zeros((len(spectra), self.scene.grid.size))
        for operators, part in zip(self._operators, parts, strict=True):
            gradient += np.outer(spectra[:, operators.acquisition.frequency_index], part).real
        return self.comm.sum(gradient)


class _Derivative:
    """J·v and Re Jᴴ·r, from the parts of each acquisition."""

    def __init__(self, physics: IntegralPhysics, parts: Sequence[Any]) -> None:
        self.physics = physics
        self.parts = parts

    def apply(self, change: RealArray, spectra: ComplexArray) -> ComplexArray:
        def product(index: int) -> ComplexArray:
            part = self.parts[index]
            return part.apply(_complex_change(change, spectra, part.acquisition))

        return self.physics.join_data(self.physics.each(product))

    def adjoint(self, residual: ComplexArray, spectra: ComplexArray) -> RealArray:
        def product(index: int) -> ComplexArray:
            part = self.parts[index]
            return part.transpose(residual[part.acquisition.rows].conj())

        return self.physics.join_gradients(self.physics.each(product), spectra)


class IntegralSensitivity(_Derivative):
    parts: Sequence[FrequencySensitivity]

    def blocks(self, wanted: Array | None = None) -> Iterator[tuple[IndexArray, ComplexArray]]:
        return chain.from_iterable(part.blocks(wanted) for part in self.parts)


class IntegralLinearisation(_Derivative):
    parts: Sequence[FrequencyFields]

    def __init__(self, physics: IntegralPhysics, medium: Medium, parts: Sequence[FrequencyFields]) -> None:
        super().__init__(physics, parts)
        self.medium = medium
        self.predicted = physics.join_data([part.predicted for part in parts])

    def second_order(self, residual: ComplexArray, spectra: ComplexArray) -> Callable[[RealArray], RealArray]:
        parts, physics = self.parts, self.physics
        products = physics.each(lambda i: parts[i].second_order(residual[parts[i].acquisition.rows].conj()))

        def product(change: RealArray, index: int) -> ComplexArray:
            return products[index](_complex_change(change, spectra, parts[index].acquisition))

        return lambda change: physics.join_gradients(physics.each(partial(product, change)), spectra)

    def sensitivity(self, receivers_in: "IntegralLinearisation") -> IntegralSensitivity:
        parts = self.physics.each(lambda i: FrequencySensitivity(self.parts[i], receivers_in.parts[i]))
        return IntegralSensitivity(self.physics, parts)

    def fields(self) -> ComplexArray:
        """On rank 0; the other ranks get an empty array. Zero for a source that a frequency lacks."""
        survey = self.physics.scene.survey
        mine = [
            (
                part.acquisition.frequency_index,
                part.acquisition.source_indices,
                part.cell_fields(),
            )
            for part in self.parts
        ]
        pieces = list(chain.from_iterable(self.physics.comm.gather(mine)))
        if not pieces:
            return np.zeros(0, complex)
        example = pieces[0][2]
        fields = np.zeros((len(survey.frequencies), len(survey.sources), *example.shape[1:]), example.dtype)
        for frequency, sources, values in pieces:
            fields[frequency, sources] = values
        return fields


def _complex_change(change: RealArray, spectra: ComplexArray, acquisition: Acquisition) -> ComplexArray:
    return (spectra[:, acquisition.frequency_index, None] * change).sum(axis=0)
