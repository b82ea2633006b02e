"""Spectral elements in ρ, and the modes of one layer:  ∂_ρ(ρ⁻¹ ∂_ρ(ρ f)) + k²(ρ) f = k_z² f.

The nodes are Gauss-Lobatto points, so the mass matrix is diagonal. The shape functions φ are scaled to
∫ φ² ρ dρ = 1 and vanish on the axis and at the outer boundary, which leaves an ordinary complex-symmetric
eigenproblem whose modes are orthonormal without conjugation.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.numerics.threads import parallel_map
from emivert.physics.axisymmetric.mesh import ORDER, Mesh

_HIGHEST = legendre.Legendre.basis(ORDER)
_NODES = np.concatenate([[-1], _HIGHEST.deriv().roots().real, [1]])
_WEIGHTS = 2 / (ORDER * (ORDER + 1) * _HIGHEST(_NODES) ** 2)
_SHAPES = np.linalg.inv(legendre.legvander(_NODES, ORDER))
"""The Legendre coefficients of each node's polynomial on [-1, 1], in columns."""
_GAUSS_POINTS, _GAUSS_WEIGHTS = legendre.leggauss(ORDER + 4)


@dataclass(frozen=True, eq=False)
class Modes:
    """The columns of `shapes` travel as exp(i k_z |z|), with k_z in `wavenumbers`."""

    shapes: ComplexArray
    wavenumbers: ComplexArray


class Elements:
    def __init__(self, mesh: Mesh, wall: float) -> None:
        """`wall` is the borehole's radius, which is one of the mesh's edges."""
        self._edges = mesh.edges
        start, half = mesh.path[:-1, None], np.diff(mesh.path)[:, None] / 2
        nodes = ORDER * np.arange(len(start))[:, None] + np.arange(ORDER + 1)
        self._count = mesh.modes + 2

        self._nodes, self._starts = nodes, start.real
        self._masses = (start + half * (_NODES + 1)) * half * _WEIGHTS
        self._scale = self._mass_within(np.inf) ** -0.5
        self.mud_share = self.share_within(wall)

        rho = start + half * (_GAUSS_POINTS + 1)
        values = legendre.legval(_GAUSS_POINTS, _SHAPES)
        slopes = legendre.legval(_GAUSS_POINTS, legendre.legder(_SHAPES))
        curls = slopes / half[:, None] + values / rho[:, None]
        blocks = (curls * (rho * half * _GAUSS_WEIGHTS)[:, None]) @ curls.transpose(0, 2, 1)
        stiffness = np.zeros((self._count, self._count), complex)
        np.add.at(stiffness, (nodes[:, :, None], nodes[:, None, :]), blocks)
        self._stiffness = stiffness[1:-1, 1:-1] * np.outer(self._scale, self._scale)

    def share_within(self, radius: float) -> ComplexArray:
        """∫ φ² ρ dρ from the axis to one of the mesh's edges, for each shape function."""
        return self._mass_within(radius) / self._mass_within(np.inf)

    def slope_on_axis(self) -> ComplexArray:
        """The limit of φ(ρ) / ρ, for each shape function."""
        slopes = np.zeros(self._count)
        slopes[: ORDER + 1] = legendre.legval(-1, legendre.legder(_SHAPES)) * 2 / self._edges[1]
        return slopes[1:-1] * self._scale

    def at(self, rho: RealArray) -> ComplexArray:
        """φ(ρ), as (radii, shape functions)."""
        element = np.clip(np.searchsorted(self._edges, rho) - 1, 0, len(self._edges) - 2)
        local = 2 * (rho - self._edges[element]) / np.diff(self._edges)[element] - 1
        values = np.zeros((len(rho), self._count))
        nodes = ORDER * element[:, None] + np.arange(ORDER + 1)
        np.put_along_axis(values, nodes, legendre.legvander(local, ORDER) @ _SHAPES, axis=1)
        return values[:, 1:-1] * self._scale

    def over(self, edges: RealArray) -> ComplexArray:
        """∫ φ ρ dρ between each pair of rising edges, as (intervals, shape functions)."""
        cuts = np.union1d(edges, np.clip(self._edges, edges[0], edges[-1]))
        half = np.diff(cuts)[:, None] / 2
        rho = cuts[:-1, None] + half * (_GAUSS_POINTS + 1)
        terms = self.at(rho.ravel()) * (rho * half * _GAUSS_WEIGHTS).reshape(-1, 1)
        return np.add.reduceat(terms, len(_GAUSS_POINTS) * np.searchsorted(cuts, edges[:-1]))

    def modes(self, formations: ComplexArray, mud: complex) -> list[Modes]:
        """The modes of each layer, from the wavenumbers outside the borehole and the one inside it.

        Their shapes depend only on the step in k² at the wall: with no borehole, all layers share them.
        """
        steps, which = np.unique((mud**2 - formations**2) * self.mud_share.any(), return_inverse=True)
        solutions = parallel_map(self.solve, [step * self.mud_share for step in steps])
        return [
            Modes(solutions[index][1], outgoing_root(k**2 + solutions[index][0]))
            for k, index in zip(formations, which, strict=True)
        ]

    def solve(self, squares: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """k_z² and the shapes of the modes, from the k² that each shape function sees."""
        values, shapes = np.linalg.eig(np.diag(squares) - self._stiffness)
        shapes /= np.sqrt((shapes * shapes).sum(axis=0))
        # Rounding mixes modes of nearly equal k_z; one Newton-Schulz step makes them orthogonal again.
        return values, 1.5 * shapes - 0.5 * shapes @ (shapes.T @ shapes)

    def _mass_within(self, radius: float) -> ComplexArray:
        mass = np.zeros(self._count, complex)
        np.add.at(mass, self._nodes, self._masses * (self._starts < radius))
        return mass[1:-1]


def outgoing_root(squares: ComplexArray) -> ComplexArray:
    """The root that travels or decays away from its source, even if rounding has tipped it over an axis."""
    roots = np.sqrt(squares)
    return np.where(roots.real + roots.imag < 0, -roots, roots)
