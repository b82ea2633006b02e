"""`target` and `noise`, from which data are synthesised; and `prior`, which is painted as a target is."""

from collections.abc import Mapping
from typing import Annotated, Any

from emivert.model import units
from emivert.model.noise import Noise
from emivert.physics.protocol import Geometry
from emivert.spec.section import Faults, Section, one_of
from emivert.spec.shapes import Shapes
from emivert.spec.values import (
    CONDUCTIVITY,
    DATUM,
    File,
    Seed,
    Share,
    integer,
    quantity,
    section,
)


class Jitter(Section):
    permittivity: Annotated[float, quantity(least=0)] | None = None
    conductivity: Annotated[float, CONDUCTIVITY] | None = None
    seed: Seed = 0

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        if not given.keys() - {"seed"}:
            yield "", "needs permittivity or conductivity, the size of the deviation"


class PictureSection(Section):
    shapes: Shapes = ()
    permittivity: File | None = None
    conductivity: File | None = None


class PriorSection(PictureSection):
    file: File | None = None

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        if not given:
            yield "", "needs shapes, an earlier result as file, or arrays"


class TargetSection(PictureSection):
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
