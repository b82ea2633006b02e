"""G_S w without G_S: a large grid's sources, moved to a few Chebyshev nodes that radiate the same field.

Seen from a receiver the kernel is smooth across the grid, so K(r) ≈ Σ K(node) L_node(r), with L the Lagrange
polynomials, and Σ K w = Σ K(node) (Lᵀw). The polynomials are products of one for each axis, so Lᵀw is cheap.
"""

import math
from typing import NamedTuple

import numpy as np

from emivert.model.grid import Grid
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.physics.operators import Condenser
from emivert.physics.rooftop.faces import Faces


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
        share = np.linspace(0.1, 0.95, 18)
        rho = widest**share
        growth = abs(wavenumber) * half * (rho - 1 / rho) / 2 - np.log(1 - share)
        counts.append(math.ceil(((growth - math.log(tolerance)) / np.log(rho)).min()))
    return counts


class EquivalentSources(Condenser):
    """Lᵀ = T·R, with the rows of R orthonormal. Then G_S = (K at the nodes · T) · R."""

    def __init__(self, faces: Faces, counts: list[int], dtype: type[np.complexfloating]) -> None:
        self._faces = faces
        axes = [list(map(_Axis.of, faces.coordinates(normal), counts)) for normal in faces.axes]
        self.blocks = [[axis.nodes for axis in block] for block in axes]
        """For each component, the nodes' coordinates along each axis."""
        self._bases = [[axis.basis.astype(dtype) for axis in block] for block in axes]
        self._triangles = [[axis.triangle.T.astype(dtype) for axis in block] for block in axes]
        self._ends = np.cumsum([math.prod(map(len, block)) for block in self.blocks])
        self.size = int(self._ends[-1])

    def condense(self, contrast_sources: ComplexArray) -> ComplexArray:
        return _transformed(self._faces.split(contrast_sources), self._bases)

    def expand(self, strengths: ComplexArray) -> ComplexArray:
        return _transformed(self._split(strengths), [[basis.T for basis in block] for block in self._bases])

    def matrix(self, at_nodes: ComplexArray) -> ComplexArray:
        """The map from condensed sources to the receivers, given the kernel as (receivers, nodes)."""
        return _transformed(self._split(at_nodes), self._triangles)

    def _split(self, values: ComplexArray) -> list[ComplexArray]:
        parts = zip(np.split(values, self._ends[:-1], axis=1), self.blocks, strict=True)
        return [part.reshape(-1, *map(len, block)) for part, block in parts]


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


def _transformed(parts: list[ComplexArray], matrices: list[list[ComplexArray]]) -> ComplexArray:
    """Each (count, *block) array times a matrix along every axis of its block, joined as (count, values)."""
    flat = []
    for part, factors in zip(parts, matrices, strict=True):
        for matrix in factors:
            part = part.reshape(len(part), len(matrix), -1).mT @ matrix
        flat.append(part.reshape(len(part), -1))
    return np.hstack(flat)
