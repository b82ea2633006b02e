"""The derivative of the data by the parameters, as a real matrix.

A real vector of data has the real and imaginary parts of each datum side by side.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal

import numpy as np

from emivert.inversion.linearised.parameters import Parameters
from emivert.model.medium import loss_scale
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.numerics.threads import threaded_blas
from emivert.physics.protocol import Linearisation, Physics, Sensitivity

Form = Literal["model_space", "data_space", "matrix_free"]

_DENSE_BUDGET = 8e9
"""Floating-point operations for an iteration's dense algebra, beyond which conjugate gradients are faster."""


def form_for(rows: int, columns: int) -> Form:
    """The cheapest way to solve the normal equations, about eight times an iteration."""
    in_model_space = rows * columns**2 + 8 * columns**3 / 3
    in_data_space = 3 * rows * columns * (2 * rows + 1000) + 8 * rows**3 / 3
    if min(in_model_space, in_data_space) > _DENSE_BUDGET:
        return "matrix_free"
    return "model_space" if in_model_space <= in_data_space else "data_space"


def as_real(values: ComplexArray) -> RealArray:
    return np.ascontiguousarray(values, complex).view(float)


def as_complex(values: RealArray) -> ComplexArray:
    return np.ascontiguousarray(values).view(complex)


class Derivative:
    """J·v and Jᵀ·r at the parameters x."""

    def __init__(self, products: Linearisation | Sensitivity, parameters: Parameters, x: RealArray) -> None:
        self._products, self._parameters, self._slope = products, parameters, parameters.slope(x)

    def apply(self, step: RealArray) -> RealArray:
        return as_real(self._products.apply(self._parameters.scatter(self._slope * step)))

    def adjoint(self, residual: RealArray) -> RealArray:
        return self._slope * self._parameters.select(self._products.adjoint(as_complex(residual)))


class Jacobian(Derivative):
    """A derivative whose entries can be had. It keeps them all unless its form is matrix-free."""

    def __init__(
        self, sensitivity: Sensitivity, parameters: Parameters, x: RealArray, physics: Physics
    ) -> None:
        super().__init__(sensitivity, parameters, x)
        self._sensitivity, self._comm = sensitivity, physics.comm
        self._frequency = physics.scene.survey.frequency
        self.shape = (2 * len(self._frequency), len(x))
        self.form = form_for(*self.shape)
        self.axes = len(parameters.grid.axes)
        self._normal: tuple[RealArray, RealArray] | None = None

    def apply(self, step: RealArray) -> RealArray:
        return super().apply(step) if self.form == "matrix_free" else self.matrix @ step

    def adjoint(self, residual: RealArray) -> RealArray:
        return super().adjoint(residual) if self.form == "matrix_free" else residual @ self.matrix

    @cached_property
    def matrix(self) -> RealArray:
        matrix = np.zeros(self.shape)
        for rows, block in self._blocks():
            matrix[2 * rows], matrix[2 * rows + 1] = block.real, block.imag
        return self._comm.sum(matrix)

    def normal_matrix(self, weights: RealArray) -> RealArray:
        """N = JᵀW²J, given the diagonal of W². It is remembered while the same array of weights is given."""
        if self._normal is None or self._normal[0] is not weights:
            weighted = self.matrix * np.sqrt(weights)[:, None]
            with threaded_blas(weighted.size * self.shape[1]):
                self._normal = weights, weighted.T @ weighted
        return self._normal[1]

    def diagonal(self, weights: RealArray) -> RealArray:
        """diag N."""
        if self.form != "matrix_free":
            return weights @ self.matrix**2
        total = np.zeros(self.shape[1])
        for rows, block in self._blocks():
            total += weights[2 * rows] @ block.real**2 + weights[2 * rows + 1] @ block.imag**2
        return self._comm.sum(total)

    def row_maxima(self) -> RealArray:
        """The largest modulus in each datum's row."""
        maxima = np.zeros(len(self._frequency))
        for rows, block in self._blocks():
            maxima[rows] = np.abs(block).max(axis=1)
        return self._comm.sum(maxima)

    def _blocks(self) -> Iterator[tuple[IndexArray, ComplexArray]]:
        for rows, block in self._sensitivity.blocks():
            by_conductivity = 1j * loss_scale(self._frequency[rows])[:, None]
            parts = [block * by_conductivity if index else block for index in self._parameters.properties]
            yield rows, np.concatenate(parts, axis=1) * self._slope
