"""An entry of `illumination` that is an induction sonde."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from emivert.model import units
from emivert.model.sonde import PRESETS, Coil, Recording, Sonde
from emivert.model.survey import Source
from emivert.physics.protocol import Geometry
from emivert.spec.entry import Entry
from emivert.spec.section import Faults, Section
from emivert.spec.series import Lengths, expand
from emivert.spec.values import COORDINATE, Flag, Size, Text, listed, quantity, section, word

MAX_COILS = 50
_LEAST_SPACING = 1e-3
_CANCELLED = 1e-6
"""The share of Σ |N_t N_r| / L below which the sum with signs is only rounding."""


class CoilSection(Section):
    at: Annotated[float, COORDINATE]
    turns: Annotated[float, quantity()] = 1.0

    def faults(self) -> Faults:
        if not self.turns:
            yield "turns", "must not be 0; leave the coil out"


Coils = Annotated[tuple[CoilSection, ...], listed(section(CoilSection))]


class SondeSection(Entry):
    kind: Annotated[str, word(Sonde.kind)]
    name: Text | None = None
    preset: Annotated[str, word(*PRESETS)] | None = None
    frequency: Annotated[float, quantity(units.FREQUENCY, above=0)] | None = None
    transmitters: Coils | None = None
    receivers: Coils | None = None
    radius: Size | None = None
    depths: Lengths | None = None
    curve: Text | None = None
    boosted: Flag | None = None

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        yield from super().clashes(given, geometry)
        for key in "frequency", "transmitters", "receivers":
            if "preset" not in given and key not in given:
                yield key, f"is missing; give it, or a preset: {', '.join(PRESETS)}"
            elif "preset" in given and key in given and key != "frequency":
                yield key, "cannot be given together with preset, which has its own coils; keep one"

    def faults(self) -> Faults:
        if self.depths and len(np.unique(depths := expand(self.depths))) < len(depths):
            yield "depths", "holds one depth twice"
        if not (self.frequency and self.transmitters and self.receivers):
            return
        if max(len(self.transmitters), len(self.receivers)) > MAX_COILS:
            yield "", f"has more transmitters or receivers than the limit of {MAX_COILS}"
        elif (sonde := self.sonde()).spacings.min() < _LEAST_SPACING:
            receiver = sonde.spacings.min(axis=0).argmin()
            yield (
                "receivers",
                f"receiver {receiver} is on a transmitter, where the field is infinite; move it",
            )
        elif abs(sonde.constant) < _CANCELLED * np.abs(sonde.turns / sonde.spacings).sum():
            yield "", "its coils cancel the signal of a uniform formation, so it has no apparent conductivity"

    def sonde(self, depth_unit: str = "m") -> Sonde:
        preset = PRESETS.get(self.preset or "") or Sonde("SONDE", 0.0, (), ())
        boosted = bool(self.preset) if self.boosted is None else self.boosted
        return Sonde(
            (self.name or self.curve or preset.name).strip(),
            self.frequency or preset.frequency,
            tuple(Coil(coil.at, coil.turns) for coil in self.transmitters or ()) or preset.transmitters,
            tuple(Coil(coil.at, coil.turns) for coil in self.receivers or ()) or preset.receivers,
            self.radius or 0.0,
            Recording(self.curve or "", depth_unit=depth_unit, boosted=boosted),
        )

    def sources(self, axes: tuple[str, ...]) -> list[Source]:
        return [self.sonde()]
