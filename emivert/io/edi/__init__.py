"""Magnetotelluric soundings in the SEG's EDI format, reduced to the one impedance of a layered earth.

xy:  Z_xy      yx:  -Z_yx      average:  (Z_xy - Z_yx) / 2      det:  √(Z_xx Z_yy - Z_xy Z_yx)
"""

import logging
from pathlib import Path

import numpy as np

from emivert.io.edi.blocks import OPENING, EdiFile
from emivert.io.edi.spectra import from_spectra
from emivert.io.edi.tensor import ELEMENTS, Tensor, from_impedances, from_resistivities
from emivert.io.formats import ENGINEERS, Format, Measured, Request
from emivert.io.sounding import check_phases
from emivert.model.constants import MU_0
from emivert.model.errors import InputError
from emivert.model.sounding import sounding
from emivert.model.survey import Data
from emivert.numerics.arrays import ComplexArray, RealArray

logger = logging.getLogger(__name__)

MODES = {"det": ("XY", "YX"), "xy": ("XY",), "yx": ("YX",), "average": ("XY", "YX")}
"""The elements that each cannot do without."""
OHMS_PER_FIELD_UNIT = 1e3 * MU_0


def looks_like_edi(text: str) -> bool:
    return any(found[1].upper() in ("HEAD", "=MTSECT", "FREQ") for found in OPENING.finditer(text[:100_000]))


def read_edi(path: str | Path, mode: str = "det") -> Data:
    """Impedances in Ω under exp(-iωt), in the file's own axes. Frequencies that lack a value are dropped."""
    file = EdiFile(path)
    with np.errstate(all="ignore"):
        tensor = _tensor(file)
        impedance, variance = _reduce(path, tensor, mode)
        kept = np.isfinite(tensor.frequency) & (np.abs(np.log10(np.abs(impedance))) < 30)
        error = np.where(np.isfinite(variance), np.sqrt(variance), 0)
    if not kept.any():
        blocks = dict.fromkeys(tensor.blocks.format(name) for name in MODES[mode])
        raise InputError(f"{path}: no frequency has an impedance for mode {mode} in {', '.join(blocks)}")
    if dropped := np.count_nonzero(~kept):
        logger.warning("%s: dropped %d of %d frequencies, whose values are missing", path, dropped, len(kept))
    if not error[kept].any():
        logger.info("%s: the file lacks the variances that mode %s needs", path, mode)
    rotation = np.nan_to_num(tensor.rotation[kept])
    _report_rotation(path, rotation, mode)

    impedance, error = OHMS_PER_FIELD_UNIT * impedance[kept].conj(), OHMS_PER_FIELD_UNIT * error[kept]
    data = sounding(tensor.frequency[kept], impedance, error, rotation)
    check_phases(path, data)
    return data


def _tensor(file: EdiFile) -> Tensor:
    names = {block.name for block in file.blocks}
    if names & {"ZXYR", "ZXYI", "ZYXR", "ZYXI"}:
        tensor = from_impedances(file)
        # Programs that have only resistivities may still write the impedance blocks, empty.
        if np.nan_to_num(tensor.impedance).any() or not names & {"RHOXY", "RHOYX"}:
            return tensor
    if names & {"RHOXY", "PHSXY", "RHOYX", "PHSYX"}:
        return from_resistivities(file)
    if "SPECTRA" in names:
        return from_spectra(file)
    tipper = ", only the tipper" if any(name.startswith(("TX", "TY", "TIP")) for name in names) else ""
    raise InputError(
        f"{file.path}: the file holds no impedance{tipper}; a sounding needs the blocks >ZXYR and >ZXYI"
        " (or >ZYXR and >ZYXI), or >RHOXY and >PHSXY, or >SPECTRA"
    )


def _reduce(path: str | Path, tensor: Tensor, mode: str) -> tuple[ComplexArray, RealArray]:
    """The mode's impedance and its variance, the elements' errors being independent."""
    impedance = dict(zip(ELEMENTS, tensor.impedance, strict=True))
    for name in "XY", "YX":
        impedance[name] = np.where(impedance[name] == 0, np.nan, impedance[name])
    absent = {name for name in ELEMENTS if not np.isfinite(impedance[name]).any()}
    for name, other in ("XY", "YX"), ("YX", "XY"):
        if name in absent and name in MODES[mode]:
            advice = "" if other in absent else f"; set `data.mode: {other.lower()}`"
            fault = f"the file holds no impedance in {tensor.blocks.format(name)}, which mode {mode} needs"
            raise InputError(f"{path}: {fault}{advice}")

    xx, xy, yx, yy = impedance.values()
    v_xx, v_xy, v_yx, v_yy = np.where(tensor.variance > 0, tensor.variance, np.nan)
    if mode == "xy":
        return xy, v_xy
    if mode == "yx":
        return -yx, v_yx
    if mode == "average":
        return (xy - yx) / 2, (v_xy + v_yx) / 4
    if absent:
        logger.info("%s: the diagonal of Z is not given, so mode det takes it as zero", path)
        xx = yy = np.zeros_like(xy)
    determinant = xx * yy - xy * yx
    variance = abs(yx) ** 2 * v_xy + abs(xy) ** 2 * v_yx
    variance += np.nan_to_num(abs(yy) ** 2 * v_xx) + np.nan_to_num(abs(xx) ** 2 * v_yy)
    # The root whose phase is between -60° and 120°, which covers a half-space under either time convention.
    turn = np.exp(1j * np.radians(30))
    return turn * np.sqrt(determinant / turn**2), variance / (4 * abs(determinant))


def _report_rotation(path: str | Path, rotation: RealArray, mode: str) -> None:
    if rotation.any():
        angles = " to ".join(dict.fromkeys(f"{angle:g}°" for angle in (rotation.min(), rotation.max())))
        effect = (
            f"mode {mode} is taken in them" if mode in ("xy", "yx") else f"mode {mode} is the same in any"
        )
        logger.info("%s: the file's axes are rotated by %s; %s", path, angles, effect)


def _read(request: Request) -> Measured:
    data = read_edi(request.files[0], request.options.get("mode", "det"))
    return Measured(data, ENGINEERS, OHMS_PER_FIELD_UNIT)


FORMAT = Format(
    description="an EDI file",
    measures=("impedance",),
    recognises=lambda opening: looks_like_edi(opening.text),
    read=_read,
    keys=("mode",),
)
