"""Materials, and the background that is made of them."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

from emivert.model import units
from emivert.model.dispersion import Relaxation, Term
from emivert.model.medium import Background, Bed, Borehole, Material
from emivert.physics.protocol import Geometry
from emivert.spec.section import Faults, Section, one_of
from emivert.spec.values import CONDUCTIVITY, PERMITTIVITY, Extent, File, Size, listed, quantity, section

ReadTable = Callable[[Path], Material]
_ROUNDING = 1e-9
"""Metres by which two lengths that were meant to be equal may differ."""


class DebyeSection(Section):
    strength: Annotated[float, quantity(least=0)]
    time: Annotated[float, quantity(units.TIME, above=0)]


class MaterialSection(Section):
    permittivity: Annotated[float, PERMITTIVITY] | None = None
    conductivity: Annotated[float, CONDUCTIVITY] | None = None
    resistivity: Annotated[float, quantity(units.RESISTIVITY, above=0)] | None = None
    debye: Annotated[tuple[DebyeSection, ...], listed(section(DebyeSection), least=0)] | None = None

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        yield from one_of(given, ["conductivity", "resistivity"], required=False)
        if not given.keys() & MaterialSection.known_keys():
            yield "", "needs a material: permittivity, conductivity or resistivity"

    def properties(self) -> dict[str, float]:
        """Those that are given."""
        conductivity = 1 / self.resistivity if self.resistivity else self.conductivity
        both = {"permittivity": self.permittivity, "conductivity": conductivity}
        return {name: value for name, value in both.items() if value is not None}

    def relaxations(self) -> dict[Relaxation, float] | None:
        """The strength of each, or None if `debye` is left out."""
        if self.debye is None:
            return None
        times = dict.fromkeys(pole.time for pole in self.debye)
        return {Relaxation(t): sum(pole.strength for pole in self.debye if pole.time == t) for t in times}


class GroundSection(MaterialSection):
    """A material of the background, which may be a measured `table`."""

    table: File | None = None

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        if "table" not in given:
            yield from super().clashes(given, geometry)
        elif others := [key for key in MaterialSection.known_keys() if key in given]:
            yield "table", f"gives the whole material, so leave out {' and '.join(others)}"

    def material(self, read_table: ReadTable) -> Material:
        """What is left out is as in vacuum."""
        if self.table:
            return read_table(self.table)
        amounts: dict[Term, float] = dict([*self.properties().items(), *(self.relaxations() or {}).items()])
        return Material.of(amounts)


class BedSection(GroundSection):
    z: Extent


class LayerSection(GroundSection):
    y: Extent


class BoreholeSection(GroundSection):
    radius: Size


class BackgroundSection(GroundSection):
    beds: Annotated[tuple[BedSection, ...], listed(section(BedSection), least=0)] | None = None
    layers: Annotated[tuple[LayerSection, ...], listed(section(LayerSection), least=0)] | None = None
    borehole: Annotated[BoreholeSection, section(BoreholeSection)] | None = None

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        if given.keys() & GroundSection.known_keys():
            yield from super().clashes(given, geometry)
        for key in "beds", "layers", "borehole":
            if geometry and key in given and key not in geometry.background_parts:
                parts = "".join(f", with {part}" for part in geometry.background_parts)
                yield key, f"the background of {geometry.kind} is one material{parts}; it has no {key}"

    def faults(self) -> Faults:
        name, axis = ("layer", "y") if self.layers else ("bed", "z")
        highest, reach = None, -float("inf")
        for index, (low, high) in sorted(enumerate(self._extents()), key=lambda pair: pair[1]):
            if low < reach - _ROUNDING:
                overlap = f"from {axis} = {low:g} m to {min(reach, high):g} m"
                yield (
                    f"{name}s.{index}.{axis}",
                    f"{name} {index} overlaps {name} {highest} {overlap}; {name}s may touch but not overlap",
                )
            if high > reach:
                highest, reach = index, high

    @property
    def gives_material(self) -> bool:
        """Whether it has one besides those of its parts."""
        return any(getattr(self, key) is not None for key in GroundSection.known_keys())

    def background(self, read_table: ReadTable) -> Background:
        materials = (part.material(read_table) for part in self.beds or self.layers or ())
        hole = Borehole(self.borehole.radius, self.borehole.material(read_table)) if self.borehole else None
        return Background(self.material(read_table), tuple(map(Bed, self._extents(), materials)), hole)

    def _extents(self) -> list[tuple[float, float]]:
        return [bed.z for bed in self.beds or ()] + [layer.y for layer in self.layers or ()]
