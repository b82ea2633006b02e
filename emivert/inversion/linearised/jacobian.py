"""The derivative of the real data by the parameters: through the map, the physics and the measurement."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from emivert.inversion.method import Problem
from emivert.measurement import Comparison
from emivert.numerics.arrays import IndexArray, RealArray
from emivert.numerics.banded import BandedRows
from emivert.numerics.normal_equations import Form, form_for
from emivert.numerics.threads import threaded_blas
from emivert.physics.protocol import Linearisation, Sensitivity


class Derivative:
    """J·v and Jᵀ·r at the parameters x, whose fields gave `comparison`."""

    def __init__(
        self, problem: Problem, products: Linearisation | Sensitivity, x: RealArray, comparison: Comparison
    ) -> None:
        self._products, self._comparison = products, comparison
        self._slope, self._spectra = problem.parameters.slope(x), problem.parameters.spectra

    def apply(self, step: RealArray) -> RealArray:
        change = self._slope * step.reshape(self._slope.shape)
        return self._comparison.apply(self._products.apply(change, self._spectra))

    def adjoint(self, residual: RealArray) -> RealArray:
        gradient = self._products.adjoint(self._comparison.adjoint(residual), self._spectra)
        return (self._slope * gradient).ravel()


class Jacobian(Derivative):
    """A derivative whose entries can be had. It keeps them all unless its form is matrix-free."""

    def __init__(
        self, problem: Problem, sensitivity: Sensitivity, x: RealArray, comparison: Comparison
    ) -> None:
        super().__init__(problem, sensitivity, x, comparison)
        self._sensitivity, self._comm = sensitivity, problem.physics.comm
        self._grid, self._band_axis = problem.parameters.grid, problem.geometry.banded_along
        self._frequency_index = problem.data.survey.frequency_index
        self.shape = (2 * len(self._frequency_index), len(x))
        self.form: Form = "banded" if self._band_axis else form_for(*self.shape)
        self.axes = len(self._grid.axes)
        self._normal: tuple[RealArray, RealArray] | None = None

    def apply(self, step: RealArray) -> RealArray:
        return super().apply(step) if self.form == "matrix_free" else self.matrix @ step

    def adjoint(self, residual: RealArray) -> RealArray:
        return super().adjoint(residual) if self.form == "matrix_free" else residual @ self.matrix

    @cached_property
    def matrix(self) -> Any:
        """Sparse in the banded form, which every rank computes whole. Otherwise dense."""
        if self.form == "banded":
            rows, blocks = zip(*self._blocks(), strict=True)
            whole, order = scipy.sparse.vstack(blocks, "csr"), np.argsort(np.concatenate(rows))
            parts = scipy.sparse.vstack([whole.real, whole.imag], "csr")
            return self._comparison.apply_to_columns(
                parts[np.column_stack([order, order + len(order)]).ravel()]
            )
        matrix = np.zeros(self.shape)
        for indices, block in self._blocks():
            matrix[2 * indices], matrix[2 * indices + 1] = block.real, block.imag
        return self._comparison.apply_to_columns(self._comm.sum(matrix))

    @cached_property
    def banded(self) -> BandedRows:
        """The matrix with its columns in the order of the axis along which it is banded."""
        axis = self._grid.axes.index(self._band_axis or "")
        columns = np.moveaxis(np.arange(self.shape[1]).reshape(-1, *self._grid.shape), axis + 1, 0)
        return BandedRows(self.matrix, columns.ravel(), least_width=columns[0].size)

    def normal_matrix(self, weights: RealArray) -> RealArray:
        """N = JᵀW²J or its band, given the diagonal of W². It is remembered while the same array is given."""
        if self._normal is None or self._normal[0] is not weights:
            if self.form == "banded":
                self._normal = weights, self.banded.gram(weights)
            else:
                weighted = self.matrix * np.sqrt(weights)[:, None]
                with threaded_blas(weighted.size * self.shape[1]):
                    self._normal = weights, weighted.T @ weighted
        return self._normal[1]

    def diagonal(self, weights: RealArray) -> RealArray:
        """diag N. In the matrix-free form, unknown gains are taken as 1."""
        if self.form != "matrix_free":
            return weights @ self.matrix**2
        total = np.zeros(self.shape[1])
        for rows, block in self._blocks():
            total += weights[2 * rows] @ block.real**2 + weights[2 * rows + 1] @ block.imag**2
        return self._comm.sum(total)

    def row_maxima(self) -> RealArray:
        """The largest modulus in each datum's row."""
        maxima = np.zeros(len(self._frequency_index))
        for rows, block in self._blocks():
            largest = abs(block).max(axis=1)
            maxima[rows] = largest.toarray().ravel() if self.form == "banded" else largest
        return self._comm.sum(maxima)

    def _blocks(self) -> Iterator[tuple[IndexArray, Any]]:
        """Complex rows of the derivative of the fields by the parameters."""
        for rows, block in self._sensitivity.blocks():
            spectra = self._spectra[:, self._frequency_index[rows], None]
            parts = [block * factor * slope for factor, slope in zip(spectra, self._slope, strict=True)]
            yield (
                rows,
                scipy.sparse.hstack(parts, "csr") if scipy.sparse.issparse(block) else np.hstack(parts),
            )
