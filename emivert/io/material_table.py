"""A material measured against frequency, as a dielectric probe gives it."""

from pathlib import Path

import numpy as np

from emivert.io.table import Column, read_table
from emivert.model.dispersion import Tabulated, Term
from emivert.model.errors import InputError
from emivert.model.medium import Material
from emivert.model.survey import Survey
from emivert.model.units import CONDUCTIVITY, FREQUENCY

MAX_BYTES = 20_000_000
MAX_ROWS = 200_000

_COLUMNS = {
    "frequency": Column(FREQUENCY, ("freq", "f")),
    "permittivity": Column(aliases=("relative_permittivity", "epsilon", "eps", "eps_r", "er")),
    "conductivity": Column(CONDUCTIVITY, ("sigma",)),
}
_ROUNDING = 1e-9


def read_material(path: Path, survey: Survey) -> Material:
    """Linear between the rows, which must span the survey's frequencies.

    Its plain permittivity and conductivity are those at the survey's middle frequency.
    """
    required = ["frequency", "permittivity", "conductivity"]
    table = read_table(path, _COLUMNS, required, bare=True, max_bytes=MAX_BYTES, max_rows=MAX_ROWS)
    for name in "frequency", "permittivity":
        table.require(name, (table[name] > 0) & np.isfinite(table[name]), "it must be above 0")
    conductivity = table["conductivity"]
    table.require("conductivity", (conductivity >= 0) & np.isfinite(conductivity), "it cannot be negative")
    frequencies, rows = np.unique(table["frequency"], return_index=True)
    table.require("frequency", np.isin(np.arange(len(table)), rows), "an earlier row has it too")

    lowest, highest = survey.frequencies.min(), survey.frequencies.max()
    if lowest < frequencies[0] * (1 - _ROUNDING) or highest > frequencies[-1] * (1 + _ROUNDING):
        held, needed = (
            " to ".join(map(FREQUENCY.format, ends)) for ends in (frequencies[[0, -1]], (lowest, highest))
        )
        raise InputError(
            f"{path}: the table covers {held}, but the data span {needed}, and it is never extrapolated; "
            "narrow frequencies or data.band, or give a unit in the heading, as in `frequency (GHz)`"
        )
    amounts: dict[Term, float] = {}
    for name in required[1:]:
        values = table[name][rows]
        amounts[name] = nominal = float(np.interp(survey.middle_frequency, frequencies, values))
        amounts[Tabulated(name, tuple(frequencies.tolist()), tuple(values.tolist()), nominal)] = 1.0
    return Material.of(amounts)
