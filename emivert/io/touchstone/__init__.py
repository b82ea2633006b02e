"""Touchstone files from a network analyser: total fields, under exp(+iωt), with the gains of its cables."""

import re
from dataclasses import replace

import numpy as np

from emivert.io.formats import ENGINEERS, Format, Measured, Opening, Request
from emivert.io.touchstone.network import SUFFIX
from emivert.io.touchstone.ports import read_ports
from emivert.model import antennas
from emivert.model.errors import InputError

_OPTION_LINE = re.compile(
    r"^[ \t]*#[ \t]*[kmg]?hz[ \t]+[syzgh][ \t]+(ri|ma|db)\b", re.IGNORECASE | re.MULTILINE
)


def _recognises(opening: Opening) -> bool:
    return bool(SUFFIX.fullmatch(opening.path.suffix) or _OPTION_LINE.search(opening.text))


def _read(request: Request) -> Measured:
    geometry = request.geometry
    if (
        not geometry.direct_field
        or np.isnan(antennas.positions_of(request.sources, len(geometry.axes))).any()
    ):
        raise InputError(
            f"{request.files[0]}: the ports of a Touchstone file are antennas that send and receive, so the "
            "illumination must be of line sources in tm2d or te2d, or of dipoles in vector3d"
        )
    data = read_ports(request.members, request.sources, len(geometry.axes))
    return Measured(replace(data, observed=data.observed.conj()), ENGINEERS, is_total=True, is_absolute=False)


FORMAT = Format(
    description="a Touchstone file",
    measures=("field",),
    recognises=_recognises,
    resembles=lambda opening: opening.path.suffix.lower() == ".ts",
    read=_read,
    takes_several_files=True,
    needs_illumination=True,
)
