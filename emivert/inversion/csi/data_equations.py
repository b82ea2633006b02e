"""The weighted data equations of a few sources:  A_j w_j = W_j f_j,  with A_j = W_j G_S.

Vectors of data are (sources, slots): each source's own rows of the survey, padded with slots of no weight.
A_j is kept as U_j B_j, where U_j holds its left singular vectors, the modes, which are often far fewer.
"""

import numpy as np

from emivert.numerics.arrays import Array, ComplexArray, IndexArray, RealArray
from emivert.physics.receivers import Receivers


class DataEquations:
    def __init__(self, receivers: Receivers, receiver: IndexArray, weight: RealArray) -> None:
        """`receiver` and `weight` give the row of G_S, and its weight, in each slot."""
        used, renumbered = np.unique(receiver, return_inverse=True)
        if 2 * len(used) < len(receivers.basis):
            # These sources meet few of the receivers, as on a stretch of a long log.
            receivers, receiver = receivers.only(used), renumbered.reshape(receiver.shape)
        self._basis, self._condenser = receivers.basis, receivers.condenser
        if (receiver == receiver[0]).all() and (weight == weight[0]).all():
            receiver, weight = receiver[:1], weight[:1]
        modes, strengths, _ = np.linalg.svd(
            weight[..., None] * receivers.factor[receiver], full_matrices=False
        )
        mix = np.eye(len(self._basis)) if receivers.mix is None else receivers.mix
        self._mix = modes.conj().mT @ (weight[..., None] * mix[receiver])
        self._modes, self._powers = modes.astype(self._basis.dtype), strengths**2

    def apply(self, sources: ComplexArray) -> ComplexArray:
        """A w."""
        return _times(self._amplitudes(sources), self._modes.mT)

    def adjoint(self, values: ComplexArray) -> ComplexArray:
        """Aᴴ y."""
        return self._sources(_times(values.conj(), self._modes).conj())

    def nearest(
        self, sources: ComplexArray, aim: ComplexArray, damping: float
    ) -> tuple[ComplexArray, ComplexArray]:
        """The change d that minimises ‖aim - A (w + d)‖² + damping ‖d‖², and A (w + d)."""
        amplitudes = self._amplitudes(sources)
        change = (_times(aim.conj(), self._modes).conj() - amplitudes) / (self._powers + damping)
        return self._sources(change), _times(amplitudes + self._powers * change, self._modes.mT)

    def _amplitudes(self, sources: ComplexArray) -> ComplexArray:
        """B w."""
        return _times((self._basis @ self._condenser.condense(sources).T).T, self._mix.mT)

    def _sources(self, amplitudes: ComplexArray) -> ComplexArray:
        """Bᴴ a."""
        table = _times(amplitudes.conj(), self._mix).astype(self._basis.dtype)
        return self._condenser.expand((table @ self._basis).conj())


def _times(rows: Array, matrices: Array) -> ComplexArray:
    """Each row times its own matrix, or all times the only one, in the precision of the matrices."""
    rows = rows.astype(matrices.dtype)
    return (rows @ matrices[0] if len(matrices) == 1 else (rows[:, None] @ matrices)[:, 0]).astype(complex)
