"""The field of a sonde's coils in the rows of a formation, as a sum over radial modes f(ρ).

Within a row each mode is a wave that falls from the row's top, one that rises from its bottom, and the direct
wave of each coil in that row. A coil of unit moment and radius a launches

    c (i / 2k_z) exp(i k_z |z - z_coil|),      c = 2 f(a) / a,      ∫ f² ρ dρ = 1,

and picks up c times the wave that reaches it. In air, the sum over modes is 1 / L³ at a distance L.
"""

from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from emivert.model.sonde import Coil
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.physics.axisymmetric.stack import travel

Span = tuple[IndexArray, IndexArray]
"""For each logged depth, the rows of the sonde's highest coil and of its lowest."""

_NEARLY_EQUAL = 1e-2
"""The difference of two phases below which a series is more exact than their difference quotient."""


@dataclass(frozen=True, eq=False)
class Path:
    """Modes that cross a stretch of a row: their k_z, its length, and exp(i k_z length).

    An infinite stretch, which nothing crosses, is given no length.
    """

    wavenumbers: ComplexArray
    length: RealArray
    crossing: ComplexArray

    @classmethod
    def over(cls, wavenumbers: ComplexArray, length: RealArray) -> Self:
        return cls(
            wavenumbers, np.where(np.isfinite(length), length, 0)[..., None], travel(wavenumbers, length)
        )

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*(values[index] for values in (self.wavenumbers, self.length, self.crossing)))

    def along(self, other: Self) -> ComplexArray:
        """∫ exp(i k_z z) exp(i k_z' z) dz: two waves that start from the same end."""
        return (self.crossing * other.crossing - 1) / (1j * (self.wavenumbers + other.wavenumbers))

    def against(self, other: Self) -> ComplexArray:
        """∫ exp(i k_z z) exp(i k_z' (length - z)) dz: two waves that start from opposite ends."""
        if other is self:
            return self.length * self.crossing
        step = 1j * (self.wavenumbers - other.wavenumbers)
        phase = step * self.length
        series = (self.crossing + other.crossing) * (self.length / 2) * (1 - phase**2 / 12)
        is_apart = (np.abs(phase) > _NEARLY_EQUAL) & (step != 0)
        return np.divide(self.crossing - other.crossing, step, out=series, where=is_apart)


@dataclass(frozen=True, eq=False)
class Placed:
    """One coil at each of a batch of logged depths. Arrays are (depths,) or (depths, modes)."""

    depth: RealArray
    row: IndexArray
    pickup: ComplexArray
    """c times the coil's turns."""
    upwards: Path
    """From the coil to the top of its row."""
    downwards: Path

    @classmethod
    def of(cls, coil: Coil, radius: float, logged: RealArray, formation: "Formation") -> Self:
        depth = logged + coil.at
        row = np.searchsorted(formation.edges, depth) - 1
        return cls(
            depth, row, coil.turns * formation.coupling(radius, row), *cls.paths(depth, row, formation)
        )

    @staticmethod
    def paths(depth: RealArray, row: IndexArray, formation: "Formation") -> tuple[Path, Path]:
        """From each depth up to the top of its row, and down to the bottom."""
        wavenumbers, edges = formation.rows.wavenumbers[row], formation.edges
        return Path.over(wavenumbers, depth - edges[row]), Path.over(wavenumbers, edges[row + 1] - depth)

    @property
    def direct(self) -> ComplexArray:
        """The amplitudes that it launches."""
        return self.pickup * (0.5j / self.upwards.wavenumbers)


@dataclass(frozen=True, eq=False)
class Waves:
    """All but the direct waves of some coils, as (rows, depths, modes), from each depth's `first` row on."""

    first: IndexArray
    falling: ComplexArray
    """At the top of each row."""
    rising: ComplexArray
    """At the bottom of each row."""

    def in_row(self, row: IndexArray) -> tuple[ComplexArray, ComplexArray]:
        """The falling and the rising amplitudes in one row for each depth."""
        index = row - self.first, np.arange(len(row))
        return self.falling[index], self.rising[index]


class Formation(Protocol):
    """The rows of one medium at one frequency."""

    edges: RealArray
    """The depths between rows, from -∞ to ∞."""
    rows: Path
    """Across each row, as (rows, modes)."""

    def coupling(self, radius: float, row: IndexArray) -> ComplexArray:
        """c of each mode of these rows."""

    def waves(self, coils: list[Placed], span: Span, margin: int) -> Waves:
        """The response to the coils in the `span` that holds them, with what `integrals` needs beyond it."""

    def integrals(
        self, other: Self, own: Waves, others: Waves, margin: int
    ) -> tuple[IndexArray, ComplexArray]:
        """∫∫ ρ dρ dz of these waves times those in the other formation, `margin` rows to either side too.

        Returns each depth's first row, and (depths, zones, rows). Rows beyond the grid hold nothing of use.
        """

    def pair(self, own: Path, others: Path) -> tuple[Path, Path]:
        """Two paths, shaped so that an operation on both covers each pair of modes that overlap in ρ."""

    def across(
        self, other: Self, row: IndexArray, own: ComplexArray, terms: list[tuple[ComplexArray, ComplexArray]]
    ) -> ComplexArray:
        """Σ own_m · integral_mn · amplitude_n · ∫ f_m f_n ρ dρ, as (depths, zones).

        Each term is an integral in z over pairs of modes, and the amplitudes of the other formation's modes.
        """
