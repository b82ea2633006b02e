"""G_S w without G_S: a large grid's sources, moved to a few Chebyshev nodes that radiate the same field.

Seen from a receiver the kernel is smooth across the grid, so K(r) ≈ Σ K(node) L_node(r), with L the Lagrange
polynomials, and Σ K w = Σ K(node) (Lᵀw). The polynomials are products of one for each axis, so Lᵀw is cheap.
"""

import math

import numpy as np

from emivert.model.grid import Grid
from emivert.numerics.arrays import ComplexArray, RealArray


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


class EquivalentSources:
    """The nodes that stand in for one block of samples, given by its coordinates along each axis."""

    def __init__(self, coordinates: list[RealArray], counts: list[int]) -> None:
        pairs = [_interpolation(points, count) for points, count in zip(coordinates, counts, strict=True)]
        self.coordinates = [nodes for nodes, _ in pairs]
        self._weights = [weights for _, weights in pairs]

    def __call__(self, sources: ComplexArray) -> ComplexArray:
        """Strengths at the nodes as (count, nodes), from (count, *block)."""
        for weights in self._weights:
            if weights is None:
                sources = np.moveaxis(sources, 1, -1)
            else:
                sources = np.tensordot(sources, weights.astype(sources.dtype), (1, 0))
        return sources.reshape(len(sources), -1)


def _interpolation(points: RealArray, count: int) -> tuple[RealArray, RealArray | None]:
    """Nodes, and each one's polynomial as (points, nodes). Few points are their own nodes."""
    if count >= len(points):
        return points, None
    middle, half = (points[-1] + points[0]) / 2, (points[-1] - points[0]) / 2
    nodes = np.polynomial.chebyshev.chebpts1(count)
    at_nodes, at_points = (
        np.polynomial.chebyshev.chebvander(x, count - 1) for x in (nodes, (points - middle) / half)
    )
    return middle + half * nodes, np.linalg.solve(at_nodes.T, at_points.T).T
