"""What the writer and the reader of a result file agree on."""

from typing import Any

from emivert.model.dispersion import Relaxation, Tabulated, Term
from emivert.model.sonde import Sonde
from emivert.model.survey import Dipole, LineSource, Loop, PlaneWave

FORMAT = "emivert"
FORMAT_VERSION = 2
TIME_CONVENTION = "exp(-iwt)"

SOURCE_KINDS = (PlaneWave, LineSource, Dipole, Loop, Sonde)
"""`/sources/kind` indexes this, so a new kind goes at the end."""
SOURCE_VECTORS = {"position": "m", "direction": "1", "polarization": "1"}
PROPERTY_UNITS = {"permittivity": "1", "conductivity": "S/m"}
OPTIONAL_DATA = {"rotation": "degree", "is_real": "1", "direct": None}
"""The arrays of `Data` that not every survey has, with their units. None stands for the data's own."""


def described(term: Term) -> dict[str, Any]:
    """A term of dispersion in plain values, for JSON."""
    return dict(vars(term))


def term_from(description: dict[str, Any]) -> Term:
    if "time" in description:
        return Relaxation(float(description["time"]))
    frequencies, values = (tuple(map(float, description[key])) for key in ("frequencies", "values"))
    return Tabulated(str(description["name"]), frequencies, values, float(description["nominal"]))
