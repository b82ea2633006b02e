"""Beds with a borehole or invaded zones: each row is a layer of the mode matching of `axisymmetric`.

There the coordinate is a height and here it is depth, so its rising waves are those that fall here.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Self

import numpy as np

from emivert.model.medium import Material
from emivert.model.sonde import Sonde
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.numerics.threads import parallel_map
from emivert.physics.axisymmetric.elements import Elements, Modes, outgoing_root
from emivert.physics.axisymmetric.mesh import Mesh
from emivert.physics.axisymmetric.stack import Stack
from emivert.physics.well.waves import Path, Placed, Span, Waves

_FIRST = 0.5
"""The longest element at the axis, as a share of the shortest spacing of two coils."""
_GROWTH = 5.0
"""The most by which the radius grows across an element."""
_WATER, _RADIANS = Material(80), 3.5
"""The elements, up to the first beyond the zones, are short enough to follow a wave in water."""
_REACH = 600.0
"""The outer boundary, in longest spacings. In resistive rock 0.6 / this of a reading comes from beyond."""


def choose_mesh(sondes: Sequence[Sonde], radii: RealArray) -> Mesh:
    """Elements that grow with the radius, with an edge at each of `radii`. They suit any medium."""
    first = _FIRST * min(sonde.spacings.min() for sonde in sondes)
    fixed = np.unique([*radii[radii > 0], max(radii.max(), *(2 * sonde.radius for sonde in sondes))])
    longest = _RADIANS / _WATER.wavenumber(max(sonde.frequency for sonde in sondes)).real
    edges = [0.0, min(first, fixed[0])]
    for inner, outer in pairwise([edges[-1], *fixed]):
        for low, high in pairwise([inner, *_graded(inner, outer)]):
            edges += np.linspace(low, high, math.ceil((high - low) / longest) + 1)[1:].tolist()
    reach = _REACH * max(sonde.spacings.max() for sonde in sondes)
    start = min(edges[-1], longest / (_GROWTH - 1))
    return Mesh(np.array(edges), _graded(start, start + reach) - start)


def _graded(inner: float, outer: float) -> RealArray:
    """The edges after `inner`, up to `outer`."""
    return np.geomspace(inner, outer, math.ceil(math.log(outer / inner, _GROWTH)) + 1)[1:]


class RadialModes:
    """Finite elements in ρ for zones that start at `radii`. Inside the first is mud."""

    def __init__(self, sondes: Sequence[Sonde], radii: RealArray) -> None:
        mesh = choose_mesh(sondes, radii)
        self.count = mesh.modes
        self.elements = Elements(mesh, radii[0])
        self.shares = np.diff([self.elements.share_within(radius) for radius in (*radii, np.inf)], axis=0)
        """∫ φ² ρ dρ over each zone, as (zones, shape functions)."""

    def formation(self, edges: RealArray, squares: ComplexArray, mud: complex) -> "Zones":
        """From k² as (zones, rows), and that of the mud."""
        distinct, which = np.unique(squares.T, axis=0, return_inverse=True)
        solutions = parallel_map(self.elements.solve, distinct @ self.shares + mud * self.elements.mud_share)
        modes = [Modes(shapes, outgoing_root(values)) for values, shapes in solutions]
        return Zones(self, edges, [modes[index] for index in which.ravel()])


class Zones:
    """A `Formation`."""

    def __init__(self, radial: RadialModes, edges: RealArray, modes: list[Modes]) -> None:
        self._radial, self.edges, self._modes = radial, edges, modes
        self.rows = Path.over(np.array([own.wavenumbers for own in modes]), np.diff(edges))
        self._stack = Stack(edges, modes)

    def coupling(self, radius: float, row: IndexArray) -> ComplexArray:
        elements = self._radial.elements
        shapes = elements.at(np.array([radius]))[0] / radius if radius else elements.slope_on_axis()
        distinct, which = np.unique(row, return_inverse=True)
        return np.array([2 * shapes @ self._modes[n].shapes for n in distinct])[which]

    def waves(self, coils: list[Placed], span: Span, margin: int) -> Waves:
        """All the logged depths share one run of rows."""
        depths, emitted = len(span[0]), dict[int, ComplexArray]()
        for coil in coils:
            sent = coil.direct * np.array([coil.downwards.crossing, coil.upwards.crossing])
            for row in np.unique(coil.row).tolist():
                emitted[row] = emitted.get(row, 0) + sent * (coil.row == row)[:, None]
        rows = range(max(span[0].min() - margin, 0), min(span[1].max() + margin + 1, len(self._modes)))
        entering: ComplexArray = np.array(
            self._stack.respond({n: (sent[0], sent[1]) for n, sent in emitted.items()}, rows)
        )
        return Waves(np.full(depths, rows.start), entering[:, 0], entering[:, 1])

    def integrals(
        self, other: Self, own: Waves, others: Waves, margin: int
    ) -> tuple[IndexArray, ComplexArray]:
        count, depths, _ = own.falling.shape
        band = np.empty((depths, len(self._radial.shares), count), complex)
        for k, row in enumerate(range(own.first[0], own.first[0] + count)):
            mine, theirs = self.pair(self.rows[row], other.rows[row])
            along, against, overlaps = mine.along(theirs), mine.against(theirs), self._overlaps(other, row)
            # The parts that are even and odd about the row's middle do not mix.
            even = (own.falling[k] + own.rising[k]) @ (overlaps * (along + against))
            odd = (own.falling[k] - own.rising[k]) @ (overlaps * (along - against))
            total = even * (others.falling[k] + others.rising[k]) + odd * (
                others.falling[k] - others.rising[k]
            )
            band[:, :, k] = total.sum(axis=-1).T / 2
        return own.first, band

    def pair(self, own: Path, others: Path) -> tuple[Path, Path]:
        return own[..., None], others[..., None, :]

    def across(
        self, other: Self, row: IndexArray, own: ComplexArray, terms: list[tuple[ComplexArray, ComplexArray]]
    ) -> ComplexArray:
        weights = own[:, :, None] * sum(integral * amplitudes[:, None] for integral, amplitudes in terms)
        total = np.empty((len(row), len(self._radial.shares)), complex)
        for n in np.unique(row).tolist():
            total[row == n] = np.tensordot(weights[row == n], self._overlaps(other, n), ((1, 2), (1, 2)))
        return total

    def _overlaps(self, other: Self, row: int) -> ComplexArray:
        """∫ f_m f_n ρ dρ between this row's modes and the other formation's, as (zones, modes, modes)."""
        return (self._modes[row].shapes.T * self._radial.shares[:, None]) @ other._modes[row].shapes
