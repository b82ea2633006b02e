"""What space is filled with: materials, the known background, and a medium on a grid."""

import math
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np

from emivert.model.constants import EPSILON_0, SPEED_OF_LIGHT
from emivert.model.grid import Grid
from emivert.numerics.arrays import ComplexArray, RealArray

PROPERTIES = ("permittivity", "conductivity")

Frequency = TypeVar("Frequency", float, RealArray)


def loss_scale(frequency: Frequency) -> Frequency:
    """1 / (ω ε₀), which turns conductivity into the imaginary part of ε̃ = ε + iσ / (ω ε₀)."""
    return 1 / (2 * math.pi * EPSILON_0 * frequency)


@dataclass(frozen=True)
class Material:
    """Relative permittivity, and conductivity in S/m."""

    permittivity: float = 1.0
    conductivity: float = 0.0

    def complex_permittivity(self, frequency: float) -> complex:
        return complex(self.permittivity, self.conductivity * loss_scale(frequency))

    def wavenumber(self, frequency: float) -> complex:
        """k = (ω / c) √ε̃ in rad/m, with Im k ≥ 0."""
        return 2 * math.pi * frequency / SPEED_OF_LIGHT * self.complex_permittivity(frequency) ** 0.5


@dataclass(frozen=True, eq=False)
class Medium:
    """Relative permittivity, and conductivity in S/m, in each cell of a grid."""

    permittivity: RealArray
    conductivity: RealArray

    @classmethod
    def uniform(cls, material: Material, grid: Grid) -> Self:
        return cls(*(np.full(grid.shape, float(getattr(material, name))) for name in PROPERTIES))

    @classmethod
    def unstack(cls, properties: RealArray, grid: Grid) -> Self:
        """The medium of a (2, cells) array."""
        return cls(*properties.reshape(2, *grid.shape))

    def stack(self) -> RealArray:
        """Both properties as a new (2, cells) array, in the order of `PROPERTIES`."""
        return np.stack([self.permittivity.ravel(), self.conductivity.ravel()])

    def complex_permittivity(self, frequency: float) -> ComplexArray:
        """ε̃ = ε + iσ / (ω ε₀), one value a cell, flattened."""
        return (self.permittivity + 1j * loss_scale(frequency) * self.conductivity).ravel()


@dataclass(frozen=True)
class Bed:
    """A horizontal layer between two heights in metres, which may be infinite."""

    z: tuple[float, float]
    material: Material


@dataclass(frozen=True)
class Borehole:
    """A cylinder about the z axis that cuts through every bed."""

    radius: float
    material: Material


@dataclass(frozen=True)
class Background:
    """The known medium around and behind the target. Beds and borehole need the axes rho and z."""

    material: Material = Material()
    beds: tuple[Bed, ...] = ()
    borehole: Borehole | None = None

    def on(self, grid: Grid) -> Medium:
        """The average over each cell of a grid that lies outside the borehole."""
        medium = Medium.uniform(self.material, grid)
        for bed in self.beds:
            z = grid.edges[-1]
            share = np.diff(np.clip(z, *bed.z)) / np.diff(z)
            for name in PROPERTIES:
                values = getattr(medium, name)
                values += share * (getattr(bed.material, name) - getattr(self.material, name))
        return medium
