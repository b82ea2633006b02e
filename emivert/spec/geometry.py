"""The `geometry` section: the kind of experiment, its grid and its background."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar

import numpy as np

from emivert.model import units
from emivert.model.grid import Grid
from emivert.model.medium import Background, Bed, Borehole, Material
from emivert.physics.protocol import Geometry
from emivert.physics.registry import GEOMETRIES
from emivert.spec.limits import MAX_COUNT
from emivert.spec.section import Faults, Section, one_of
from emivert.spec.series import Lengths, expand
from emivert.spec.values import (
    CONDUCTIVITY,
    COORDINATE,
    PERMITTIVITY,
    Extent,
    Size,
    either,
    integer,
    is_mapping,
    listed,
    per_axis,
    quantity,
    section,
    span,
    word,
)


class MaterialSection(Section):
    permittivity: Annotated[float, PERMITTIVITY] | None = None
    conductivity: Annotated[float, CONDUCTIVITY] | None = None
    resistivity: Annotated[float, quantity(units.RESISTIVITY, above=0)] | None = None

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

    def material(self) -> Material:
        """What is left out is as in vacuum."""
        return Material(**self.properties())


class BedSection(MaterialSection):
    z: Extent


class BoreholeSection(MaterialSection):
    radius: Size


class BackgroundSection(MaterialSection):
    beds: Annotated[tuple[BedSection, ...], listed(section(BedSection), least=0)] | None = None
    borehole: Annotated[BoreholeSection, section(BoreholeSection)] | None = None

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        yield from one_of(given, ["conductivity", "resistivity"], required=False)
        for key in ("beds", "borehole") if geometry and not geometry.has_beds else ():
            if geometry and key in given:
                yield key, f"the background of {geometry.kind} is one material"

    def background(self) -> Background:
        beds = tuple(Bed(bed.z, bed.material()) for bed in self.beds or ())
        hole = Borehole(self.borehole.radius, self.borehole.material()) if self.borehole else None
        return Background(self.material(), beds, hole)


class Edges(Section):
    edges: Lengths

    def faults(self) -> Faults:
        edges = expand(self.edges)
        if len(edges) < 2:
            yield "edges", "needs at least two values"
        for low, high in pairwise(edges):
            if high <= low:
                yield "edges", f"must rise, but {high:g} follows {low:g}"
                return


class GeometrySection(Section):
    by_axis: ClassVar[str] = "extents"

    kind: Annotated[str, word(registered=GEOMETRIES.keys)]
    extents: dict[
        str, Annotated[tuple[float, float] | Edges, either(is_mapping, section(Edges), span(COORDINATE))]
    ]
    cells: Annotated[tuple[int, ...], per_axis(integer(1, MAX_COUNT), one_for_all=True)] | None = None
    subcells: Annotated[int, integer(1, 100)] = 1
    background: Annotated[BackgroundSection, section(BackgroundSection)] | None = None

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        if geometry is None or geometry.choose_grid:
            return
        for axis in geometry.axes:
            if axis not in given:
                yield axis, f"is missing; {geometry.kind} needs [min, max] for {', '.join(geometry.axes)}"
            elif is_mapping(given[axis]):
                yield axis, f"must be [min, max], since {geometry.kind} needs equal cells"
        if "cells" not in given:
            yield "cells", f"is missing; give the number of cells along [{', '.join(geometry.axes)}]"

    def faults(self) -> Faults:
        for (axis, extent), count in zip(self.extents.items(), self.cells or (), strict=False):
            if isinstance(extent, Edges):
                if (cells := len(expand(extent.edges)) - 1) != count:
                    yield "cells", f"says {count}, but the edges of {axis} make {cells}; leave it out"
            elif extent[1] - extent[0] < 1e-9 * count * max(map(abs, extent)):
                yield axis, "the cells are too small for their distance from the origin"

    @property
    def gives_grid(self) -> bool:
        """Whether nothing of the grid is left to be chosen."""
        extents = self.extents.values()
        return bool(extents) and (bool(self.cells) or all(isinstance(extent, Edges) for extent in extents))

    def grid(self, axes: tuple[str, ...], suggested: Grid | None = None) -> Grid:
        """What is left out comes from the suggested grid, whose grading is then kept."""
        all_edges = []
        for index, axis in enumerate(axes):
            extent, count = self.extents.get(axis), self.cells[index] if self.cells else None
            if isinstance(extent, Edges):
                edges = expand(extent.edges)
            elif extent and count:
                edges = np.linspace(*extent, count + 1)
            else:
                assert suggested
                edges = suggested.edges[index]
                if count:
                    edges = np.interp(np.linspace(0, len(edges) - 1, count + 1), np.arange(len(edges)), edges)
                if extent:
                    edges = np.interp(edges, edges[[0, -1]], extent)
            all_edges.append(edges)
        return Grid(axes, tuple(all_edges))
