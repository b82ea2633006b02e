"""Measured data of any format: telling which it is, and what applies to all of them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from emivert.io.edi import looks_like_edi
from emivert.io.fresnel import looks_like_fresnel
from emivert.io.result_file import Result, looks_like_result, read_result
from emivert.io.sounding import looks_like_sounding
from emivert.io.table import Column, header_of
from emivert.io.text import read_bytes, read_opening
from emivert.model.errors import InputError
from emivert.model.noise import moduli
from emivert.model.survey import Data, Survey
from emivert.model.units import FREQUENCY, TIME
from emivert.numerics.arrays import RealArray

_TELLING = {
    "frequency": Column(FREQUENCY, ("freq",)),
    "period": Column(TIME),
    "source": Column(),
    "re": Column(aliases=("real",)),
    "im": Column(aliases=("imag", "imaginary")),
}
_SAME_FREQUENCY = 1e-3
"""How nearly a frequency must be typed to select one of a file's."""


def detect_format(path: Path, declared: str | None = None) -> str:
    """By content: emivert, edi, fresnel, csv, or sounding for a table of apparent resistivities."""
    read_bytes(path, 0)
    if declared not in (None, "csv"):
        return declared
    if not declared and looks_like_result(path):
        return "emivert"
    head = read_opening(path)
    if not declared and looks_like_edi(head):
        return "edi"
    if header_of(head, _TELLING, ["re", "im"]):
        return "csv"
    if looks_like_sounding(head):
        return "sounding"
    if not declared and looks_like_fresnel(head):
        return "fresnel"
    # A table that lacks a column goes to its reader, which says which.
    if header_of(head, _TELLING, ["period"]):
        return "sounding"
    if declared or any(header_of(head, _TELLING, [name]) for name in ("frequency", "source")):
        return "csv"
    raise InputError(
        f"{path}: {'the format is not recognised' if head.strip() else 'the file is empty'}. "
        "Data are an emivert result, an EDI or Institut Fresnel file, or a table under a header such as "
        "`frequency, source, x, y, re, im`; set data.format to learn what the file lacks for one of them"
    )


def read_earlier(path: Path, geometry_kind: str) -> Result:
    """An earlier result of this geometry, without its fields."""
    result = read_result(path, fields=False)
    if result.geometry != geometry_kind:
        raise InputError(
            f"{path}: this result is of {result.geometry}, but the spec's geometry is {geometry_kind}"
        )
    if not len(result.data.survey):
        raise InputError(f"{path}: this run failed before it had any data ({result.stop_reason})")
    return result


def at_frequencies(data: Data, wanted: RealArray) -> Data:
    """The rows at the frequencies nearest those wanted. Raises `InputError` if one is not there."""
    held = np.sort(data.survey.frequencies)
    nearest = held[np.searchsorted(np.sqrt(held[:-1] * held[1:]), wanted)]
    if len(absent := wanted[np.abs(nearest / wanted - 1) > _SAME_FREQUENCY]):
        raise InputError(f"the data have nothing at {_listed(absent)}; they are at {_listed(held)}")
    return data.select(np.isin(data.survey.frequency, nearest))


def with_error_floor(data: Data, share: float) -> Data:
    return replace(data, error=np.fmax(data.error, share * moduli(data.survey, data.observed)))


def require_sound(data: Data, path: Path) -> None:
    """Refuse data that would make the misfit NaN, and name the first such datum."""
    unusable = {
        "is NaN or infinite; correct or remove it": ~np.isfinite(data.observed),
        "has an error that is negative, NaN or infinite": ~np.isfinite(data.error) | (data.error < 0),
        "has zero error, though others have one; set data.error_floor, such as 5 %": (data.error == 0)
        & (data.observed != 0)
        & data.error.any(),
        "is zero and so is its error, which no error_floor can raise; give it an error or remove it": (
            data.error == 0
        )
        & data.error.any(),
    }
    for fault, rows in unusable.items():
        if count := np.count_nonzero(rows):
            others = f" (as do {count - 1} more)" if count > 1 else ""
            raise InputError(f"{path}: {_named(data.survey, int(rows.argmax()))}{others} {fault}")
    if not data.observed.any():
        raise InputError(f"{path}: every datum is zero, so there is nothing to fit")


def _named(survey: Survey, row: int) -> str:
    name = f"datum {row}, at {FREQUENCY.format(survey.frequency[row])}"
    if not survey.sources:
        return f"{name},"
    position = ", ".join(f"{x:g}" for x in survey.position[row])
    return f"{name} from source {survey.source[row]} to the receiver at [{position}],"


def _listed(frequencies: RealArray) -> str:
    names = [FREQUENCY.format(frequency, digits=5) for frequency in frequencies[:20]]
    more = f", ... {FREQUENCY.format(frequencies[-1], digits=5)}" if len(frequencies) > 20 else ""
    return ", ".join(names) + more
