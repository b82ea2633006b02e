"""The `target` and `noise` sections: what data are synthesised from."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from emivert.model import shapes, units
from emivert.model.grid import Grid
from emivert.model.noise import Noise
from emivert.physics.protocol import Geometry
from emivert.spec.geometry import MaterialSection
from emivert.spec.section import Faults, Section, one_of
from emivert.spec.values import (
    CONDUCTIVITY,
    DATUM,
    SIZE,
    Axis,
    Extent,
    File,
    Point,
    Seed,
    Share,
    Size,
    integer,
    listed,
    per_axis,
    quantity,
    section,
    tagged,
    word,
)

Sizes = Annotated[tuple[float, ...], per_axis(SIZE, one_for_all=True)]
_AXES_NEEDED = {"disc": 2, "sphere": 3, "cylinder": 3}


class ShapeSection(MaterialSection):
    shape: str

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        yield from super().clashes(given, geometry)
        if geometry:
            count = len(geometry.axes)
            fitting = [name for name in SHAPES if _AXES_NEEDED.get(name, count) == count]
            if given["shape"].lower() not in fitting:
                yield "shape", f"{geometry.kind} has no {given['shape']}; its shapes are {', '.join(fitting)}"

    def plain(self) -> dict[str, Any]:
        return {"shape": self.shape} | super().plain()

    def on(self, grid: Grid) -> shapes.Shape:
        raise NotImplementedError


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
        return shapes.Checkerboard(tuple(float(edges[0]) for edges in grid.edges), self.size)


SHAPES: dict[str, type[Section]] = {
    "box": Box,
    "disc": Ball,
    "sphere": Ball,
    "cylinder": Cylinder,
    "gaussian": Gaussian,
    "paraboloid": Paraboloid,
    "checkerboard": Checkerboard,
}


class Jitter(Section):
    permittivity: Annotated[float, quantity(least=0)] | None = None
    conductivity: Annotated[float, CONDUCTIVITY] | None = None
    seed: Seed = 0

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        if not given.keys() - {"seed"}:
            yield "", "needs permittivity or conductivity, the size of the deviation"


class TargetSection(Section):
    shapes: Annotated[tuple[ShapeSection, ...], listed(tagged("shape", SHAPES), least=0)] = ()
    permittivity: File | None = None
    conductivity: File | None = None
    jitter: Annotated[Jitter, section(Jitter)] | None = None
    refine: Annotated[int, integer(1, 100)] = 2


class NoiseSection(Section):
    relative: Share | None = None
    per_datum: Share | None = None
    snr_db: Annotated[float, quantity(units.LEVEL, least=-100, most=400)] | None = None
    absolute: Annotated[float, DATUM] | None = None
    seed: Seed = 0

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        yield from one_of(given, ["relative", "per_datum", "snr_db", "absolute"])

    def noise(self) -> Noise:
        if self.absolute is not None:
            return Noise("absolute", self.absolute, self.seed)
        if self.per_datum is not None:
            return Noise("per_datum", self.per_datum, self.seed)
        level = 10 ** (-self.snr_db / 20) if self.snr_db is not None else self.relative or 0.0
        return Noise("relative", level, self.seed)
