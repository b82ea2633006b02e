"""What the background's own field tells of data that come with no reference scan."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from emivert.calibration.agreement import fit_ratios, percent
from emivert.measurement.gains import Factors
from emivert.model import antennas
from emivert.model.errors import Mistake
from emivert.model.scene import Scene
from emivert.model.survey import Data, Survey
from emivert.numerics.arrays import Array, ComplexArray
from emivert.physics.protocol import Geometry

_BEYOND_DOUBT = 3.0
"""The antennas' gains must fit this many times better than one gain. A target alone does not do that."""
_ALIKE = 0.9
"""The coherence above which data are the direct field but for a factor."""
_FEWEST_ROWS, _MOST_ROWS = 20, 2000


def needed_gains(scan: Data, empty: ComplexArray) -> tuple[Literal["frequency", "antenna"], list[Mistake]]:
    """The gains to fit to total fields: those asked for, unless the antennas clearly differ."""
    if scan.gains == "antenna":
        return "antenna", []
    rows = _strongest(scan.survey, empty)
    survey, ratio, weight = scan.survey.select(rows), (scan.observed / empty)[rows], np.abs(empty[rows]) ** 2
    left = {}
    for gains in ("frequency", "antenna"):
        factors = Factors(survey, gains)
        departure = np.abs(ratio / fit_ratios(factors, ratio, weight) - 1)
        freedom = 1 - factors.count / len(survey)
        left[gains] = np.median(departure) / np.sqrt(freedom) if freedom > 0.25 else np.inf
    if scan.gains is None:
        chosen: Literal["frequency", "antenna"] = "antenna" if np.isfinite(left["antenna"]) else "frequency"
        message = (
            f"is missing, so nothing calibrates these data; a gain for each {chosen} is fitted with the "
            f"image. Give the scan without a target, or say gains: {chosen}, or calibration: none for unit "
            "sources"
        )
        return chosen, [Mistake("data.reference", message)]
    if left["frequency"] > max(_BEYOND_DOUBT * left["antenna"], 1e-3):
        message = (
            f"the ports differ: one gain a frequency leaves {percent(left['frequency'])} of the strongest "
            f"direct fields unexplained, and one for each antenna {percent(left['antenna'])}. So the latter "
            "are fitted; write gains: antenna to say so"
        )
        return "antenna", [Mistake("data.gains", message)]
    return "frequency", []


def unscaled_totals(scan: Data, empty: ComplexArray) -> Iterator[Mistake]:
    """A doubt of total fields that are taken as absolute, if even the strongest are far from the model."""
    rows = _strongest(scan.survey, empty)
    if (distance := float(np.median(np.abs(scan.observed / empty - 1)[rows]))) > 0.7:
        yield Mistake(
            "data.file",
            f"these total fields are typically {percent(distance)} from the background's own, for sources of "
            "unit strength. If they are not calibrated, give data.reference or data.gains; "
            "if they are, check data.quantity and data.time_convention",
        )


def look_like_totals(data: Data, geometry: Geometry, scene: Scene) -> Iterator[Mistake]:
    """A doubt of scattered fields that resemble the background's own, at the lowest frequency."""
    if geometry.direct_field is None:
        return
    rows = np.flatnonzero(data.survey.frequency == data.survey.frequency.min())
    data = data.select(rows[:: len(rows) // _MOST_ROWS + 1])
    data = data.select(antennas.separations(data.survey) != 0)
    if len(data.survey) < _FEWEST_ROWS:
        return
    direct = geometry.direct_field(replace(scene, survey=data.survey))
    rows = np.flatnonzero(direct)
    for observed, convention in (data.observed, ""), (data.observed.conj(), " and the other time_convention"):
        ratio = observed[rows] / direct[rows]
        turns = np.exp(1j * np.angle(ratio))
        if len(rows) and np.median(np.abs(ratio - 1)) < 0.5:
            remedy = "set data.quantity: total"
        elif _surround(data.survey, scene) and len(rows) and abs(turns.mean()) > _ALIKE:
            remedy = "give data.reference, or set data.quantity: total with gains: frequency"
        else:
            continue
        message = "these look like total fields, since they follow the background's own field; they are taken"
        yield Mistake("data.file", f"{message} as scattered ones. If they are total, {remedy}{convention}")
        return


def _strongest(survey: Survey, empty: ComplexArray) -> Array:
    """The third of each frequency's rows with the shortest paths, which a target disturbs least."""
    strength, index = np.abs(empty), survey.frequency_index
    least = np.array([np.quantile(strength[index == n], 2 / 3) for n in range(len(survey.frequencies))])
    return strength >= least[index] * (1 - 1e-6)


def _surround(survey: Survey, scene: Scene) -> bool:
    """Whether many receivers are on their source's side of the grid. Beyond it, what a weak target scatters
    does follow the direct field."""
    middle = np.array([edges[[0, -1]].mean() for edges in scene.grid.edges])
    sources = antennas.positions_of(survey.sources, len(middle))[survey.source]
    return bool(np.mean(((sources - middle) * (survey.position - middle)).sum(axis=1) > 0) > 0.25)
