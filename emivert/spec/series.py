"""A series: one value, a list, or `{from, to, count, spacing}` with both ends included."""

from typing import Annotated

import numpy as np
from pydantic import Field

from emivert.model import units
from emivert.numerics.arrays import RealArray
from emivert.spec.section import Faults, Section
from emivert.spec.values import COORDINATE, Count, Reader, either, is_mapping, listed, quantity, section, word

_FREQUENCY = quantity(units.FREQUENCY, above=0)
ANGLE = quantity(units.ANGLE)


class Range(Section):
    first: Annotated[float, COORDINATE, Field(alias="from")]
    last: Annotated[float, COORDINATE, Field(alias="to")]
    count: Count
    spacing: Annotated[str, word("linear", "log")] = "linear"

    def faults(self) -> Faults:
        if self.spacing == "log" and not self.first * self.last > 0:
            yield "spacing", "log needs both ends on the same side of zero"
        if (self.count == 1) != (self.first == self.last):
            yield "count", "must be 1 if from and to are equal, and at least 2 if not: both ends are included"


class FrequencyRange(Range):
    first: Annotated[float, _FREQUENCY, Field(alias="from")]
    last: Annotated[float, _FREQUENCY, Field(alias="to")]


class AngleRange(Range):
    first: Annotated[float, ANGLE, Field(alias="from")]
    last: Annotated[float, ANGLE, Field(alias="to")]


Series = tuple[float, ...] | Range


def expand(series: Series) -> RealArray:
    if not isinstance(series, Range):
        return np.array(series, float)
    if series.spacing == "log":
        return np.geomspace(series.first, series.last, series.count)
    return np.linspace(series.first, series.last, series.count)


def _series(value: Reader, whole: type[Range]) -> Reader:
    return either(is_mapping, section(whole), listed(value))


Frequencies = Annotated[Series, _series(_FREQUENCY, FrequencyRange)]
Angles = Annotated[Series, _series(ANGLE, AngleRange)]
LENGTHS = _series(COORDINATE, Range)
Lengths = Annotated[Series, LENGTHS]
