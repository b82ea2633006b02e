"""What is measured: the sources, and one row for each datum."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np

from emivert.model.sonde import Sonde
from emivert.model.stations import Station
from emivert.numerics.arrays import Array, ComplexArray, IndexArray, RealArray

Vector = tuple[float, ...]
GainsOf = Literal["frequency", "antenna", "station"]
ROLES = ("frequency", "source", "receiver", "component")
"""What tells one row from another, in the order of a complete survey."""


@dataclass(frozen=True)
class PlaneWave:
    """Unit amplitude and zero phase at the origin. Both are unit vectors; in 2-D there is no polarization."""

    kind: ClassVar[str] = "plane_wave"
    direction: Vector
    polarization: Vector | None = None


@dataclass(frozen=True)
class LineSource:
    """A current of 1 A along z or, in TE, a magnetic current of 1 V."""

    kind: ClassVar[str] = "line_source"
    position: Vector


@dataclass(frozen=True)
class Dipole:
    """A current moment of 1 A·m along the unit vector `polarization`."""

    kind: ClassVar[str] = "dipole"
    position: Vector
    polarization: Vector


@dataclass(frozen=True)
class Loop:
    """A current of 1 A along +φ, at `position` = (radius, z)."""

    kind: ClassVar[str] = "loop"
    position: Vector


Source = PlaneWave | LineSource | Dipole | Loop | Sonde


def numbers_of(source: Source) -> list[float]:
    """Those by which two sources of one kind differ."""
    if isinstance(source, Sonde):
        coils = (x for coil in source.transmitters + source.receivers for x in (coil.at, coil.turns))
        return [math.log(source.frequency), source.radius, len(source.transmitters), *coils]
    return [x for vector in vars(source).values() for x in vector or ()]


@dataclass(frozen=True, eq=False)
class Survey:
    """One row a datum, in any order and with any gaps.

    `source` indexes `sources`; `position` is the receiver's, as (rows, axes) in metres. Soundings have no
    `sources`: their rows are at depth 0, and `source` indexes `stations`, or is 0 if none is named. In space,
    `component` is 0, 1 or 2 for x, y or z, and 3 + n along the polarization of source n.
    """

    sources: tuple[Source, ...]
    frequency: RealArray
    source: IndexArray
    position: RealArray
    component: IndexArray
    stations: tuple[Station, ...] = ()

    @classmethod
    def complete(
        cls,
        sources: Sequence[Source],
        receivers: Sequence[RealArray],
        frequencies: Sequence[float],
        components: int = 1,
    ) -> Self:
        """Every frequency, source, receiver of that source, and component; the last varies fastest."""
        position = np.concatenate(receivers, dtype=float).repeat(components, axis=0)
        source = np.repeat(np.arange(len(receivers)), [len(points) * components for points in receivers])
        return cls(
            tuple(sources),
            np.repeat(np.asarray(frequencies, float), len(source)),
            np.tile(source, len(frequencies)),
            np.tile(position, (len(frequencies), 1)),
            np.arange(len(source) * len(frequencies)) % components,
        )

    @classmethod
    def logged(cls, sondes: Sequence[Sonde], depths: Sequence[RealArray]) -> Self:
        """Each sonde in turn, at its own depths."""
        source = np.repeat(np.arange(len(sondes)), [len(own) for own in depths])
        position = np.column_stack([np.zeros(len(source)), np.concatenate(depths)])
        frequency = np.array([sonde.frequency for sonde in sondes])[source]
        return cls(tuple(sondes), frequency, source, position, np.zeros(len(source), int))

    @property
    def sondes(self) -> list[Sonde]:
        """The sources of a log."""
        return [source for source in self.sources if isinstance(source, Sonde)]

    def __len__(self) -> int:
        return len(self.frequency)

    @cached_property
    def frequencies(self) -> RealArray:
        """The distinct frequencies in Hz, in order of first appearance."""
        return self.frequency[np.sort(np.unique(self.frequency, return_index=True)[1])]

    @cached_property
    def frequency_index(self) -> IndexArray:
        """Where each row's frequency is in `frequencies`."""
        order = np.argsort(self.frequencies)
        return order[np.searchsorted(self.frequencies[order], self.frequency)]

    @cached_property
    def sequence(self) -> IndexArray:
        """The rows in an order in which a field changes slowly: a source's receivers, at one frequency.

        Along a line of stations, frequency rises and falls by turns.
        """
        frequency = self.frequency * (-1) ** self.source if self.stations else self.frequency
        return np.lexsort((frequency, self.component, self.source))

    @property
    def middle_frequency(self) -> float:
        """The geometric mean of `frequencies`."""
        return float(np.exp(np.log(self.frequencies).mean()))

    def select(self, rows: Array) -> Self:
        """The rows picked by a mask or by indices. The sources keep their numbers."""
        names = (field.name for field in fields(self))
        return replace(self, **picked({name: getattr(self, name) for name in names}, rows))


@dataclass(frozen=True, eq=False)
class Data:
    """A complex value for each row of a survey under exp(-iωt), and √E|noise|², which is 0 when unknown."""

    survey: Survey
    observed: ComplexArray
    error: RealArray
    rotation: RealArray | None = None
    """Degrees by which the axes of each measured impedance are turned, where a file records it."""
    is_real: Array | None = None
    """Which data were measured without an imaginary part, which is then held as 0."""
    weight: RealArray | None = None
    """1, or less for a datum that a robust fit has set aside."""
    gains: GainsOf | None = None
    """What the data hold an unknown factor for, if anything."""
    direct: ComplexArray | None = None
    """The background's own field, where it was taken from total fields. An unknown gain multiplies it too."""
    is_measured: bool = False
    """Whether they come from a file, and so may be wrong in ways that synthetic data cannot be."""
    tensor: ComplexArray | None = None
    """The impedance tensor that each datum was taken from, as (rows, 2, 2). NaN is missing."""

    @property
    def has_errors(self) -> bool:
        return bool(np.all(self.error > 0))

    @property
    def trust(self) -> RealArray:
        """The `weight` of every datum."""
        return np.ones(len(self.survey)) if self.weight is None else self.weight

    def select(self, rows: Array) -> Self:
        return replace(self, survey=self.survey.select(rows), **picked(vars(self), rows))


def picked(attributes: Mapping[str, Any], rows: Array) -> dict[str, Any]:
    """Those rows of every attribute that is an array."""
    return {name: value[rows] for name, value in attributes.items() if isinstance(value, np.ndarray)}
