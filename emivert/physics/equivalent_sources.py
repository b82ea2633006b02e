"""G_S w without G_S: a large grid's sources, moved to a few Chebyshev nodes that radiate the same field.

Seen from a receiver the kernel is smooth across the grid, so K(r) ≈ Σ K(node) L_node(r), with L the Lagrange
polynomials, and Σ K w = Σ K(node) (Lᵀw). The polynomials are products of one for each axis, so Lᵀw is cheap.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emivert.model.grid import Grid
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.physics.operators import Condenser


def node_counts(grid: Grid, receivers: RealArray, wavenumber: complex, tolerance: float) -> list[int]:
    """How many nodes along each axis interpolate the kernel of every receiver to a relative tolerance.

    The error falls as ρ⁻ⁿ times the kernel's growth on the Bernstein ellipse ρ, which must stay clear of the
    singularity at each receiver.
    """
    low, high = np.array([edges[[0, -1]] for edges in grid.edges]).T
    gaps = receivers - receivers.clip(low, high)
    counts = []
    for axis, half in enumerate((high - low) / 2):
        aside = np.linalg.norm(np.delete(gaps, axis, axis=1), axis=1)
        pole = (abs(receivers[:, axis] - low[axis] - half) + 1j * aside) / half
        widest = abs(pole + np.sqrt(pole - 1) * np.sqrt(pole + 1)).min()
        if widest < 1 + 1e-6:
            counts.append(grid.shape[axis] + 1)  # A receiver in the grid: every sample must stay.
            continue
        share = np.linspace(0.1, 0.95, 18)
        rho = widest**share
        growth = abs(wavenumber) * half * (rho - 1 / rho) / 2 - np.log(1 - share)
        counts.append(math.ceil(((growth - math.log(tolerance)) / np.log(rho)).min()))
    return counts


class EquivalentSources(Condenser):
    """Lᵀ = T·R, with the rows of R orthonormal. Then G_S = (K at the nodes · T) · R."""

    def __init__(
        self, samples: Sequence[Sequence[RealArray]], counts: list[int], dtype: type[np.complexfloating]
    ) -> None:
        """`samples` holds, for each component of the field, its samples' coordinates along each axis."""
        axes = [list(map(_Axis.of, block, counts)) for block in samples]
        self.blocks = [[axis.nodes for axis in block] for block in axes]
        """The same for the nodes."""
        self.size = sum(math.prod(map(len, block)) for block in self.blocks)
        self._condense = Separable([[axis.basis.T for axis in block] for block in axes], dtype)
        self._expand = Separable([[axis.basis for axis in block] for block in axes], dtype)
        self._triangles = Separable([[axis.triangle for axis in block] for block in axes], dtype)

    def condense(self, contrast_sources: ComplexArray) -> ComplexArray:
        return self._condense(contrast_sources)

    def expand(self, strengths: ComplexArray) -> ComplexArray:
        return self._expand(strengths)

    def matrix(self, at_nodes: ComplexArray) -> ComplexArray:
        """The map from condensed sources to the receivers, given the kernel as (receivers, nodes)."""
        return self._triangles(at_nodes)


class _Axis(NamedTuple):
    """Nodes, and their polynomials at the points: basis @ triangle."""

    nodes: RealArray
    basis: RealArray
    triangle: RealArray

    @classmethod
    def of(cls, points: RealArray, count: int) -> "_Axis":
        if count >= len(points):
            return cls(points, np.eye(len(points)), np.eye(len(points)))
        middle, half = (points[-1] + points[0]) / 2, (points[-1] - points[0]) / 2
        nodes = np.polynomial.chebyshev.chebpts1(count)
        at_nodes, at_points = (
            np.polynomial.chebyshev.chebvander(x, count - 1) for x in (nodes, (points - middle) / half)
        )
        return cls(middle + half * nodes, *np.linalg.qr(np.linalg.solve(at_nodes.T, at_points.T).T))


class Separable:
    """A real matrix along every axis of each block of a row, in real products, which cost half as much."""

    def __init__(self, matrices: list[list[RealArray]], dtype: type[np.complexfloating]) -> None:
        self._dtype, real = dtype, np.finfo(dtype).dtype
        self._leading = [[np.ascontiguousarray(each, real) for each in block[:-1]] for block in matrices]
        # Along the last axis, real and imaginary parts alternate.
        self._last = [np.kron(block[-1].T, np.eye(2)).astype(real) for block in matrices]
        self._shapes = [[each.shape[1] for each in block] for block in matrices]

    def __call__(self, rows: ComplexArray) -> ComplexArray:
        rows, parts, start = np.ascontiguousarray(rows, self._dtype), [], 0
        for leading, last, shape in zip(self._leading, self._last, self._shapes, strict=True):
            part = rows[:, start : start + math.prod(shape)].view(last.dtype)
            start += math.prod(shape)
            # The last axis costs most, so it takes its turn while the array is small.
            grows = last.shape[1] > last.shape[0]
            if grows:
                part = part.reshape(-1, len(last)) @ last
            lines = len(rows)
            for matrix in leading:
                part = matrix @ part.reshape(lines, matrix.shape[1], -1)
                lines *= len(matrix)
            if not grows:
                part = part.reshape(-1, len(last)) @ last
            parts.append(part.reshape(len(rows), -1).view(self._dtype))
        return parts[0] if len(parts) == 1 else np.hstack(parts)
