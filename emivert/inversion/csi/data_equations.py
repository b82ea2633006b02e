"""The weighted data equations of a few sources:  A_j w_j = W_j f_j,  with A_j = W_j G_S.

Vectors of data are (sources, slots): each source's own rows of the survey, padded with slots of no weight.
"""

import numpy as np

from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.physics.receivers import Receivers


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
