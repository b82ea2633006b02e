"""G_S in the smallest factors that a geometry allows, for methods that apply it at every iteration."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from emivert.numerics.arrays import ComplexArray, IndexArray
from emivert.physics.operators import Condenser, Operators

_COLUMNS_AT_ONCE = 4096
_TIGHTEST, _LOOSEST = 1e-4, 2e-3
_SHARE_OF_NOISE = 0.03
"""The error of the compression then adds a thousandth to the misfit."""


@dataclass(frozen=True, eq=False)
class Receivers:
    """G_S = mix · basis · R at one frequency, where R is the condenser's map. With no `mix`, it is I."""

    mix: ComplexArray | None
    basis: ComplexArray
    condenser: Condenser

    @classmethod
    def of(cls, operators: Operators, noise: float) -> Self:
        """To well within the relative `noise` of the data.

        Not in double precision, since the error would depend on a rank's share of the receivers.
        """
        tolerance = (
            min(max(_SHARE_OF_NOISE * noise, _TIGHTEST), _LOOSEST) if operators.dtype == np.complex64 else 0
        )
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
