"""An induction sonde: coaxial coils that move along a well together, and what they read in uniform rock."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from emivert.model.constants import MU_0
from emivert.model.units import LENGTH
from emivert.numerics.arrays import ComplexArray, RealArray


@dataclass(frozen=True)
class Coil:
    """A coil `at` so many metres below the logged depth. Negative turns are wound the other way."""

    at: float
    turns: float = 1.0


@dataclass(frozen=True)
class Recording:
    """How a file holds a sonde's readings, and so how they are drawn and exported. `Data` are raw, in SI."""

    curve: str = ""
    """The mnemonic of R, if it is not NAME_R."""
    unit: str = "S/m"
    depth_unit: str = "m"
    boosted: bool = False
    """Whether R is corrected to read true in a uniform formation."""

    well: str = ""
    identifier: str = ""
    """The well's name, and its UWI or API number, by which other programs match an export to it."""

    def shown(self, depth: float) -> str:
        """From metres."""
        return f"{depth / float(LENGTH.factor(self.depth_unit)):.7g} {self.depth_unit}"


@dataclass(frozen=True)
class Sonde:
    """Its datum is the apparent conductivity R + iX in S/m, summed over every transmitter and receiver:

        σ_a = Σ (N_t N_r / L) σ_pair / Σ (N_t N_r / L),       σ_pair = -4πi L (H - H_air) / (ω μ₀),

    where H is the field of a unit moment at the receiver, a distance L away. R tends to the conductivity of a
    uniform formation as that tends to zero.
    """

    kind: ClassVar[str] = "sonde"
    position: ClassVar[tuple[float, ...]] = (0.0, 0.0)
    """On the axis. Each row of a survey lowers it to its own depth."""
    name: str
    frequency: float
    transmitters: tuple[Coil, ...]
    receivers: tuple[Coil, ...]
    radius: float = 0.0
    """Of every coil, in metres. At zero they are point dipoles."""
    recording: Recording = field(default=Recording(), compare=False)

    @property
    def extent(self) -> tuple[float, float]:
        """Where its highest and its lowest coil are."""
        places = [coil.at for coil in self.transmitters + self.receivers]
        return min(places), max(places)

    @property
    def spacings(self) -> RealArray:
        """L in metres, as (transmitters, receivers)."""
        return np.abs(np.subtract.outer([c.at for c in self.transmitters], [c.at for c in self.receivers]))

    @property
    def turns(self) -> RealArray:
        """N_t N_r, as (transmitters, receivers)."""
        return np.outer([c.turns for c in self.transmitters], [c.turns for c in self.receivers])

    @property
    def constant(self) -> float:
        """Σ N_t N_r / L."""
        return float((self.turns / self.spacings).sum())

    def uniform_reading(self, conductivity: RealArray) -> ComplexArray:
        """σ_a of point dipoles in uniform formations, from H / H_air = (1 - ikL) exp(ikL)."""
        omega_mu = 2 * math.pi * self.frequency * MU_0
        phase = 1j * np.multiply.outer(np.sqrt(1j * omega_mu * conductivity), self.spacings)
        secondary = ((1 - phase) * np.expm1(phase) - phase) / self.spacings**3
        return -2j * (self.turns * secondary).sum(axis=(-2, -1)) / (omega_mu * self.constant)

    @property
    def highest_boosted(self) -> float:
        """The conductivity in S/m beyond which the skin effect makes R fall again."""
        return float(self._rising_branch()[0][-1])

    def unboost(self, conductivity: RealArray) -> RealArray:
        """The R behind a boosted curve. Noise below zero has no skin effect, and is left as it is."""
        return np.where(conductivity > 0, self.uniform_reading(np.abs(conductivity)).real, conductivity)

    def boost(self, reading: RealArray) -> RealArray:
        """The conductivity of the uniform formation in which R is `reading`; NaN if there is none."""
        conductivity, readings = self._rising_branch()
        gain = np.interp(
            np.sqrt(np.maximum(reading, 0)), np.sqrt(readings), conductivity / readings, 1, np.nan
        )
        return gain * reading

    def as_recorded(self, reading: RealArray) -> RealArray:
        """R in S/m, boosted if its curve is."""
        return self.boost(reading) if self.recording.boosted else reading

    def _rising_branch(self) -> tuple[RealArray, RealArray]:
        """Conductivities, and R in each, up to its first peak."""
        at_one_skin_depth = 1 / (math.pi * self.frequency * MU_0 * self.spacings.max() ** 2)
        conductivity = at_one_skin_depth * np.geomspace(1e-12, 1e4, 8000)
        readings = self.uniform_reading(conductivity).real
        count = 1 + int(np.argmin(np.append(np.diff(readings) > 0, False)))
        return conductivity[:count], readings[:count]


def _mirrored(name: str, frequency: float, turns_at: dict[str, float]) -> Sonde:
    """A sonde whose receivers are the mirror image of these transmitters."""
    coils = tuple(Coil(LENGTH.parse(at), turns) for at, turns in turns_at.items())
    return Sonde(name, frequency, coils, tuple(Coil(-coil.at, coil.turns) for coil in coils))


PRESETS = {"6FF40": _mirrored("6FF40", 20e3, {"-20 in": 60.0, "-10 in": -15.0, "50 in": -4.0})}
"""We found no primary source for the 6FF40's coils. docs/geometries/well.md says how they were checked."""
