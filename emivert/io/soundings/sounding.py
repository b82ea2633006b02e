"""One station's impedance tensor as its file has it. Every reader of soundings returns this."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from emivert.model.sounding import impedance_of, relative_error
from emivert.model.stations import Station
from emivert.model.survey import picked
from emivert.numerics.arrays import Array, ComplexArray, IndexArray, RealArray

ELEMENTS = ("xx", "xy", "yx", "yy")
XX, XY, YX, YY = range(4)
CHANNELS = ("ex", "ey", "hx", "hy")
MISSING = 1e30
"""Programs mark a missing value by 1e32, which single precision blurs."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Sounding:
    """E = Z H at each frequency. NaN is missing, or unknown."""

    path: Path
    station: Station
    frequency: RealArray
    impedance: ComplexArray
    """(frequencies, 4), in the order of `ELEMENTS`."""
    covariance: RealArray
    """Re E[δZ δZᴴ] as (frequencies, 4, 4). Its diagonal is the variance of each complex element."""
    azimuths: RealArray
    """Of the `CHANNELS` that Z relates, as (frequencies, 4), in degrees east of north."""
    unit: str
    """Of Z, as the file spells it or its format implies."""
    convention: str
    place: str = "Z{0}"
    """Where the file would hold an element, with {0} for its name in capitals. It is used in messages."""
    from_curves: bool = False
    """Whether Z, in Ω, was made from apparent resistivity and phase. Then its sign is in doubt."""
    is_scalar: bool = False
    """Whether the file holds one impedance, of no stated mode. It stands as Z_xy."""
    lines: IndexArray | None = None
    """In a table, the line of each frequency."""

    @property
    def variance(self) -> RealArray:
        return self.covariance.diagonal(axis1=1, axis2=2)

    def select(self, rows: Array) -> Self:
        return replace(self, **picked(vars(self), rows))

    def name_of(self, rows: Array) -> str:
        """The first of the rows that a mask picks, for a message."""
        period = f"{1 / self.frequency[rows.argmax()]:.4g} s"
        return period if self.lines is None else f"line {self.lines[rows].min()}"

    def in_order(self) -> Self:
        """By rising frequency, whatever order the rows came in."""
        return self.select(np.lexsort((*np.abs(self.impedance).T, self.frequency)))

    def scaled(self, factors: RealArray | float) -> Self:
        """Z times real factors, which broadcast against it."""
        factors = np.broadcast_to(factors, self.impedance.shape)
        covariance = self.covariance * factors[:, :, None] * factors[:, None, :]
        return replace(self, impedance=factors * self.impedance, covariance=covariance)


def square_axes(angle: RealArray) -> RealArray:
    """The `azimuths` of axes at right angles, with x at `angle` at each frequency."""
    return np.nan_to_num(angle)[:, None] + np.array([0, 90, 0, 90])


def independent(variance: RealArray) -> RealArray:
    """The `covariance` of elements with these (frequencies, 4) variances, and no correlation."""
    known = np.where((variance > 0) & (variance < MISSING), variance, np.nan)
    return np.where(np.eye(4, dtype=bool), known[:, None, :], 0)


def correlated(variance: RealArray, residual: RealArray, inverse_signal: RealArray) -> RealArray:
    """The `covariance` of elements with these variances, and the correlations of N ⊗ S.

    N is the residual covariance of E, and S the inverse signal power of H (Eisel and Egbert, 2001). Each
    is the real part, as (frequencies, 2, 2): the imaginary parts cancel in the variance of a rotated element.
    """
    apart = independent(variance)
    deviation = np.sqrt(apart.diagonal(axis1=1, axis2=2))
    correlation = kronecker(_correlation(residual), _correlation(inverse_signal))
    together = np.nan_to_num(correlation * deviation[:, :, None] * deviation[:, None, :])
    return np.where(np.eye(4, dtype=bool), apart, together)


def kronecker(left: RealArray, right: RealArray) -> RealArray:
    """For each pair of 2 × 2 matrices, the 4 × 4 one that takes the elements of Z to those of L Z Rᵀ."""
    return np.einsum("nik,njl->nijkl", left, right).reshape(-1, 4, 4)


def _correlation(matrices: RealArray) -> RealArray:
    """None where a matrix is missing, or is no covariance."""
    with np.errstate(all="ignore"):
        share = matrices[:, 1, 0] / np.sqrt(matrices[:, 0, 0] * matrices[:, 1, 1])
    return np.eye(2) + (1 - np.eye(2)) * np.where(np.abs(share) <= 1, share, 0)[:, None, None]


def station_at(name: str, latitude: float, longitude: float, elevation: float) -> Station:
    """Longitude is brought within ±180°. Programs write 0° N, 0° E where they do not know the place."""
    if not (abs(latitude) <= 90 and abs(longitude) <= 360) or latitude == longitude == 0:
        latitude = longitude = math.nan
    if abs(longitude) > 180:
        longitude -= math.copysign(360, longitude)
    name = " ".join("".join(c if c.isprintable() else " " for c in name[:200]).split())
    return Station(name, latitude, longitude, elevation if abs(elevation) < 2e4 else math.nan)


def tensor_of_curves(
    frequency: RealArray, resistivity: RealArray, degrees: RealArray, errors: tuple[RealArray, RealArray]
) -> tuple[ComplexArray, RealArray]:
    """Z in Ω under exp(+iωt), and its covariance. The curves and their errors are (frequencies, 4)."""
    with np.errstate(all="ignore"):
        impedance = impedance_of(frequency[:, None], resistivity, degrees).conj()
        error = np.abs(impedance) * relative_error(resistivity, *map(np.nan_to_num, errors))
        return impedance, independent(error**2)
