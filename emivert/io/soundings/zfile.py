"""The Z-files of Egbert's EMTF programs: .zss, .zrr and .zmm.

A header lists the channels, Hx and Hy first, with their azimuths from geomagnetic north. Each period then has
the transfer functions from Hx and Hy to every other channel, in (mV/km)/nT under exp(+iωt), and the lower
triangles of the inverse signal power S and of the residual covariance N. The variance of Z_ij is N_ii S_jj.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from emivert.io.formats import ENGINEERS
from emivert.io.soundings.impedance_units import FIELD_UNIT
from emivert.io.soundings.reading import SoundingFormat
from emivert.io.soundings.sounding import CHANNELS, MISSING, Sounding, correlated, station_at
from emivert.io.text import parse_fortran, read_text
from emivert.model.errors import InputError
from emivert.numerics.arrays import ComplexArray, RealArray

MAX_BYTES = 5_000_000
MAX_CHANNELS = 100

_COUNTS = re.compile(
    r"number\s+of\s+channels\s*([0-9]{1,6})\s+number\s+of\s+frequencies\s*([0-9]{1,6})", re.IGNORECASE
)
_PERIOD = re.compile(r"period\s*:\s*([^\s]*?)(\s|dec|$)", re.IGNORECASE)
_HEADINGS = ("Transfer Functions", "Inverse Coherent Signal Power Matrix", "Residual Covariance")
# Fortran's fixed columns leave no space before a minus sign, and no E before an exponent of three digits.
_GAP = re.compile(r"\s+|(?<=[0-9*])(?=-[0-9]*\.)")
_BARE_EXPONENT = re.compile(r"(?<=[0-9])(?=[-+][0-9]{3}$)")


@dataclass(frozen=True)
class _Line:
    path: Path
    number: int
    text: str

    def refusal(self, fault: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {fault}")

    def numbers(self, part: str | None = None) -> list[float]:
        """Those of the line, or of a part of it. A row of asterisks is NaN."""
        words = filter(None, _GAP.split(self.text if part is None else part))
        try:
            return [parse_fortran(_BARE_EXPONENT.sub("e", word)) for word in words]
        except ValueError:
            raise self.refusal(f"numbers are expected, but it reads {self.text[:50]!r}") from None


class _Lines:
    """Those that are not blank, taken one after another."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        lines = enumerate(map(str.strip, text.split("\n")), 1)
        self.left = (_Line(path, number, line) for number, line in lines if line)

    def take(self, expected: str) -> _Line:
        if (line := next(self.left, None)) is None:
            raise InputError(f"{self.path}: the file is cut short; it ends before {expected}")
        return line

    def matrix(self, heading: str, lengths: list[int], period: str) -> list[ComplexArray]:
        """The rows under a heading. Each has its length in complex values, and may run over several lines."""
        line = self.take(f"`{heading}` of {period}")
        if line.text.lower().split()[:2] != heading.lower().split()[:2]:
            raise line.refusal(f"`{heading}` is expected, but it reads {line.text[:50]!r}")
        rows = []
        for length in lengths:
            row: list[float] = []
            while len(row) < 2 * length:
                line = self.take(f"the end of {period}")
                row += line.numbers()
                if length <= 2:
                    break
            if len(row) != 2 * length:
                raise line.refusal(f"this row of `{heading}` needs {2 * length} numbers, but has {len(row)}")
            rows.append(np.array(row).view(complex))
        return rows


def read_zfile(path: Path) -> list[Sounding]:
    text = read_text(path, MAX_BYTES)
    if not _COUNTS.search(text):
        raise InputError(
            f"{path}: this is not a Z-file, whose header has the number of channels and frequencies"
        )
    lines, header = _Lines(path, text), []
    while not (counts := _COUNTS.search((line := lines.take("the number of channels")).text)):
        header.append(line)
    channel_count, period_count = map(int, counts.groups())
    if channel_count > MAX_CHANNELS or not period_count:
        raise line.refusal(f"a file must have some frequencies, and at most {MAX_CHANNELS} channels")
    name, latitude, longitude, declination = _site(path, header)
    azimuths, electric = _channels(lines, channel_count)

    periods = [_period(lines, n + 1, channel_count - 2, electric) for n in range(period_count)]
    if surplus := next((line for line in lines.left if _PERIOD.match(line.text)), None):
        raise surplus.refusal(f"the header announces {period_count} frequencies, but here is another")
    frequency, impedance, inverse_signal, residual = map(np.array, zip(*periods, strict=True))
    with np.errstate(all="ignore"):
        variance = np.einsum("nii,njj->nij", residual, inverse_signal).reshape(-1, 4)
    sounding = Sounding(
        path=path,
        station=station_at(name, latitude, longitude, math.nan),
        frequency=frequency,
        impedance=impedance,
        covariance=correlated(variance, residual, inverse_signal),
        azimuths=np.tile(azimuths + declination, (period_count, 1)),
        unit=FIELD_UNIT,
        convention=ENGINEERS,
    )
    return [sounding.in_order()]


