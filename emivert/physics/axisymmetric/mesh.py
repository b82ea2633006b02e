"""The choice of radial elements and of the outer boundary.

An element may be as long as the least of these allows, each of which relaxes with distance from its cause:
a few samples of the region, a coil's distance from the region, and a wavelength or a few skin depths.
"""

import math
from dataclasses import dataclass

import numpy as np

from emivert.model.grid import Grid
from emivert.numerics.arrays import RealArray
from emivert.physics.axisymmetric.layering import Layering

ORDER = 6
"""The degree of the polynomials, and so the number of modes that an element adds."""

_SAMPLES = 6.0
"""Samples of the region in one element."""
_GAPS = 0.25
"""The length of an element at a coil, as a share of the coil's distance from the region."""
_RADIANS = 3.5
"""|k| times the length of an element, where a wave has to be followed."""
_NEPERS = 9.0
"""How far a wave is followed from where it starts."""
_GROWTH = 1.2
"""How fast the allowed length grows with distance. Each element is then e^1.2 times the last."""
_REACH = 40.0
"""The outer boundary, in longest paths from a coil to a cell. A static field errs by the inverse cube."""
_STRETCH = np.exp(0.2j * np.pi)
"""The direction of ρ in the complex plane beyond everything of interest, where waves die away."""
_SLIVER = 0.15
"""The shortest element that is worth an edge of its own, as a share of the allowed length."""
_MOST_ELEMENTS = 10_000
"""Far more than can be solved: a scene that needs them is measured quickly, and refused."""
_PROBES = np.outer([-1, 1], np.append(0, np.geomspace(1e-8, 1, 100))).ravel()
"""Where the allowed length is sampled: ever more sparsely to either side of each cause."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """The elements' edges in metres: `edges` on the real axis, then lengths `beyond` the last of those."""

    edges: RealArray
    beyond: RealArray

    @property
    def modes(self) -> int:
        return ORDER * (len(self.edges) + len(self.beyond) - 1) - 1

    @property
    def path(self) -> RealArray:
        """All the edges, as complex radii."""
        return np.append(self.edges, self.edges[-1] + _STRETCH * self.beyond)


def choose_mesh(layering: Layering, grid: Grid, coils: RealArray) -> Mesh:
    """The mesh for a grid of samples, and for coils given as rows of (radius, z)."""
    rule = _Rule(layering, grid, np.unique(coils[:, 0]))
    last = rule.causes[-1]
    fixed = rule.fixed_edges()
    edges = np.concatenate([[0.0], *map(rule.divide, fixed[:-1], fixed[1:])])
    longest = np.hypot(last, np.abs(coils[:, 1:] - grid.edges[1][[0, -1]]).max())
    return Mesh(edges, rule.divide(last, last + _REACH * longest) - last)


class _Rule:
    def __init__(self, layering: Layering, grid: Grid, radii: RealArray) -> None:
        self._layering = layering
        self._spacing = grid.spacing
        self._region = grid.edges[0][[0, -1]]
        self._radii = radii
        self.causes = np.unique([layering.wall or radii[0], *self._region, *radii])
        """The rising radii at which waves start."""

    def fixed_edges(self) -> list[float]:
        """The axis, the wall, and those of the region's sides and the coils that would leave no sliver."""
        edges = np.unique([0.0, self._layering.wall, self.causes[-1]])
        wanted = np.append(self._region, self._radii)
        for rho, length in zip(wanted, self.allowed_length(wanted), strict=True):
            if np.abs(edges - rho).min() > _SLIVER * length:
                edges = np.append(edges, rho)
        return sorted(edges)

    def divide(self, start: float, end: float) -> RealArray:
        """The edges after `start`, up to `end`, spaced in proportion to the allowed length."""
        causes = np.append([start, end], self.causes[(self.causes > start) & (self.causes < end)])
        probes = np.unique(np.clip(causes[:, None] + (end - start) * _PROBES, start, end))
        count = np.append(0, np.cumsum(np.diff(probes) / self.allowed_length((probes[1:] + probes[:-1]) / 2)))
        elements = min(math.ceil(count[-1]), _MOST_ELEMENTS)
        return np.interp(np.linspace(0, count[-1], elements + 1)[1:], count, probes)

    def allowed_length(self, rho: RealArray) -> RealArray:
        length = _SAMPLES * self._spacing[0] + _GROWTH * self._off_region(rho)
        for radius in _neighbours(self._radii, rho):
            at_coil = _GAPS * np.maximum(self._off_region(radius), min(self._spacing))
            length = np.minimum(length, at_coil + _GROWTH * np.abs(rho - radius))

        distance = np.abs(_neighbours(self.causes, rho) - rho).min(axis=0)
        in_hole = rho[:, None] < self._layering.wall
        k = np.where(in_hole, self._layering.mud, np.unique(self._layering.wavenumbers))
        decay = np.where(rho[:, None] > self.causes[-1], k * _STRETCH, k).imag
        excess = np.maximum(distance[:, None] - _NEPERS / np.maximum(decay, 1e-30), 0)
        return np.minimum(length, (_RADIANS / np.abs(k) + _GROWTH * excess).min(axis=1))

    def _off_region(self, rho: RealArray) -> RealArray:
        return np.abs(rho - np.clip(rho, *self._region))


def _neighbours(rising: RealArray, rho: RealArray) -> RealArray:
    """The entries just below and just above each radius, as (2, radii)."""
    above = np.searchsorted(rising, rho)
    return rising.take([above - 1, above], mode="clip")
