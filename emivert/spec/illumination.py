"""The entries of `illumination`, each of which gives some sources."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from emivert.model import points
from emivert.model.sonde import Sonde
from emivert.model.survey import Dipole, LineSource, Loop, PlaneWave, Source, Vector
from emivert.physics.protocol import Geometry
from emivert.spec.entry import Entry
from emivert.spec.points import Points, Receivers, locate
from emivert.spec.section import Faults, Section, one_of
from emivert.spec.series import Angles, Lengths, expand
from emivert.spec.sondes import SondeSection
from emivert.spec.values import Count, Size, listed, per_axis, quantity, tagged, word


def _nonzero(vector: Vector) -> Vector:
    if not any(vector):
        raise ValueError("must not be all zeros")
    return vector


def _unit(vector: Vector) -> Vector:
    return tuple(component / math.hypot(*vector) for component in vector)


Direction = Annotated[Vector, per_axis(quantity()).then(_nonzero)]


class Transmitters(Entry):
    """Sources that work at every frequency of the spec, and may have receivers of their own."""

    receivers: Receivers | None = None


class PlaneWaves(Transmitters):
    kind: Annotated[str, word(PlaneWave.kind)]
    angles: Angles | None = None
    count: Count | None = None
    direction: Direction | None = None
    polarization: Direction | None = None

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        yield from super().clashes(given, geometry)
        if geometry is None or PlaneWave.kind not in geometry.sources:
            return
        if len(geometry.axes) == 2:
            yield from one_of(given, ["angles", "count"])
            for key in given.keys() & {"direction", "polarization"}:
                yield key, f"belongs to 3-D waves; in {geometry.kind} give angles or count"
        else:
            for key in given.keys() & {"angles", "count"}:
                yield key, f"belongs to 2-D waves; in {geometry.kind} list an entry for each direction"
            yield from ((key, "is missing") for key in ("direction", "polarization") if key not in given)

    def faults(self) -> Faults:
        if self.direction and self.polarization and len(self.direction) == len(self.polarization):
            cosine = np.dot(_unit(self.direction), _unit(self.polarization))
            if abs(cosine) > 1e-3:
                angle = math.degrees(math.acos(np.clip(cosine, -1, 1)))
                yield "polarization", f"must be at right angles to direction, but is at {angle:.4g}°"

    def sources(self, axes: tuple[str, ...]) -> list[Source]:
        if self.direction and self.polarization:
            along, field = np.array(_unit(self.direction)), np.array(self.polarization)
            # What `faults` lets pass along the direction is the rounding of typed digits.
            return [PlaneWave(_unit(self.direction), _unit((field - along * (along @ field)).tolist()))]
        directions = (
            points.directions(expand(self.angles)) if self.angles else points.circle(1, self.count or 0)
        )
        return [PlaneWave(tuple(direction)) for direction in directions.tolist()]


class LineSources(Transmitters):
    kind: Annotated[str, word(LineSource.kind)]
    at: Points

    def sources(self, axes: tuple[str, ...]) -> list[Source]:
        return [LineSource(tuple(point)) for point in locate(self.at, axes).tolist()]


class Dipoles(Transmitters):
    kind: Annotated[str, word(Dipole.kind)]
    at: Points
    polarization: Direction

    def sources(self, axes: tuple[str, ...]) -> list[Source]:
        return [Dipole(tuple(point), _unit(self.polarization)) for point in locate(self.at, axes).tolist()]


class Loops(Transmitters):
    kind: Annotated[str, word(Loop.kind)]
    radius: Size
    z: Lengths

    def sources(self, axes: tuple[str, ...]) -> list[Source]:
        return [Loop((self.radius, z)) for z in expand(self.z).tolist()]


ENTRIES: dict[str, type[Section]] = {
    PlaneWave.kind: PlaneWaves,
    LineSource.kind: LineSources,
    Dipole.kind: Dipoles,
    Loop.kind: Loops,
    Sonde.kind: SondeSection,
}
Illumination = Annotated[tuple[Transmitters | SondeSection, ...], listed(tagged("kind", ENTRIES))]
