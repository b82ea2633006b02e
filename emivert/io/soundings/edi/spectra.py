"""The impedance tensor from cross-power spectra S, with R the reference channels, or H where there are none:

Z = S_ER S_HR⁻¹,    E|δZ_ij|² = ⟨|E - Z H|²⟩_i (S_HR⁻ᴴ S_RR S_HR⁻¹)_jj / (number of averages).
"""

import math

import numpy as np

from emivert.io.soundings.edi.blocks import Block, EdiFile
from emivert.io.soundings.edi.header import sounding_of
from emivert.io.soundings.sounding import Sounding, independent
from emivert.numerics.arrays import ComplexArray, RealArray

USUAL_ORDER = {
    4: ["HX", "HY", "EX", "EY"],
    5: ["HX", "HY", "HZ", "EX", "EY"],
    6: ["HX", "HY", "EX", "EY", "RX", "RY"],
    7: ["HX", "HY", "HZ", "EX", "EY", "RX", "RY"],
}


def from_spectra(file: EdiFile) -> Sounding:
    blocks = file.all("SPECTRA")
    kinds = _channel_kinds(file, blocks[0])
    section = file.find("=SPECTRASECT")
    if section and (announced := section.number("NFREQ")) not in (None, len(blocks)):
        raise section.refusal(f"announces {announced:g} frequencies, but {len(blocks)} >SPECTRA follow")
    h, e = ([kinds.index(kind) for kind in pair] for pair in (("HX", "HY"), ("EX", "EY")))
    others = [index for index, kind in enumerate(kinds) if index not in h + e and kind != "HZ"]
    r = others[-2:] if len(others) > 1 else h

    spectra = np.array([_matrix(file, block, len(kinds)) for block in blocks])

    def cross(rows: list[int], columns: list[int]) -> ComplexArray:
        return spectra[:, rows][:, :, columns]

    inverse = _inverse(cross(h, r))
    impedance = cross(e, r) @ inverse
    residual = cross(e, e) - 2 * impedance @ cross(h, e) + impedance @ cross(h, h) @ impedance.mT.conj()
    gain = inverse.mT.conj() @ cross(r, r) @ inverse
    variance = _diagonal(residual)[:, :, None] * _diagonal(gain)[:, None, :]
    averages = np.array([block.number("AVGT") or math.nan for block in blocks])
    frequency = np.array([_frequency(block) for block in blocks])
    rotation = np.array([block.number("ROTSPEC") for block in blocks], float)
    covariance = independent(variance.reshape(-1, 4) / averages[:, None])
    return sounding_of(file, frequency, impedance.reshape(-1, 4), covariance, rotation, ">SPECTRA")


def _channel_kinds(file: EdiFile, first: Block) -> list[str]:
    """As >HMEAS and >EMEAS declare them or, where they do not, in the customary order."""
    declared = {
        (block.option("ID") or "").strip("0"): (block.option("CHTYPE") or "").upper()
        for block in reversed(file.all("HMEAS") + file.all("EMEAS"))
    }
    section = file.find("=SPECTRASECT")
    listed = section.words if section and section.count else []
    kinds = [declared.get(identifier.strip("0"), "") for identifier in listed]
    if {"HX", "HY", "EX", "EY"} <= set(kinds):
        return kinds
    count = len(listed) or math.isqrt(len(first.words))
    if count not in USUAL_ORDER or all(kinds or [""]):
        raise (section or first).refusal(
            "lacks one of the channels HX, HY, EX and EY, so it has no impedance"
        )
    return USUAL_ORDER[count]


def _matrix(file: EdiFile, block: Block, channels: int) -> ComplexArray:
    """The file holds the real parts on and below the diagonal, and the imaginary parts above it."""
    values = file.values(block)
    if len(values) != channels**2:
        raise block.refusal(f"holds {len(values)} values, but {channels} channels need {channels**2}")
    stored = values.reshape(channels, channels)
    lower = np.tril(stored, -1) + 1j * np.triu(stored, 1).T
    return lower + lower.T.conj() + np.diag(stored.diagonal())


def _frequency(block: Block) -> float:
    frequency = block.number("FREQ")
    if frequency is None or not 1e-30 < frequency < 1e30:
        raise block.refusal("needs a frequency above zero, as in FREQ=10")
    return frequency


def _inverse(matrices: ComplexArray) -> ComplexArray:
    """Of each 2 × 2 matrix; not finite where it is singular, so that the frequency counts as missing."""
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    return (np.array([[d, -b], [-c, a]]) / (a * d - b * c)).transpose(2, 0, 1)


def _diagonal(matrices: ComplexArray) -> RealArray:
    return matrices.diagonal(axis1=1, axis2=2).real
