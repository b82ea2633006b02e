"""The `geometry` section: the kind of experiment, its grid and its background."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar

import numpy as np

from emivert.model.grid import Grid
from emivert.physics.protocol import Geometry
from emivert.physics.registry import GEOMETRIES
from emivert.spec.limits import MAX_COUNT
from emivert.spec.materials import BackgroundSection
from emivert.spec.section import Faults, Section
from emivert.spec.series import Lengths, expand
from emivert.spec.shapes import Outlines
from emivert.spec.values import (
    COORDINATE,
    either,
    integer,
    is_mapping,
    per_axis,
    section,
    span,
    word,
)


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
    region: Outlines | None = None

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        if geometry is None or geometry.suggest_layout:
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
