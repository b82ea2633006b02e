"""The impedance tensor of an EDI file, from impedances or from resistivity and phase.

Here Z is as the format has it: in (mV/km)/nT, under exp(+iωt), so that ρ_a = 0.2 |Z|² / f.
"""

import logging
from dataclasses import dataclass

import numpy as np

from emivert.io.edi.blocks import EdiFile
from emivert.model.errors import InputError
from emivert.numerics.arrays import ComplexArray, RealArray

logger = logging.getLogger(__name__)

ELEMENTS = ("XX", "XY", "YX", "YY")


@dataclass(frozen=True, eq=False)
class Tensor:
    """Z and E|δZ|² as (elements, frequencies), and the angle of the axes in degrees. NaN is missing."""

    frequency: RealArray
    impedance: ComplexArray
    variance: RealArray
    rotation: RealArray
    blocks: str
    """The blocks in which an element is found, with {0} for its name."""


class _Columns:
    """The blocks that hold one value for each frequency."""

    def __init__(self, file: EdiFile) -> None:
        self.file = file
        block = file.find("FREQ")
        if block is None:
            raise InputError(f"{file.path}: the block >FREQ, which lists the frequencies, is missing")
        self.frequency = file.values(block)
        if not len(self.frequency):
            raise block.refusal("is empty")
        if (bad := self.frequency[self.frequency < 1e-30]).size:
            raise block.refusal(f"holds {bad[0]:g}, but a frequency must be above zero")

    def __getitem__(self, name: str) -> RealArray:
        block = self.file.find(name)
        if block is None:
            return np.full(len(self.frequency), np.nan)
        values = self.file.values(block)
        if len(values) != len(self.frequency):
            raise block.refusal(f"holds {len(values)} values, but >FREQ has {len(self.frequency)}")
        return values

    def pair(self, first: str, second: str) -> tuple[RealArray, RealArray]:
        for name, partner in (first, second), (second, first):
            if (block := self.file.find(name)) and not self.file.find(partner):
                raise block.refusal(f"needs the block >{partner}, which is missing")
        return self[first], self[second]


def from_impedances(file: EdiFile) -> Tensor:
    columns = _Columns(file)
    real, imaginary = np.stack([columns.pair(f"Z{name}R", f"Z{name}I") for name in ELEMENTS], axis=1)
    variance = np.array([columns[f"Z{name}.VAR"] for name in ELEMENTS])
    # Some programs depart from the standard's unit or time convention, and say so.
    notes = file.all("HEAD") + file.all("INFO")
    if any("-" in (block.option("SIGN_?CONVENTION") or "") for block in notes):
        logger.info("%s: the file declares exp(-iωt), and is read so", file.path)
        imaginary = -imaginary
    head = file.find("HEAD")
    in_ohms = head and (head.option("UNITS") or "").lower() in ("ohm", "ohms")
    unit = 1 / (4e-4 * np.pi) if in_ohms else 1
    impedance = unit * (real + 1j * imaginary)
    return Tensor(columns.frequency, impedance, unit**2 * variance, columns["ZROT"], ">Z{0}R and >Z{0}I")


def from_resistivities(file: EdiFile) -> Tensor:
    """Only the off-diagonal elements: programs fold phases by 180°, which loses the signs of the others."""
    columns = _Columns(file)
    impedance = np.full((len(ELEMENTS), len(columns.frequency)), np.nan, complex)
    variance = impedance.real.copy()
    for name in "XY", "YX":
        resistivity, degrees = columns.pair(f"RHO{name}", f"PHS{name}")
        if (bad := resistivity[resistivity < 0]).size:
            fault = f"holds {bad[0]:g}, but an apparent resistivity must be above zero, and no logarithm"
            raise file.all(f"RHO{name}")[0].refusal(fault)
        if name == "YX" and np.nansum(np.cos(np.radians(degrees - 45))) > 0:
            logger.debug("%s: the phases of >PHSYX are folded into the first quadrant", file.path)
            degrees = degrees - 180
        modulus = np.sqrt(5 * columns.frequency * resistivity)
        # Each error restates the one variance, and some programs give that of ρ_a in decades.
        share = np.fmax(np.radians(columns[f"PHS{name}.ERR"]), columns[f"RHO{name}.ERR"] / (2 * resistivity))
        impedance[ELEMENTS.index(name)] = modulus * np.exp(1j * np.radians(degrees))
        variance[ELEMENTS.index(name)] = (share * modulus) ** 2
    return Tensor(columns.frequency, impedance, variance, columns["RHOROT"], ">RHO{0} and >PHS{0}")
