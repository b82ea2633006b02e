"""What space is filled with: materials, the known background, and a medium on a grid."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from emivert.model.constants import SPEED_OF_LIGHT
from emivert.model.dispersion import Relaxation, Term, loss_scale, spectrum
from emivert.model.grid import Grid
from emivert.numerics.arrays import ComplexArray, RealArray

PROPERTIES = ("permittivity", "conductivity")


@dataclass(frozen=True)
class Material:
    """Relative permittivity, conductivity in S/m, and the amount of each term that varies with frequency."""

    permittivity: float = 1.0
    conductivity: float = 0.0
    dispersion: tuple[tuple[Term, float], ...] = ()

    @classmethod
    def of(cls, amounts: Mapping[Term, float]) -> Self:
        """What is left out is as in vacuum."""
        dispersion = tuple(pair for pair in amounts.items() if pair[0] not in PROPERTIES)
        return cls(amounts.get("permittivity", 1.0), amounts.get("conductivity", 0.0), dispersion)

    @property
    def amounts(self) -> dict[Term, float]:
        return {"permittivity": self.permittivity, "conductivity": self.conductivity, **dict(self.dispersion)}

    def complex_permittivity(self, frequency: float) -> complex:
        return complex(sum(amount * spectrum(term, frequency) for term, amount in self.amounts.items()))

    def at(self, frequency: float) -> "Material":
        """The material without dispersion that has the same ε̃ at one frequency."""
        permittivity = self.complex_permittivity(frequency)
        return Material(permittivity.real, permittivity.imag / loss_scale(frequency))

    def wavenumber(self, frequency: float) -> complex:
        """k = (ω / c) √ε̃ in rad/m, with Im k ≥ 0."""
        return 2 * math.pi * frequency / SPEED_OF_LIGHT * self.complex_permittivity(frequency) ** 0.5


@dataclass(frozen=True, eq=False)
class Medium:
    """The same in each cell of a grid. The background's terms come first in `dispersion`."""

    permittivity: RealArray
    conductivity: RealArray
    dispersion: Mapping[Term, RealArray] = field(default_factory=dict)

    @classmethod
    def of(cls, amounts: Mapping[Term, RealArray]) -> Self:
        dispersion = {term: values for term, values in amounts.items() if term not in PROPERTIES}
        return cls(amounts["permittivity"], amounts["conductivity"], dispersion)

    @classmethod
    def uniform(cls, material: Material, grid: Grid) -> Self:
        return cls.of({term: np.full(grid.shape, float(amount)) for term, amount in material.amounts.items()})

    @classmethod
    def unstack(cls, properties: RealArray, grid: Grid) -> Self:
        """The medium of a (2, cells) array, with no dispersion."""
        return cls(*properties.reshape(2, *grid.shape))

    @property
    def amounts(self) -> dict[Term, RealArray]:
        return {"permittivity": self.permittivity, "conductivity": self.conductivity, **self.dispersion}

    @property
    def debye_strength(self) -> RealArray | None:
        """That of the first relaxation, if there is one."""
        return next((each for term, each in self.dispersion.items() if isinstance(term, Relaxation)), None)

    @property
    def names(self) -> dict[str, Term]:
        """What files call each term: `debye_strength`, `debye_strength_2`, `table`, `table_2` and so on."""
        names: dict[str, Term] = {name: name for name in PROPERTIES}
        for term in self.dispersion:
            stem = "debye_strength" if isinstance(term, Relaxation) else "table"
            earlier = sum(name.startswith(stem) for name in names)
            names[f"{stem}_{earlier + 1}" if earlier else stem] = term
        return names

    def at(self, frequency: float) -> "Medium":
        """The medium without dispersion that has the same ε̃ at one frequency."""
        if not self.dispersion:
            return self
        permittivity = self.complex_permittivity(frequency).reshape(self.permittivity.shape)
        return Medium(permittivity.real, permittivity.imag / loss_scale(frequency))

    def stack(self) -> RealArray:
        """The `amounts` as a new (terms, cells) array."""
        return np.stack([values.ravel() for values in self.amounts.values()])

    def spectra(self, frequencies: RealArray) -> ComplexArray:
        """What each row of `stack` adds to ε̃, as (terms, frequencies)."""
        return np.array([spectrum(term, frequencies) for term in self.amounts])

    def complex_permittivity(self, frequency: float) -> ComplexArray:
        """ε̃, one value a cell, flattened."""
        return np.ravel(sum(values * spectrum(term, frequency) for term, values in self.amounts.items()))

    def wavenumber(self, frequency: float) -> ComplexArray:
        return Material().wavenumber(frequency) * np.sqrt(self.complex_permittivity(frequency))


@dataclass(frozen=True)
class Bed:
    """A flat layer between two values of the grid's last axis, in metres. Either may be infinite."""

    z: tuple[float, float]
    material: Material


@dataclass(frozen=True)
class Borehole:
    """A cylinder about the z axis that cuts through every bed."""

    radius: float
    material: Material


@dataclass(frozen=True)
class Background:
    """The known medium around and behind the target."""

    material: Material = Material()
    beds: tuple[Bed, ...] = ()
    borehole: Borehole | None = None

    @property
    def materials(self) -> list[Material]:
        """Those outside the borehole."""
        return [self.material, *(bed.material for bed in self.beds)]

    @property
    def interfaces(self) -> list[float]:
        """The heights at which a bed ends, from the lowest up."""
        return sorted({end for bed in self.beds for end in bed.z if math.isfinite(end)})

    def with_material(self, index: int, material: Material) -> Self:
        """The same, with one of `materials` replaced."""
        own, *others = (material if number == index else each for number, each in enumerate(self.materials))
        return replace(self, material=own, beds=tuple(map(Bed, (bed.z for bed in self.beds), others)))

    def materials_in(self, grid: Grid) -> list[Material]:
        """Those that reach into a grid by more than rounding."""
        bottom, top = grid.edges[-1][[0, -1]]
        shares = np.array([np.ptp(np.clip(bed.z, bottom, top)) / (top - bottom) for bed in self.beds])
        pairs = zip(self.materials, [1 - shares.sum(), *shares], strict=True)
        return [material for material, share in pairs if share > 1e-9]

    @property
    def relaxation(self) -> Relaxation | None:
        """The first Debye term, whose strength may be solved for."""
        terms = (term for material in self.materials for term in material.amounts)
        return next((term for term in terms if isinstance(term, Relaxation)), None)

    def at(self, frequency: float) -> "Background":
        """Without dispersion, and with the same ε̃ at one frequency."""
        beds = tuple(Bed(bed.z, bed.material.at(frequency)) for bed in self.beds)
        hole = self.borehole and Borehole(self.borehole.radius, self.borehole.material.at(frequency))
        return Background(self.material.at(frequency), beds, hole)

    def on(self, grid: Grid) -> Medium:
        """The average over each cell of a grid that lies outside the borehole."""
        around = {term: 0.0 for material in self.materials for term in material.amounts}
        around |= self.material.amounts
        amounts = {term: np.full(grid.shape, float(amount)) for term, amount in around.items()}
        for bed in self.beds:
            share = np.diff(np.clip(grid.edges[-1], *bed.z)) / grid.widths[-1]
            for term, values in amounts.items():
                values += share * (bed.material.amounts.get(term, 0.0) - around[term])
        return Medium.of(amounts)
