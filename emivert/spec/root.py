"""The spec as a whole."""

import math
from collections.abc import Iterable, Mapping
from functools import reduce
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PrivateAttr

from emivert.model.errors import InputError, Mistake
from emivert.physics import registry
from emivert.physics.protocol import Geometry
from emivert.spec.data import DataSection
from emivert.spec.geometry import GeometrySection
from emivert.spec.illumination import Illumination
from emivert.spec.limits import MAX_SWEEP_POINTS
from emivert.spec.origin import Origin
from emivert.spec.points import Receivers
from emivert.spec.section import Context, Faults, Section, refused, shown
from emivert.spec.series import Frequencies
from emivert.spec.solver import RegularizerSection, SolverSection
from emivert.spec.sondes import SondeSection
from emivert.spec.target import NoiseSection, PriorSection, TargetSection
from emivert.spec.values import File, Flag, Reader, Text, integer, section


def _sweep(value: Any, context: Context) -> dict[str, list[Any]]:
    if not isinstance(value, dict):
        raise ValueError(f"must map dotted keys to lists, as in noise.seed: [0, 1, 2], not {shown(value)}")
    if faults := [key for key, values in value.items() if not (isinstance(values, list) and values)]:
        raise refused(
            (key, "must be a list of values, under a dotted key such as noise.seed") for key in faults
        )
    if math.prod(map(len, value.values())) > MAX_SWEEP_POINTS:
        raise ValueError(f"has more points than the limit of {MAX_SWEEP_POINTS:,}")
    return value


_SWEEP = Reader(_sweep, lambda: {"type": "object", "additionalProperties": {"type": "array", "minItems": 1}})
_EMPTY = Field(default_factory=dict, validate_default=True)


class OutputSection(Section):
    path: File | None = None
    iterates: Annotated[int, integer(1, 10**9)] | None = None
    fields: Flag | None = None
    appraisal: Flag | None = None


def _own_survey_clashes(given: Mapping[str, Any], geometry: Geometry) -> Faults:
    source = " or ".join(geometry.sources)
    if "receivers" in given:
        yield "receivers", f"has no meaning in {geometry.kind}, where each {source} has its own"
    if "data" not in given and "frequencies" in given:
        yield "frequencies", f"has no meaning in {geometry.kind}, where each {source} has its own `frequency`"
    if "data" not in given and "illumination" not in given:
        yield "illumination", f"is missing; {geometry.kind} takes {source}"


class Spec(Section):
    """An experiment as its file describes it: validated, frozen, and in SI. Made by `load`."""

    title: Text = ""
    geometry: Annotated[GeometrySection, section(GeometrySection)]
    frequencies: Frequencies | None = None
    illumination: Illumination | None = None
    receivers: Receivers | None = None
    target: Annotated[TargetSection, section(TargetSection)] | None = None
    prior: Annotated[PriorSection, section(PriorSection)] | None = None
    noise: Annotated[NoiseSection, section(NoiseSection)] | None = None
    data: Annotated[DataSection, section(DataSection)] | None = None
    solver: Annotated[SolverSection, section(SolverSection), _EMPTY]
    regularizer: Annotated[RegularizerSection, section(RegularizerSection), _EMPTY]
    output: Annotated[OutputSection, section(OutputSection), _EMPTY]
    sweep: Annotated[dict[str, list[Any]], _SWEEP, _EMPTY]

    _origin: Origin = PrivateAttr(default_factory=Origin)

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        if geometry and geometry.sources_give_survey:
            yield from _own_survey_clashes(given, geometry)
            return
        if "data" not in given and "frequencies" not in given:
            yield "frequencies", "is missing; only a data file can stand in for it"
        if geometry is None:
            return
        if not geometry.sources:
            for key in ("illumination",) if geometry.station_axis else ("illumination", "receivers"):
                if key in given:
                    yield key, f"has no meaning in {geometry.kind}, whose source and receiver are fixed"
            if geometry.station_axis and not given.keys() & {"receivers", "data"}:
                example = "{line: {from: [0, 0], to: [14 km, 0], count: 15}}"
                yield "receivers", f"is missing; it places the stations, as in {example}"
            return
        if "data" not in given and "illumination" not in given:
            yield "illumination", f"is missing; {geometry.kind} takes {' or '.join(geometry.sources)}"
        entries = given.get("illumination", [])
        own = [
            isinstance(e, dict) and e.get("receivers")
            for e in (entries if isinstance(entries, list) else [entries])
        ]
        if "receivers" in given and own and all(own):
            yield "receivers", "is never used, since every entry of illumination has its own; remove it"
        if not given.keys() & {"receivers", "data"} and not (own and all(own)):
            yield "receivers", "is missing; give it here, or in every entry of illumination"

    def faults(self) -> Faults:
        if self.output.fields and not registry.geometry(self.geometry.kind).has_fields:
            yield "output.fields", f"{self.geometry.kind} keeps no fields; remove it"
        first: dict[str, int] = {}
        for index, entry in enumerate(self.illumination or ()):
            if isinstance(entry, SondeSection):
                name = entry.sonde().name
                if first.setdefault(name.upper(), index) != index:
                    yield f"illumination.{index}", f"two sondes are called {name}; give each its own name"

    @property
    def origin(self) -> Origin:
        return self._origin

    @property
    def path(self) -> Path | None:
        """The file that the spec was read from."""
        return self._origin.path

    def entry_key(self, key: str, index: int) -> str:
        """The dotted key of an entry of a list, which has no index if it was typed alone."""
        typed = reduce(lambda tree, name: tree.get(name, {}), key.split("."), self._origin.tree)
        return f"{key}.{index}" if isinstance(typed, list) or not typed else key

    def refusal(self, mistakes: Iterable[Mistake]) -> InputError:
        return self._origin.refusal(mistakes)

    def __eq__(self, other: object) -> bool:
        """Specs are equal when they say the same, wherever they come from."""
        return isinstance(other, Spec) and self.plain() == other.plain()
