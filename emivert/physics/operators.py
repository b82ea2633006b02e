"""The integral equations at one frequency:  u = u_inc + G_D w,   f = G_S w,   w = χ u.

A geometry subclasses `Operators`; `IntegralPhysics` then derives the whole physics protocol from it.

A field is a flat vector of *samples*, whose meaning is the geometry's own affair, and a batch of fields is
(count, samples). The samples must be scaled so that G_D is complex symmetric, G_Dᵀ = G_D, which is
reciprocity. The contrast is diagonal: χ = sampling.spread(contrast(ε̃)), from one ε̃ in each model cell.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy

from emivert.model.resampling import interpolated
from emivert.model.scene import Scene
from emivert.numerics.arrays import Array, ComplexArray, IndexArray
from emivert.numerics.low_rank import LowRank
from emivert.physics.acquisition import Acquisition
from emivert.physics.contrast import SampleContrast

Domain = Callable[[ComplexArray], ComplexArray]
"""G_D, applied to each row."""


class Sampling:
    """A real, sparse map P from model cells to field samples, along the last axis of an array."""

    def __init__(self, matrix: Any = None) -> None:
        """`matrix` is a SciPy sparse array of (samples, cells), or None for the identity."""
        self.matrix = None if matrix is None else matrix.tocsr()

    @classmethod
    def of_subcells(cls, shape: tuple[int, ...], subcells: int) -> Self:
        """Each cell's value, repeated in its subcells."""
        if subcells == 1:
            return cls()
        parent = np.arange(np.prod(shape)).reshape(shape)
        for axis in range(len(shape)):
            parent = parent.repeat(subcells, axis)
        ones = np.ones(parent.size, np.float32)
        return cls(scipy.sparse.csr_array((ones, parent.ravel(), np.arange(parent.size + 1))))

    def spread(self, cells: Array) -> Array:
        """P·v."""
        return cells if self.matrix is None else (self.matrix @ cells.T).T

    def collect(self, samples: Array) -> Array:
        """Pᵀ·v."""
        return samples if self.matrix is None else (self.matrix.T @ samples.T).T


class Condenser:
    """A real map R with orthonormal rows, from samples to fewer sources that radiate alike. Here R = I."""

    def condense(self, contrast_sources: ComplexArray) -> ComplexArray:
        """R·w for each row."""
        return contrast_sources

    def expand(self, strengths: ComplexArray) -> ComplexArray:
        """Rᵀ·v for each row."""
        return strengths


