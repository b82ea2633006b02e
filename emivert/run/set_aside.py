"""Names for the data that a robust fit has set aside."""

import numpy as np

from emivert.model.survey import Data, Survey
from emivert.model.units import FREQUENCY

_MOST_NAMED = 5


def set_aside(data: Data) -> str | None:
    """How many there are, and the worst of them."""
    rows = np.argsort(data.trust)[: np.count_nonzero(data.trust < 1)]
    if not len(rows):
        return None
    names = "; ".join(_name(data.survey, row) for row in np.sort(rows[:_MOST_NAMED]))
    more = f"; and {len(rows) - _MOST_NAMED} more" if len(rows) > _MOST_NAMED else ""
    return (
        f"set aside {len(rows)} of {len(data.survey)} data that stand out from the fit: {names}{more}. "
        "/data/weight marks them, and solver.robust: false keeps them"
    )


def _name(survey: Survey, row: int) -> str:
    frequency = float(survey.frequency[row])
    if not survey.sources:
        station = f" at {survey.stations[survey.source[row]].name}" if len(survey.stations) > 1 else ""
        return f"the period {1 / frequency:.3g} s ({FREQUENCY.format(frequency)}){station}"
    if survey.sondes:
        sonde = survey.sondes[survey.source[row]]
        return f"{sonde.name} at {sonde.recording.shown(survey.position[row, 1])}"
    place = ", ".join(f"{x:.4g}" for x in survey.position[row])
    return f"source {survey.source[row]} to [{place}] at {FREQUENCY.format(frequency)}"
