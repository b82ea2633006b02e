"""The `geometry` section: the kind of experiment, its grid and its background."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar

import numpy as np

from emivert.model import units
from emivert.model.errors import Mistake
from emivert.model.grid import Grid
from emivert.numerics.arrays import RealArray
from emivert.physics import registry
from emivert.physics.protocol import Geometry
from emivert.spec.limits import MAX_COUNT
from emivert.spec.materials import BackgroundSection
from emivert.spec.refusal import Refused
from emivert.spec.section import Context, Faults, Section
from emivert.spec.series import Range, Series, expand
from emivert.spec.shapes import Outlines
from emivert.spec.values import (
    COORDINATE,
    Reader,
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


def _edge(value: Any, context: Context) -> float:
    is_open = context.geometry is None or context.geometry.takes_any_edges
    return quantity(units.LENGTH, infinite=is_open).read(value, context)


class Edges(Section):
    edges: Annotated[Series, either(is_mapping, section(Range), listed(Reader(_edge, COORDINATE.schema)))]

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

    kind: Annotated[str, word(registered=registry.GEOMETRIES.keys)]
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
        has_every_axis = len(extents) == len(registry.geometry(self.kind).axes)
        return has_every_axis and (bool(self.cells) or all(isinstance(extent, Edges) for extent in extents))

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
                edges = _adapted(suggested, index, extent, count)
            all_edges.append(edges)
        return Grid(axes, tuple(all_edges))


def _adapted(suggested: Grid, axis: int, extent: tuple[float, float] | None, count: int | None) -> RealArray:
    """The suggested edges, over this extent or in this many cells. Equal cells keep about their size."""
    edges, widths, name = suggested.finite_edges[axis], suggested.widths[axis], suggested.axes[axis]
    if not extent and count in (None, len(widths)):
        return suggested.edges[axis]
    if len(widths) == 1:
        if not extent:
            message = f"cannot cut {name} into {count}, since it has no end; give {name}: {{edges: [...]}}"
            raise Refused(Mistake("geometry.cells", message))
        return np.array(extent)
    if extent and np.allclose(widths, widths[0]):
        return np.linspace(
            *extent, int(np.clip(round((extent[1] - extent[0]) / widths[0]), 1, MAX_COUNT)) + 1
        )
    if count:
        edges = np.interp(np.linspace(0, len(edges) - 1, count + 1), np.arange(len(edges)), edges)
    return np.interp(edges, edges[[0, -1]], extent) if extent else edges
