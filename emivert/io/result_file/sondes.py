"""The sondes of a log, in `/sources`: a row for each sonde, and one for each coil."""

import dataclasses
import json
from collections.abc import Callable, Sequence
from typing import Any

from emivert.model.sonde import Coil, Recording, Sonde
from emivert.numerics.arrays import Array


def write_sondes(group: Any, sondes: Sequence[Sonde]) -> None:
    group.hdf.attrs["names"] = json.dumps([sonde.name for sonde in sondes])
    group.hdf.attrs["recordings"] = json.dumps([dataclasses.asdict(sonde.recording) for sonde in sondes])
    group.variable("frequency", [sonde.frequency for sonde in sondes], "Hz", "source")
    group.variable("radius", [sonde.radius for sonde in sondes], "m", "source")
    coils = [
        (source, is_receiver, float(coil.at), float(coil.turns))
        for source, sonde in enumerate(sondes)
        for is_receiver, side in enumerate((sonde.transmitters, sonde.receivers))
        for coil in side
    ]
    group.index("coil", len(coils))
    for (name, units), values in zip(_COIL_COLUMNS.items(), zip(*coils, strict=True), strict=True):
        group.variable(name, values, units, "coil")


def read_sondes(group: Any, array: Callable[..., Array]) -> tuple[Sonde, ...]:
    """`array` reads a dataset and checks its shape."""
    coils = list(zip(*(array(group[name], None).tolist() for name in _COIL_COLUMNS), strict=True))

    def side(source: int, is_receiver: bool) -> tuple[Coil, ...]:
        return tuple(Coil(*coil[2:]) for coil in coils if coil[:2] == (source, is_receiver))

    texts = (json.loads(group.attrs[name]) for name in ("names", "recordings"))
    numbers = (array(group[name], None).tolist() for name in ("frequency", "radius"))
    return tuple(
        Sonde(name, frequency, side(source, False), side(source, True), radius, Recording(**recording))
        for source, (name, recording, frequency, radius) in enumerate(zip(*texts, *numbers, strict=True))
    )


_COIL_COLUMNS = {"coil_source": "1", "coil_is_receiver": "1", "coil_at": "m", "coil_turns": "1"}