class Operators(ABC):
    """Keep the constructor cheap and the large arrays lazy: a run may need only some of them."""

    sampling: Sampling
    least_batch = 1
    """The fewest fields to which G_D is applied efficiently at once."""
    rounding = 0.0
    """The noise in G_D w relative to w, where it is far above that of the number type."""
    band: Condenser | None = None
    """If the contrast sources must keep to a subspace, the map onto it."""

    def __init__(self, scene: Scene, acquisition: Acquisition, dtype: type[np.complexfloating]) -> None:
        self.scene = scene
        self.acquisition = acquisition
        self.dtype = dtype
        self.background = scene.background.on(scene.grid).complex_permittivity(acquisition.frequency)
        self._compressed: dict[float, LowRank] = {}

    @abstractmethod
    def incident_fields(self) -> ComplexArray:
        """u_inc, as (sources, samples)."""

    @abstractmethod
    def receiver_fields(self) -> ComplexArray:
        """G_S, as (receivers, samples)."""

    @abstractmethod
    def domain(self, contrast_sources: ComplexArray) -> ComplexArray:
        """G_D w for any number of rows, as a new array. May be called from several threads at once."""

    @abstractmethod
    def cell_fields(self, fields: ComplexArray, permittivity: ComplexArray) -> ComplexArray:
        """The sources' total fields in a medium ε̃, at the cells' centres: (sources, [component,] *grid)."""

    @property
    def lattices(self) -> list[tuple[int, ...]]:
        """The shapes of the arrays, one for each component, of which a field is made."""
        return [self.scene.field_grid.shape]

    def interpolated(self, fields: ComplexArray, cells: tuple[int, ...]) -> ComplexArray:
        """Fields on a grid of so many cells over the same region, at these samples."""
        own, parts = self.scene.field_grid.shape, []
        for lattice in self.lattices:
            # Along an axis with one sample more than cells, the samples lie on the edges.
            on_edges = np.subtract(lattice, own)
            size = int(np.prod(cells + on_edges))
            part, fields = fields[:, :size].reshape(-1, *(cells + on_edges)), fields[:, size:]
            for axis, (old, new, edge) in enumerate(zip(cells, own, on_edges, strict=True), 1):
                before, after = ((np.arange(n + edge) + (1 - edge) / 2) / n for n in (old, new))
                part = interpolated(part, before, after, axis)
            parts.append(part.reshape(len(part), -1))
        return np.hstack(parts).astype(self.dtype)

    @cached_property
    def incident(self) -> ComplexArray:
        return self.incident_fields().astype(self.dtype, copy=False)

    @cached_property
    def receivers(self) -> ComplexArray:
        """G_S, of the samples that may scatter. An antenna among the others would swamp it."""
        matrix, support = self.receiver_fields().astype(self.dtype, copy=False), self.scene.support
        if support is not None:
            matrix[:, self.sampling.spread(support.ravel() * 1.0) == 0] = 0
        return matrix

    def compressed_receivers(self, tolerance: float) -> LowRank:
        """G_S to a relative tolerance, in as few rows as its rank allows."""
        if tolerance not in self._compressed:
            self._compressed[tolerance] = self._compress(tolerance)
        return self._compressed[tolerance]

    def _compress(self, tolerance: float) -> LowRank:
        return LowRank.of(self.receivers, tolerance)

    def condensed_receivers(self, tolerance: float) -> tuple[LowRank, Condenser]:
        """G_S ≈ matrix · R to a relative tolerance, with as few columns as the geometry can manage."""
        return self.compressed_receivers(tolerance), Condenser()

    def radiate(self, contrast_sources: ComplexArray) -> ComplexArray:
        """G_S w, as a table of (count, receivers)."""
        return contrast_sources @ self.receivers.T

    def domain_within(self, window: tuple[slice, ...]) -> tuple[IndexArray, Domain] | None:
        """The samples of a block of the field grid's cells, and G_D among them, if that comes cheaply."""
        return None

    def domain_matrix(self) -> ComplexArray:
        """G_D as a dense matrix, for a direct solve. The caller leaves it unchanged."""
        return self.domain(np.eye(self.incident.shape[1], dtype=self.dtype))

    def factorise(self, contrast: SampleContrast) -> Callable[[ComplexArray], ComplexArray]:
        """The map from rows b to rows u with (I - G_D χ) u = b, by a dense factorisation."""
        transposed = self.domain_matrix() * -contrast.own[:, None]
        transposed[np.diag_indices_from(transposed)] += 1
        factors = scipy.linalg.lu_factor(transposed.T, overwrite_a=True, check_finite=False)
        return lambda right: scipy.linalg.lu_solve(factors, right.T, check_finite=False).T

    def prefers_direct_solve(self, count: int) -> bool:
        """Whether a dense factorisation beats iteration for `count` right-hand sides."""
        return False

    def contrast(self, permittivity: ComplexArray) -> ComplexArray:
        """χ in each cell, from its complex permittivity ε̃. Zero in the background."""
        return permittivity / self.background - 1

    def sample_contrast(self, permittivity: ComplexArray) -> ComplexArray:
        return self.sampling.spread(self.contrast(permittivity)).astype(self.dtype)

    def full_contrast(self, permittivity: ComplexArray) -> SampleContrast:
        """With what edges within the cells add. A field solve has that; CSI and the derivatives do not."""
        return SampleContrast(self.sample_contrast(permittivity))

    def contrast_slope(self, first: ComplexArray, second: ComplexArray) -> ComplexArray:
        """(χ(first) - χ(second)) / (first - second), which is dχ/dε̃ where the two are equal."""
        return 1 / self.background

    def contrast_curvature(self, permittivity: ComplexArray) -> ComplexArray:
        """d²χ/dε̃²."""
        return np.zeros_like(permittivity)
