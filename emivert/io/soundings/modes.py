"""From the tensor in a file to the one impedance of a layered earth, in Ω under exp(-iωt).

The steps, in order: units and time convention, reversed channels, gaps in the diagonal, the axes, the mode.

    xy:  Z_xy      yx:  -Z_yx      average:  (Z_xy - Z_yx) / 2      det:  √(Z_xx Z_yy - Z_xy Z_yx)
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from emivert.io.formats import ENGINEERS, OURS
from emivert.io.soundings.impedance_units import USUAL, ohms_in
from emivert.io.soundings.remarks import Remarks
from emivert.io.soundings.sounding import (
    CHANNELS,
    ELEMENTS,
    MISSING,
    XX,
    XY,
    YX,
    YY,
    Sounding,
    kronecker,
    square_axes,
)
from emivert.model.errors import InputError
from emivert.numerics.arrays import ComplexArray, RealArray

MODES = {"det": (XY, YX), "xy": (XY,), "yx": (YX,), "average": (XY, YX)}
"""The elements that each cannot do without."""
_NEARLY_PARALLEL = 10.0
"""In degrees. Sensors closer than this would magnify their noise over fivefold; the angles are wrong."""
_SAME_ANGLE = 0.06
"""In degrees. Files round their azimuths to a tenth."""


def in_si(sounding: Sounding, units: str | None, convention: str) -> Sounding:
    """In Ω under exp(-iωt). `units`, if given, and `convention` override the file's."""
    unit = units if units and not sounding.from_curves else sounding.unit
    if not (factor := ohms_in(unit)):
        raise InputError(
            f"{sounding.path}: the unit of impedance, {unit[:60]!r}, is not known; "
            f"say what it is with data.units, such as {' or '.join(USUAL)}"
        )
    impedance = sounding.impedance.conj() if convention == ENGINEERS else sounding.impedance
    # No earth has a Z_xy or a Z_yx of exactly zero: it is a placeholder.
    is_missing = ~(np.abs(impedance) < MISSING) | (
        (np.abs(impedance) < 1 / MISSING) & [False, True, True, False]
    )
    impedance = np.where(is_missing, complex(np.nan, np.nan), impedance)
    return replace(sounding, impedance=impedance, unit=unit, convention=OURS).scaled(factor)


def flipped(sounding: Sounding, channels: Collection[str]) -> Sounding:
    """A reversed E changes the sign of a row of Z, and a reversed H that of a column."""
    ex, ey, hx, hy = (-1 if channel in channels else 1 for channel in CHANNELS)
    signs = np.outer([ex, ey], [hx, hy]).ravel()
    return sounding.scaled(min(signs[XY], signs[YX]) if sounding.is_scalar else signs)


def folded(sounding: Sounding, remarks: Remarks) -> Sounding:
    """Give impedances that were made from curves the signs of a layered earth: Re Z_xy > 0 > Re Z_yx.

    Programs state a phase only to 180°. That of Z_yx is as often near 45° as near -135°, and needs no note.
    """
    upright = sounding.impedance * [0, 1, -1, 0]
    signs = np.where(np.nansum(np.sign(upright.real), axis=0) < 0, -1, 1)
    upright = upright * signs
    signs = signs * np.where((upright.real < 0) & (upright.imag > 0), -1, 1)
    if (signs[:, XY] < 0).any():
        remarks.note(sounding.path, "phases near -135° are folded by 180°, into the first quadrant")
    return sounding.scaled(signs)


def with_gaps_filled(sounding: Sounding, remarks: Remarks) -> Sounding:
    """Interpolate Z_xx / Z_xy and Z_yy / Z_yx in log frequency. A static distortion holds both constant."""
    impedance, count = sounding.impedance.copy(), 0
    order = np.argsort(sounding.frequency)
    for diagonal, beside in (XX, XY), (YY, YX):
        ratio = impedance[:, diagonal] / impedance[:, beside]
        known = order[np.isfinite(ratio[order])]
        gaps = np.isnan(ratio) & np.isfinite(impedance[:, beside])
        if len(known) and gaps.any():
            at = np.log(sounding.frequency)
            impedance[gaps, diagonal] = impedance[gaps, beside] * np.interp(at[gaps], at[known], ratio[known])
            count = max(count, gaps.sum())
    if count:
        remarks.note(
            sounding.path,
            f"the diagonal of Z (Z_xx, Z_yy) is missing at {count} of {len(order)} frequencies, "
            "and is interpolated there",
        )
    return replace(sounding, impedance=impedance)


