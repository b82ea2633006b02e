"""What every entry of `illumination` has."""

from collections.abc import Mapping
from typing import Any

from emivert.model.survey import Source
from emivert.physics.protocol import Geometry
from emivert.spec.section import Faults, Section


class Entry(Section):
    kind: str

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        if geometry and geometry.sources and given["kind"].lower() not in geometry.sources:
            yield "kind", f"{geometry.kind} takes {' or '.join(geometry.sources)}, not {given['kind']}"

    def sources(self, axes: tuple[str, ...]) -> list[Source]:
        raise NotImplementedError
