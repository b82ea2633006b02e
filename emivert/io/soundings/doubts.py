"""Soundings that no earth would give, and the key that would mend each.

Over layers the phases of Z_xy and of -Z_yx lie between 0° and 90°. A reversed channel turns one of them by
180°, and the other time convention negates both. A wrong unit scales the apparent resistivity about a
millionfold.
"""

import math

import numpy as np

from emivert.io.formats import ENGINEERS, OURS
from emivert.io.soundings.impedance_units import USUAL, ohms_in
from emivert.io.soundings.remarks import Remarks
from emivert.io.soundings.sounding import XY, YX, Sounding
from emivert.model.sounding import apparent_resistivity, phase
from emivert.numerics.arrays import ComplexArray

LEAST_RESISTIVITY, GREATEST_RESISTIVITY = 0.1, 1e5
"""In Ω·m: below sea water, and above a dry shield. The usual units are about this far apart."""
_REVERSIBLE = {XY: ("ex", "Hy"), YX: ("ey", "Hx")}
"""The channels that give each element its sign. Electrodes are swapped far more often than coils."""


def doubt_unit(sounding: Sounding, impedance: ComplexArray, remarks: Remarks) -> None:
    """Warn of a typical apparent resistivity that is beyond belief, with the unit that would mend it."""
    typical = float(np.median(apparent_resistivity(sounding.frequency, impedance)))
    if LEAST_RESISTIVITY < typical < GREATEST_RESISTIVITY:
        return
    message = f"the apparent resistivity is typically {typical:.2g} Ω·m, which is seldom met in the earth"
    if sounding.from_curves:
        remarks.warn(sounding.path, message)
    else:
        instead = {
            unit: typical * ((ohms_in(unit) or 1) / (ohms_in(sounding.unit) or 1)) ** 2 for unit in USUAL
        }
        middle = math.sqrt(LEAST_RESISTIVITY * GREATEST_RESISTIVITY)
        likely = min(instead, key=lambda unit: abs(math.log(instead[unit] / middle)))
        message += f". The impedances were read in {sounding.unit}; "
        message += (
            f"in {likely} they would give {instead[likely]:.3g} Ω·m. If that is their unit, "
            f"set data.units: {likely}"
            if LEAST_RESISTIVITY < instead[likely] < GREATEST_RESISTIVITY
            else "if that is not their unit, set data.units"
        )
        remarks.advise(sounding.path, message, "units")


def doubt_convention(sounding: Sounding, read_as: str, remarks: Remarks) -> None:
    """Warn if most phases are those of the other time convention, or seem to be in radians."""
    values = sounding.impedance[:, [XY, YX]]
    values = values[np.isfinite(values)]
    folded = phase(values) % 180
    if sounding.from_curves and np.all((folded > 0) & (folded < np.pi / 2)):
        remarks.warn(sounding.path, "every phase is below 1.6°; are they in radians? They must be in degrees")
    elif np.mean(folded > 90) > 0.5:
        other = OURS if read_as == ENGINEERS else ENGINEERS
        remarks.advise(
            sounding.path,
            f"read under {read_as}, most phases are ones that no layered earth has; the data are probably "
            f"under the other time convention, so set data.time_convention: {other}",
            "time_convention",
        )


def doubt_repeats(sounding: Sounding, remarks: Remarks) -> None:
    frequencies, counts = np.unique(sounding.frequency, return_counts=True)
    if counts.max() > 1:
        repeated = frequencies[counts.argmax()]
        words = f"the period {1 / repeated:.4g} s is repeated"
        if sounding.lines is not None:
            first, second = np.sort(sounding.lines[sounding.frequency == repeated])[:2]
            words = f"lines {first} and {second} have the same frequency"
        remarks.warn(sounding.path, f"{words}; all are fitted")


def reversed_elements(sounding: Sounding) -> list[int]:
    """Those of Z_xy and Z_yx whose real part mostly has the wrong sign, under either time convention."""
    upright = sounding.impedance.real * [0, 1, -1, 0]
    return [element for element in (XY, YX) if np.nansum(np.sign(upright[:, element])) < 0]


def reversal(sounding: Sounding, elements: list[int], flips: list[str], prefix: str) -> str:
    """What is reversed, and the `data.flip` that mends it, given the channels that are flipped already.

    On a line, `prefix` is the station's name and a point.
    """
    wanted = set(flips)
    for electric, magnetic in map(_REVERSIBLE.__getitem__, elements):
        wanted ^= {magnetic.lower() if magnetic.lower() in wanted else electric}
    listed = ", ".join(prefix + channel for channel in sorted(wanted))
    remedy = f"set data.flip: [{listed}]" if wanted else "take this station's channels out of data.flip"
    if sounding.is_scalar:
        return f"most impedances have a negative real part: they are Z_yx, or a channel is reversed; {remedy}"
    if len(elements) == 2:
        return f"Z_xy and Z_yx both have the wrong sign, so Ex and Ey (or Hx and Hy) are reversed; {remedy}"
    electric, magnetic = _REVERSIBLE[elements[0]]
    name = "Z_xy" if elements == [XY] else "Z_yx"
    return f"{name} has the wrong sign, so {electric.title()} (or {magnetic}) is reversed; {remedy}"
