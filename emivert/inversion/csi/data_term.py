"""The weighted data equations of a few sources:  A_j w_j = W_j f_j,  with A_j = W_j G_S.

Vectors of data are (sources, slots): each source's own rows of the survey, padded with slots of no weight.
"""

import numpy as np

from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.physics.operators import Operators

_COLUMNS_AT_ONCE = 4096
_COMPRESSION_TOLERANCE = 1e-4


class Receivers:
    """G_S at one frequency, compressed in single precision, and a factor F of G_S G_Sᴴ = F Fᴴ."""

    def __init__(self, operators: Operators) -> None:
        tolerance = _COMPRESSION_TOLERANCE if operators.dtype == np.complex64 else 0
        matrix, self.condenser = operators.condensed_receivers(tolerance)
        self.basis = matrix.basis
        self.mix = None if matrix.mix is None else matrix.mix.astype(complex)
        gram = np.zeros((len(self.basis), len(self.basis)), complex)
        for first in range(0, self.basis.shape[1], _COLUMNS_AT_ONCE):
            part = self.basis[:, first : first + _COLUMNS_AT_ONCE].astype(complex)
            gram += part @ part.conj().T
        norms = np.sqrt(gram.diagonal().real).clip(min=np.finfo(float).tiny ** 0.25)
        powers, vectors = np.linalg.eigh(gram / np.outer(norms, norms))
        kept = powers >= powers[-1] * 1e-15
        factor = norms[:, None] * vectors[:, kept] * np.sqrt(powers[kept])
        self.factor = factor if self.mix is None else self.mix @ factor


class DataTerm:
    def __init__(self, receivers: Receivers, receiver: IndexArray, weight: RealArray) -> None:
        """`receiver` and `weight` give the row of G_S, and its weight, in each slot."""
        self._receivers = receivers
        self._weight = weight
        self._entries = receiver + len(receivers.factor) * np.arange(len(receiver))[:, None]
        alike = (receiver == receiver[0]).all() and (weight == weight[0]).all()
        distinct = slice(1) if alike else slice(None)
        factors = weight[distinct, :, None] * receivers.factor[receiver[distinct]]
        self._modes, strengths, _ = np.linalg.svd(factors, full_matrices=False)
        self._powers = strengths**2

    def apply(self, sources: ComplexArray) -> ComplexArray:
        """A w."""
        table = self._receivers.condenser.condense(sources) @ self._receivers.basis.T
        if self._receivers.mix is not None:
            table = table @ self._receivers.mix.T
        return self._weight * table.take(self._entries)

    def transpose(self, values: ComplexArray) -> ComplexArray:
        """Aᵀ y, which is the conjugate of Aᴴ ȳ."""
        table = np.zeros((len(values), len(self._receivers.factor)), complex)
        np.add.at(table.ravel(), self._entries.ravel(), (self._weight * values).ravel())
        if self._receivers.mix is not None:
            table = table @ self._receivers.mix
        basis = self._receivers.basis
        return self._receivers.condenser.expand(table.astype(basis.dtype) @ basis)

    def solve(self, values: ComplexArray, damping: float) -> ComplexArray:
        """(damping + A Aᴴ)⁻¹ y."""
        amplitudes = (values.conj()[:, None] @ self._modes)[:, 0].conj()
        amplitudes *= self._powers / (self._powers + damping)
        return (values - (self._modes @ amplitudes[:, :, None])[:, :, 0]) / damping
