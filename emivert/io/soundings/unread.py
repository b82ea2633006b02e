"""Formats of soundings that are known but not read, so that a refusal can name them."""

import re
from pathlib import Path

from emivert.io.soundings.reading import SoundingFormat
from emivert.io.soundings.sounding import Sounding
from emivert.io.text import read_opening
from emivert.model.errors import InputError

_MARKS = {
    "a ModEM data file": r"^ *> *(Full_|Off_Diagonal_|Phase_Tensor)",
    "a J-file (Jones's format)": r"^#BIRRP|^ *> *(AZIMUTH|LATITUDE) *=|^ *[ZR]XY( [^,\n]*)?\n *\d+ *$",
    "a Zonge AVG file": r"^\$(Survey\.|MTEdit|Rx\.)|^ *Skp[, ].*Freq|^\\ *AMTAVG",
}


def _name(opening: str) -> str | None:
    found = (name for name, mark in _MARKS.items() if re.search(mark, opening, re.MULTILINE | re.IGNORECASE))
    return next(found, None)


def _refuse(path: Path) -> list[Sounding]:
    raise InputError(
        f"{path}: this is {_name(read_opening(path))}, which is not read; "
        "convert it to EDI or EMTF XML, a file for each station, as MTpy can"
    )


FORMAT = SoundingFormat(
    description="a sounding in a format that is not read",
    recognises=lambda opening: bool(_name(opening.text)),
    parse=_refuse,
)
