"""The weighted data equations of a few sources:  A_j w_j = W_j f_j,  with A_j = W_j G_S.

Vectors of data are (sources, slots): each source's own rows of the survey, padded with slots of no weight.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.physics.operators import Condenser, Operators

_COLUMNS_AT_ONCE = 4096
_COMPRESSION_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Receivers:
    """G_S = mix · basis · R at one frequency, where R is the condenser's map. With no `mix`, it is I."""

    mix: ComplexArray | None
    basis: ComplexArray
    condenser: Condenser

    @classmethod
    def of(cls, operators: Operators) -> Self:
        """Compressed only in single precision, since the error would depend on a rank's share of them."""
        tolerance = _COMPRESSION_TOLERANCE if operators.dtype == np.complex64 else 0
        if operators.scene.region is None:
            matrix, condenser = operators.condensed_receivers(tolerance)
        else:
            matrix, condenser = operators.compressed_receivers(tolerance), Condenser()
        mix = None if matrix.mix is None else matrix.mix.astype(complex)
        if operators.band:
            return cls(mix, operators.band.condense(condenser.expand(matrix.basis)), operators.band)
        return cls(mix, matrix.basis, condenser)

    def only(self, rows: IndexArray) -> Self:
        basis = self.basis[rows] if self.mix is None else self.mix[rows].astype(self.basis.dtype) @ self.basis
        return type(self)(None, basis, self.condenser)

    @cached_property
    def factor(self) -> ComplexArray:
        """A narrow F with F Fᴴ = G_S G_Sᴴ."""
        count, columns = self.basis.shape
        factor = self.basis.astype(complex) if count >= columns else _gram_factor(self.basis)
        return factor if self.mix is None else self.mix @ factor


def _gram_factor(matrix: ComplexArray) -> ComplexArray:
    gram = np.zeros((len(matrix), len(matrix)), complex)
    for first in range(0, matrix.shape[1], _COLUMNS_AT_ONCE):
        part = matrix[:, first : first + _COLUMNS_AT_ONCE].astype(complex)
        gram += part @ part.conj().T
    norms = np.sqrt(gram.diagonal().real).clip(min=np.finfo(float).tiny ** 0.25)
    powers, vectors = np.linalg.eigh(gram / np.outer(norms, norms))
    kept = powers >= powers[-1] * 1e-15
    return norms[:, None] * vectors[:, kept] * np.sqrt(powers[kept])


class DataEquations:
    def __init__(self, receivers: Receivers, receiver: IndexArray, weight: RealArray) -> None:
        """`receiver` and `weight` give the row of G_S, and its weight, in each slot."""
        used, renumbered = np.unique(receiver, return_inverse=True)
        if 2 * len(used) < len(receivers.basis):
            # These sources meet few of the receivers, as on a stretch of a long log.
            receivers, receiver = receivers.only(used), renumbered.reshape(receiver.shape)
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
        table = (self._receivers.basis @ self._receivers.condenser.condense(sources).T).T
        if self._receivers.mix is not None:
            table = table @ self._receivers.mix.T
        return self._weight * table.take(self._entries)

    def adjoint(self, values: ComplexArray) -> ComplexArray:
        """Aᴴ y."""
        table = np.zeros((len(values), len(self._receivers.factor)), complex)
        np.add.at(table.ravel(), self._entries.ravel(), (self._weight * values.conj()).ravel())
        if self._receivers.mix is not None:
            table = table @ self._receivers.mix
        basis = self._receivers.basis
        return self._receivers.condenser.expand((table.astype(basis.dtype) @ basis).conj())

    def solve(self, values: ComplexArray, damping: float) -> ComplexArray:
        """(damping + A Aᴴ)⁻¹ y."""
        amplitudes = (values.conj()[:, None] @ self._modes)[:, 0].conj()
        amplitudes *= self._powers / (self._powers + damping)
        return (values - (self._modes @ amplitudes[:, :, None])[:, :, 0]) / damping
