"""The contrast as a field solve applies it:  χ = diag(own) + Nᵀ diag(further) N.

N is real and sparse, and takes a field to its part across each edge within the cells. Most media have none.
With those parts as further samples of the field, χ is diagonal again.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy

from emivert.numerics.arrays import ComplexArray, IndexArray


@dataclass(frozen=True, eq=False)
class SampleContrast:
    own: ComplexArray
    further: ComplexArray | None = None
    across: Any = None
    """N."""

    @cached_property
    def diagonal(self) -> ComplexArray:
        """On the `extended` samples."""
        return self.own if self.further is None else np.append(self.own, self.further)

    @property
    def matrix(self) -> Any:
        own = scipy.sparse.diags_array(self.own)
        return own if self.further is None else own + (self.across.T * self.further) @ self.across

    def times(self, fields: ComplexArray) -> ComplexArray:
        """χ u for each row."""
        return self.folded(self.diagonal * self.extended(fields))

    def extended(self, fields: ComplexArray) -> ComplexArray:
        """Each row with its further samples."""
        if self.further is None:
            return fields
        extended = np.empty((len(fields), len(self.diagonal)), fields.dtype)
        for field, row in zip(fields, extended, strict=True):
            np.concatenate([field, self._maps[0] @ field], out=row)
        return extended

    def folded(self, sources: ComplexArray) -> ComplexArray:
        """The transpose of `extended`."""
        if self.further is None:
            return sources
        folded, (_, touched, transposed) = sources[:, : len(self.own)].copy(), self._maps
        for row, further in zip(folded, sources[:, len(self.own) :], strict=True):
            row[touched] += transposed @ further
        return folded

    def within(self, samples: IndexArray) -> Self:
        """On these samples, outside which it must be zero."""
        return replace(
            self, own=self.own[samples], across=None if self.further is None else self.across[:, samples]
        )

    @cached_property
    def _maps(self) -> tuple[Any, IndexArray, Any]:
        """N, the samples that it reads, and their rows of Nᵀ: complex, or SciPy would copy them each time."""
        across = self.across.astype(self.own.dtype)
        transposed = across.T.tocsr()
        touched = np.flatnonzero(np.diff(transposed.indptr))
        return across, touched, transposed[touched]
