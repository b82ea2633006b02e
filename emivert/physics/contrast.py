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
        return fields if self.further is None else np.hstack([fields, _real_times(self.across, fields)])

    def folded(self, sources: ComplexArray) -> ComplexArray:
        """The transpose of `extended`."""
        if self.further is None:
            return sources
        own, further = np.split(sources, [len(self.own)], axis=1)
        return np.add(own, _real_times(self.across.T, further), out=np.empty(own.shape, own.dtype))

    def within(self, samples: IndexArray) -> Self:
        """On these samples, outside which it must be zero."""
        return replace(
            self, own=self.own[samples], across=None if self.further is None else self.across[:, samples]
        )


def _real_times(matrix: Any, rows: ComplexArray) -> ComplexArray:
    """A real matrix times each row. As pairs of real columns, they spare SciPy a complex copy of it."""
    columns = np.ascontiguousarray(rows.T)
    return (matrix @ columns.view(columns.real.dtype)).view(columns.dtype).T
