"""Points: a list of coordinates, a regular set, a file, or offsets from each source."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from emivert.model import points
from emivert.model.survey import Loop
from emivert.numerics.arrays import RealArray
from emivert.physics.protocol import Geometry
from emivert.spec.section import Faults, Section, one_of
from emivert.spec.series import ANGLE, LENGTHS, Lengths, Range, Series, expand
from emivert.spec.values import (
    POINT,
    Axis,
    Count,
    File,
    Point,
    Size,
    either,
    integer,
    is_mapping,
    listed,
    section,
)

Vectors = tuple[tuple[float, ...], ...]


def _is_nested(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(x, list) for x in value)


class Circle(Section):
    radius: Size
    count: Count
    start: Annotated[float, ANGLE] = 0.0
    center: Point | None = None

    def points(self, axes: tuple[str, ...]) -> RealArray:
        """In the plane of the first two axes."""
        ring = np.pad(points.circle(self.radius, self.count, self.start), [(0, 0), (0, len(axes) - 2)])
        return ring + np.array(self.center or 0)


class Line(Section):
    first: Annotated[Point, Field(alias="from")]
    last: Annotated[Point, Field(alias="to")]
    count: Count

    def faults(self) -> Faults:
        if (self.count == 1) != (self.first == self.last):
            yield "count", "must be 1 if from and to are equal, and at least 2 if not: both ends are included"

    def points(self, axes: tuple[str, ...]) -> RealArray:
        return np.linspace(self.first, self.last, self.count)


class Plane(Section):
    center: Point
    normal: Axis
    size: Size
    count: Annotated[int, integer(1, 1000)]

    def points(self, axes: tuple[str, ...]) -> RealArray:
        return points.square(self.size, self.count, axes.index(self.normal)) + np.array(self.center)


class Sphere(Section):
    radius: Size
    count: Count
    center: Point | None = None

    def points(self, axes: tuple[str, ...]) -> RealArray:
        return points.sphere(self.radius, self.count) + np.array(self.center or 0)


class PointSet(Section):
    circle: Annotated[Circle, section(Circle)] | None = None
    line: Annotated[Line, section(Line)] | None = None
    plane: Annotated[Plane, section(Plane)] | None = None
    sphere: Annotated[Sphere, section(Sphere)] | None = None
    file: File | None = None

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        yield from one_of(given, cls.known_keys())
        for key, flat in ("plane", "line"), ("sphere", "circle"):
            if key in given and geometry and len(geometry.axes) < 3:
                yield key, f"needs three axes; in {geometry.kind} use {flat}"


class Tool(Section):
    """Receiving loops that move with each transmitter."""

    radius: Size
    offsets: Lengths

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        if geometry and Loop.kind not in geometry.sources:
            yield "radius", f"belongs to a logging tool; in {geometry.kind} give points, or offsets alone"


class Offsets(Section):
    """Receivers that move with each source, as in a common-offset survey: distances along x, or vectors."""

    offsets: Annotated[Series | Vectors, either(_is_nested, listed(POINT), LENGTHS)]

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        if geometry is None:
            return
        offsets: Any = given.get("offsets")
        if Loop.kind in geometry.sources:
            yield "radius", "is missing"
        elif _is_one_point(offsets) and offsets[1:] == [0] * (len(geometry.axes) - 1):
            vector = ", ".join(map(str, offsets))
            yield "offsets", f"is ambiguous: write [[{vector}]] for one receiver, or put 0 first for several"

    def vectors(self, axes: tuple[str, ...]) -> RealArray:
        """(receivers, axes) in metres."""
        offsets = expand(self.offsets) if isinstance(self.offsets, Range) else np.array(self.offsets, float)
        return offsets if offsets.ndim == 2 else np.pad(offsets[:, None], [(0, 0), (0, len(axes) - 1)])


PointsForm = Vectors | PointSet


def locate(form: PointsForm, axes: tuple[str, ...]) -> RealArray:
    """(points, axes) in metres. Raises `InputError` if a file is at fault."""
    if not isinstance(form, PointSet):
        return np.array(form, float)
    if regular := form.circle or form.line or form.plane or form.sphere:
        return regular.points(axes)
    from emivert.io.table import read_points

    assert form.file
    return read_points(form.file, axes)


def _is_one_point(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and not any(isinstance(x, list | dict) for x in value)


def _is_moving(value: Any) -> bool:
    keys = set(value) if is_mapping(value) else set()
    return (
        bool(keys & set(Tool.known_keys())) and not keys & set(PointSet.known_keys()) and "count" not in keys
    )


_LIST = either(_is_one_point, POINT.then(lambda point: (point,)), listed(POINT))
_POINTS = either(is_mapping, section(PointSet), _LIST)
Points = Annotated[PointsForm, _POINTS]
_MOVING = either(lambda value: "radius" in value, section(Tool), section(Offsets))
Receivers = Annotated[PointsForm | Tool | Offsets, either(_is_moving, _MOVING, _POINTS)]
