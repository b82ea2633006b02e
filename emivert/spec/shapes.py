"""Shapes, which are painted with a material or else only mark out a region."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from emivert.model import shapes, units
from emivert.model.grid import Grid
from emivert.model.target import Stroke
from emivert.physics.protocol import Geometry
from emivert.spec.materials import MaterialSection
from emivert.spec.section import Context, Faults, Section, one_of, refused
from emivert.spec.values import (
    SIZE,
    Axis,
    Extent,
    Point,
    Reader,
    Size,
    listed,
    per_axis,
    quantity,
    tagged,
    word,
)

Sizes = Annotated[tuple[float, ...], per_axis(SIZE, one_for_all=True)]
_AXES_NEEDED = {"disc": 2, "sphere": 3, "cylinder": 3}


class ShapeSection(MaterialSection):
    shape: str

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        yield from one_of(given, ["conductivity", "resistivity"], required=False)
        if geometry:
            count = len(geometry.axes)
            fitting = [name for name in SHAPES if _AXES_NEEDED.get(name, count) == count]
            if given["shape"].lower() not in fitting:
                yield "shape", f"{geometry.kind} has no {given['shape']}; its shapes are {', '.join(fitting)}"

    def plain(self) -> dict[str, Any]:
        return {"shape": self.shape} | super().plain()

    def on(self, grid: Grid) -> shapes.Shape:
        raise NotImplementedError

    def stroke(self, grid: Grid) -> Stroke:
        return Stroke(self.on(grid), self.properties(), self.relaxations())


class Box(ShapeSection):
    by_axis: ClassVar[str] = "extents"

    shape: Annotated[str, word("box")]
    extents: dict[str, Extent]

    def on(self, grid: Grid) -> shapes.Shape:
        return shapes.Box(tuple(self.extents.get(axis, shapes.UNBOUNDED) for axis in grid.axes))


class Ball(ShapeSection):
    shape: Annotated[str, word("disc", "sphere")]
    center: Point
    radius: Size
    inner_radius: Annotated[float, quantity(units.LENGTH, least=0)] | None = None

    def faults(self) -> Faults:
        if self.inner_radius and self.inner_radius >= self.radius:
            yield "inner_radius", f"must be less than the radius, {units.LENGTH.format(self.radius)}"

    def on(self, grid: Grid) -> shapes.Shape:
        return shapes.Ball(self.center, self.radius, inner_radius=self.inner_radius or 0.0)


class Cylinder(Ball):
    shape: Annotated[str, word("cylinder")]
    length: Size
    axis: Axis = "z"

    def on(self, grid: Grid) -> shapes.Shape:
        axis = grid.axes.index(self.axis)
        return shapes.Ball(self.center, self.radius, axis, self.length, self.inner_radius or 0.0)


class Gaussian(ShapeSection):
    shape: Annotated[str, word("gaussian")]
    center: Point
    width: Sizes

    def on(self, grid: Grid) -> shapes.Shape:
        return shapes.Gaussian(self.center, self.width)


class Paraboloid(ShapeSection):
    shape: Annotated[str, word("paraboloid")]
    center: Point
    radius: Size
    axis: Axis | None = None
    length: Size | None = None

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        yield from super().clashes(given, geometry)
        if "length" in given and "axis" not in given:
            yield "length", "needs the axis that it is measured along"
        if "axis" in given and geometry and len(geometry.axes) == 1:
            yield "axis", f"has no meaning in {geometry.kind}, which has only one"

    def on(self, grid: Grid) -> shapes.Shape:
        axis = grid.axes.index(self.axis) if self.axis else None
        return shapes.Paraboloid(self.center, self.radius, axis, self.length or math.inf)


class Checkerboard(ShapeSection):
    shape: Annotated[str, word("checkerboard")]
    size: Sizes

    def on(self, grid: Grid) -> shapes.Shape:
        return shapes.Checkerboard(tuple(float(edges[0]) for edges in grid.finite_edges), self.size)


SHAPES: dict[str, type[Section]] = {
    "box": Box,
    "disc": Ball,
    "sphere": Ball,
    "cylinder": Cylinder,
    "gaussian": Gaussian,
    "paraboloid": Paraboloid,
    "checkerboard": Checkerboard,
}


_SHAPE = tagged("shape", SHAPES)


def _painted(value: Any, context: Context) -> ShapeSection:
    shape = _SHAPE.read(value, context)
    if not shape.properties() and shape.debye is None:
        raise ValueError("needs a material: permittivity, conductivity or resistivity")
    return shape


def _outline(value: Any, context: Context) -> ShapeSection:
    shape = _SHAPE.read(value, context)
    if given := [key for key in MaterialSection.known_keys() if getattr(shape, key) is not None]:
        raise refused((key, "a region has no material; put what is known under `prior`") for key in given)
    return shape


Shapes = Annotated[tuple[ShapeSection, ...], listed(Reader(_painted, _SHAPE.schema), least=0)]
Outlines = Annotated[tuple[ShapeSection, ...], listed(Reader(_outline, _SHAPE.schema))]
