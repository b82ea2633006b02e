"""The `data` section: the files of measurements, and how to take them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, get_args

from emivert.io.formats import ENGINEERS, OURS, format_names
from emivert.model import units
from emivert.model.survey import ROLES, GainsOf
from emivert.physics.protocol import Geometry
from emivert.spec.limits import MAX_COUNT
from emivert.spec.section import Context, Faults, Section
from emivert.spec.series import ANGLE
from emivert.spec.shapes import Shapes
from emivert.spec.values import (
    DATUM,
    PATH,
    Extent,
    Reader,
    Share,
    Text,
    either,
    integer,
    is_mapping,
    listed,
    quantity,
    section,
    span,
    word,
)

_CONVENTIONS = word(OURS, ENGINEERS)


def _convention(value: Any, context: Context) -> str:
    """Engineers write j, and may leave out the plus."""
    typed = str(value).replace(" ", "").replace("j", "i").replace("ω", "w").replace("−", "-")
    return _CONVENTIONS.read(typed.replace("(i", "(+i"), context)


def _unit(value: Any, context: Context) -> str:
    """A unit of the geometry's data. A conductivity may be given as a resistivity."""
    if context.geometry:
        dimension = units.dimension_of(context.geometry.units)
        if not (dimension is units.CONDUCTIVITY and units.RESISTIVITY.find(str(value))):
            dimension.factor(str(value))
    return str(value)


def _channel(value: Any, context: Context) -> str:
    """`ey`, or `NAME.ey` for one station of a line."""
    station, point, channel = str(value).rpartition(".")
    return station + point + word("ex", "ey", "hx", "hy").read(channel, context)


Files = Annotated[Path | tuple[Path, ...], either(lambda value: isinstance(value, list), listed(PATH), PATH)]
_AXIS = either(lambda value: isinstance(value, int), integer(0, 10**9), word(*ROLES))
_FOR_ANY_FORMAT = (
    "file",
    "format",
    "band",
    "error_floor",
    "noise_floor",
    "units",
    "time_convention",
    "gains",
)
_OF_ANTENNAS = ("quantity", "reference", "calibration", "skip_neighbours")
"""For any format, in a geometry that can model the field without a target."""


class KnownObject(Section):
    file: Files
    shapes: Shapes

    def faults(self) -> Faults:
        if not self.shapes:
            yield "shapes", "must describe the known object"


_CALIBRATION = either(is_mapping, section(KnownObject), word("reference", "none"))


class DataSection(Section):
    file: Files
    format: Annotated[str, word(registered=format_names)] | None = None
    band: Annotated[tuple[float, float], span(quantity(units.FREQUENCY, least=0, infinite=True))] | None = (
        None
    )
    error_floor: Share | None = None
    noise_floor: Annotated[float, DATUM] | None = None
    units: Annotated[str, Reader(_unit, lambda: {"type": "string"})] | None = None
    time_convention: Annotated[str, Reader(_convention, _CONVENTIONS.schema)] | None = None
    gains: Annotated[GainsOf, word(*get_args(GainsOf))] | None = None
    quantity: Annotated[str, word("scattered", "total")] | None = None
    reference: Files | None = None
    calibration: Annotated[KnownObject | str, _CALIBRATION] | None = None
    skip_neighbours: Annotated[int, integer(0, MAX_COUNT)] | None = None
    variable: Text | None = None
    reference_variable: Text | None = None
    axes: Annotated[tuple[str | int, ...], listed(_AXIS)] | None = None
    mode: Annotated[str, word("det", "xy", "yx", "average")] | None = None
    rotation: Annotated[float, ANGLE] | None = None
    flip: Annotated[tuple[str, ...], listed(Reader(_channel, lambda: {"type": "string"}))] | None = None
    interval: Extent | None = None

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        if geometry and "gains" in given and str(given["gains"]).lower() not in geometry.gains:
            yield "gains", f"{geometry.kind} takes {' or '.join(geometry.gains) or 'no unknown gains'}"
        for key in (*_OF_ANTENNAS, "reference_variable"):
            if geometry and not geometry.direct_field and key in given:
                yield key, f"has no meaning in {geometry.kind}, whose datum is the {geometry.datum}"

    def faults(self) -> Faults:
        if self.has_reference and self.quantity == "scattered":
            yield "quantity", "a file with a reference holds total fields; remove one of the two keys"
        if self.calibration == "reference" and not self.has_reference:
            yield "calibration", "needs data.reference, the same survey without the target; or fit data.gains"

    @property
    def has_reference(self) -> bool:
        return bool(self.reference or self.reference_variable)

    @property
    def options(self) -> dict[str, Any]:
        """The keys that are given."""
        return {key: value for key, value in self if value is not None}

    @property
    def format_keys(self) -> list[str]:
        """Those of them that only some formats act on."""
        return [key for key in self.options if key not in (*_FOR_ANY_FORMAT, *_OF_ANTENNAS)]
