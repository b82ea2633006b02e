"""Soundings in the SEG's EDI format: impedances or, failing those, resistivity and phase, or spectra."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from emivert.io.formats import Opening
from emivert.io.soundings.edi.blocks import OPENING, EdiFile
from emivert.io.soundings.edi.header import sounding_of
from emivert.io.soundings.edi.spectra import from_spectra
from emivert.io.soundings.reading import SoundingFormat
from emivert.io.soundings.sounding import ELEMENTS, XY, YX, Sounding, independent, tensor_of_curves
from emivert.model.errors import InputError
from emivert.numerics.arrays import RealArray


def read_edi(path: Path) -> list[Sounding]:
    return [_sounding(EdiFile(path)).in_order()]


def _sounding(file: EdiFile) -> Sounding:
    names = {block.name for block in file.blocks}
    if names & {"ZXYR", "ZXYI", "ZYXR", "ZYXI"}:
        sounding = _from_impedances(file)
        # Programs that have only resistivities may still write the impedance blocks, empty.
        if np.nan_to_num(sounding.impedance).any() or not names & {"RHOXY", "RHOYX"}:
            return sounding
    if names & {"RHOXY", "PHSXY", "RHOYX", "PHSYX"}:
        return _from_resistivities(file)
    if "SPECTRA" in names:
        return from_spectra(file)
    tipper = ", only the tipper" if any(name.startswith(("TX", "TY", "TIP")) for name in names) else ""
    raise InputError(
        f"{file.path}: the file holds no impedance{tipper}; a sounding needs the blocks >ZXYR and >ZXYI"
        " (or >ZYXR and >ZYXI), or >RHOXY and >PHSXY, or >SPECTRA"
    )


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


def _from_impedances(file: EdiFile) -> Sounding:
    columns, names = _Columns(file), [element.upper() for element in ELEMENTS]
    real, imaginary = np.stack([columns.pair(f"Z{name}R", f"Z{name}I") for name in names], axis=-1)
    covariance = independent(np.column_stack([columns[f"Z{name}.VAR"] for name in names]))
    place = ">Z{0}R and >Z{0}I"
    return sounding_of(file, columns.frequency, real + 1j * imaginary, covariance, columns["ZROT"], place)


def _from_resistivities(file: EdiFile) -> Sounding:
    """Only the off-diagonal elements: programs fold phases by 180°, which loses the signs of the others."""
    columns = _Columns(file)
    curves = np.full((4, len(columns.frequency), len(ELEMENTS)), np.nan)
    for element, name in (XY, "XY"), (YX, "YX"):
        resistivity, degrees = columns.pair(f"RHO{name}", f"PHS{name}")
        if (bad := resistivity[resistivity < 0]).size:
            fault = f"holds {bad[0]:g}, but an apparent resistivity must be above zero, and no logarithm"
            raise file.all(f"RHO{name}")[0].refusal(fault)
        curves[:, :, element] = resistivity, degrees, columns[f"RHO{name}.ERR"], columns[f"PHS{name}.ERR"]
    impedance, covariance = tensor_of_curves(columns.frequency, curves[0], curves[1], (curves[2], curves[3]))
    place = ">RHO{0} and >PHS{0}"
    sounding = sounding_of(file, columns.frequency, impedance, covariance, columns["RHOROT"], place)
    return replace(sounding, unit="ohm", from_curves=True)


def _recognises(opening: Opening) -> bool:
    names = (found[1].upper() for found in OPENING.finditer(opening.text[:100_000]))
    return any(name in ("HEAD", "=MTSECT", "FREQ") for name in names)


FORMAT = SoundingFormat(description="an EDI file", recognises=_recognises, parse=read_edi)