def is_askew(sounding: Sounding) -> bool:
    """Whether the channels are anything but one pair of axes at right angles."""
    departure = sounding.azimuths - square_axes(sounding.azimuths[:, 2])
    return bool(np.abs((departure + 180) % 360 - 180).max() > _SAME_ANGLE)


def rotated(sounding: Sounding, angle: RealArray) -> Sounding:
    """In axes at right angles, with x at `angle` east of north at each frequency.

    A sensor reads the projection of its field. With the sensors' directions as the rows of A for E, and of B
    for H, the tensor in the new axes is A⁻¹ Z B. An element is missing if one that it is made from is.
    """
    turns = np.radians(sounding.azimuths - angle[:, None])
    directions = np.stack([np.cos(turns), np.sin(turns)], axis=-1)
    electric, magnetic = directions[:, :2], directions[:, 2:]
    if not np.abs(np.linalg.det([electric, magnetic])).min() > np.sin(np.radians(_NEARLY_PARALLEL)):
        raise InputError(
            f"{sounding.path}: the sensors' azimuths ({layout(sounding)}) put x and y nearly in line; "
            "correct them in the file"
        )
    mixing = kronecker(np.linalg.inv(electric), magnetic.mT).round(14)

    def spoilt_by(values: ComplexArray) -> RealArray:
        return np.where(((mixing != 0) & np.isnan(values)[:, None, :]).any(axis=-1), np.nan, 0)

    # Z_xx shares its electrodes with Z_xy, and Z_yy with Z_yx, so their variances stand in.
    variance = np.where(
        np.isnan(sounding.variance), sounding.variance[:, [XY, XY, YX, YX]], sounding.variance
    )
    is_diagonal = np.eye(4, dtype=bool)
    covariance = np.nan_to_num(np.where(is_diagonal, variance[:, None, :], sounding.covariance))
    covariance = mixing @ covariance @ mixing.mT + np.where(is_diagonal, spoilt_by(variance)[:, None, :], 0)
    impedance = np.einsum("nij,nj->ni", mixing, np.nan_to_num(sounding.impedance)) + spoilt_by(
        sounding.impedance
    ) * (1 + 1j)
    return replace(sounding, impedance=impedance, covariance=covariance, azimuths=square_axes(angle))


def layout(sounding: Sounding) -> str:
    """The channels' azimuths, as in `Ex 0°, Ey 90°, Hx 0°, Hy 90°`."""
    pairs = zip(CHANNELS, sounding.azimuths[0], strict=True)
    return ", ".join(f"{channel.title()} {azimuth:g}°" for channel, azimuth in pairs)


def require_elements(sounding: Sounding, mode: str) -> None:
    """Refuse a file that has no value at all of an element that the mode needs."""
    absent = [np.isnan(values).all() for values in sounding.impedance.T]
    if sounding.is_scalar and absent[XY]:
        raise InputError(f"{sounding.path}: no row has both an apparent resistivity and a phase")
    for element, other in (XY, YX), (YX, XY):
        if absent[element] and element in MODES[mode]:
            place = sounding.place.format(ELEMENTS[element].upper())
            advice = "" if absent[other] else f"; set `data.mode: {ELEMENTS[other]}`"
            raise InputError(
                f"{sounding.path}: the file holds no impedance in {place}, which mode {mode} needs{advice}"
            )


def reduced(sounding: Sounding, mode: str) -> tuple[ComplexArray, RealArray]:
    """The mode's impedance, which is NaN where missing, and √E|δZ|², which is 0 where unknown."""
    impedance = sounding.impedance.copy()
    impedance[:, [XX, YY]] = np.nan_to_num(impedance[:, [XX, YY]])
    xx, xy, yx, yy = impedance.T
    if mode == "det":
        # The root whose phase is between -120° and 60°, which covers a half-space under either convention.
        turn = np.exp(-1j * np.radians(30))
        value = turn * np.sqrt((xx * yy - xy * yx) / turn**2)
        gradient = np.nan_to_num(np.column_stack([yy, -yx, -xy, xx]) / (2 * value[:, None]))
    else:
        value = {"xy": xy, "yx": -yx, "average": (xy - yx) / 2}[mode]
        weights = {"xy": [0, 1, 0, 0], "yx": [0, 0, -1, 0], "average": [0, 0.5, -0.5, 0]}[mode]
        gradient = np.broadcast_to(np.array(weights), impedance.shape)
    variance = np.einsum("ni,nij,nj->n", gradient, np.nan_to_num(sounding.covariance), gradient.conj()).real
    is_known = np.isfinite(sounding.variance[:, MODES[mode]]).all(axis=1) & (variance > 0)
    return value, np.sqrt(np.where(is_known, variance, 0))