def _site(path: Path, header: list[_Line]) -> tuple[str, float, float, float]:
    """The name, which is on the line above the coordinates; the latitude, longitude and declination."""
    if not header or not header[-1].text.lower().startswith("coordinate"):
        raise InputError(f"{path}: the line `coordinate ... declination ...` is missing from the header")
    values = header[-1].numbers(re.sub("coordinates?|declination|:", " ", header[-1].text.lower()))
    if len(values) != 3 or not abs(values[2]) <= 360:
        raise header[-1].refusal("a latitude, a longitude and a declination are expected")
    above = header[-2] if len(header) > 1 else None
    is_name = above and above.number == header[-1].number - 1 and not above.text.startswith("*")
    name = re.sub(r"(?i)^station\s*:", "", above.text).strip() if above and is_name else ""
    return name or path.stem, values[0], values[1], values[2]


def _channels(lines: _Lines, count: int) -> tuple[RealArray, list[int]]:
    """The azimuths of `CHANNELS`, and which of the predicted channels are Ex and Ey."""
    heading = lines.take("the list of channels")
    names, azimuths = [], []
    for _ in range(count):
        line = lines.take("the last channel")
        words = line.text.split()
        if len(words) < 4 or not abs(azimuth := line.numbers(words[1])[0]) <= 720:
            raise line.refusal("a channel is expected: its number, azimuth, tilt, station and name")
        names.append(words[-1][:2].lower().replace("b", "h"))
        azimuths.append(azimuth)
    if names[:2] != ["hx", "hy"]:
        raise heading.refusal("the first two channels must be Hx and Hy")
    if names.count("ex") > 1 or names.count("ey") > 1:
        raise heading.refusal("there are several Ex or Ey; give each station a file of its own")
    if "ex" not in names or "ey" not in names:
        tipper = ", only the tipper" if "hz" in names else ""
        raise heading.refusal(f"the file holds no impedance{tipper}; a sounding needs the channels Ex and Ey")
    indices = [names.index(channel) for channel in CHANNELS]
    return np.array(azimuths)[indices], [index - 2 for index in indices[:2]]


def _period(
    lines: _Lines, number: int, outputs: int, electric: list[int]
) -> tuple[float, ComplexArray, RealArray, RealArray]:
    """The frequency, Z, and the real parts of S and of the N of Ex and Ey."""
    name = f"period number {number}"
    line = lines.take(name)
    found = _PERIOD.match(line.text)
    seconds = line.numbers(found[1]) if found else []
    if len(seconds) != 1 or not 1 / MISSING < seconds[0] < MISSING:
        raise line.refusal(f"`period :` and a time above zero are expected, but it reads {line.text[:50]!r}")
    lines.take(f"the end of {name}")
    lengths = [2] * outputs, [1, 2], list(range(1, outputs + 1))
    transfer, signal, residual = (lines.matrix(*pair, name) for pair in zip(_HEADINGS, lengths, strict=True))

    def symmetric(triangle: list[ComplexArray], pair: list[int]) -> RealArray:
        return np.array([[triangle[max(i, j)][min(i, j)].real for j in pair] for i in pair])

    impedance = np.concatenate([transfer[row] for row in electric])
    return 1 / seconds[0], impedance, symmetric(signal, [0, 1]), symmetric(residual, electric)


FORMAT = SoundingFormat(
    description="a Z-file",
    recognises=lambda opening: bool(_COUNTS.search(opening.text[:10_000])),
    resembles=lambda opening: "IN MEASUREMENT COORDINATES" in opening.text[:200],
    parse=read_zfile,
)
