"""Predicted data beside the observed ones."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from emivert.measurement.gains import FittedGains
from emivert.model.survey import Data
from emivert.numerics.arrays import ComplexArray, RealArray


def as_real(values: ComplexArray) -> RealArray:
    return np.ascontiguousarray(values, complex).view(float)


def as_complex(values: RealArray) -> ComplexArray:
    return np.ascontiguousarray(values).view(complex)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The measurement of one set of fields, and its derivative by them."""

    data: Data
    predicted: ComplexArray
    gains: FittedGains | None = None

    @cached_property
    def residual(self) -> RealArray:
        """observed - predicted, as a real vector."""
        return as_real(self.data.observed - self.predicted)

    def apply(self, change: ComplexArray) -> RealArray:
        """The change of the real data, for a change of the fields at the receivers."""
        return as_real(self.gains.apply(change) if self.gains else change)

    def adjoint(self, residual: RealArray) -> ComplexArray:
        return self.gains.adjoint(as_complex(residual)) if self.gains else as_complex(residual)

    def apply_to_columns(self, matrix: Any) -> Any:
        """`apply` to each column of a dense or sparse matrix whose columns are real vectors of fields."""
        if self.gains is None:
            return matrix
        changes = self.gains.apply(matrix[0::2] + 1j * matrix[1::2])
        stack = scipy.sparse.vstack if scipy.sparse.issparse(matrix) else np.vstack
        return stack([changes.real, changes.imag])[np.arange(matrix.shape[0]).reshape(2, -1).T.ravel()]


def data_fit(data: Data, predicted: ComplexArray) -> dict[str, float]:
    """rre = Σ|r| / Σ|observed|,  misfit = ½ Σ|r|²,  rms = √mean(|r|²/error²), with r the residual.

    A datum that a robust fit has set aside counts by the root of its weight.
    """
    size, moduli = np.abs(as_complex(Comparison(data, predicted).residual)), np.abs(data.observed)
    if data.weight is not None:
        size, moduli = size * np.sqrt(data.weight), moduli * np.sqrt(data.weight)
    left, whole = float(size.sum()), float(moduli.sum())
    return {
        "rre": left / whole if whole else math.nan if left else 0.0,
        "misfit": float(size @ size) / 2,
        "rms": math.sqrt(np.mean((size / data.error) ** 2)) if data.has_errors else math.nan,
    }
