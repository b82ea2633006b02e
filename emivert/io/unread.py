"""Formats that hold such data as emivert inverts but that it does not read. Each is named, with a way out."""

import re
from pathlib import Path

from emivert.model.errors import InputError

_AS_TOUCHSTONE = "save the sweep as Touchstone"
_AS_TABLE = "export a table of frequency, source, position and complex field"
_AS_EDI = "convert it to EDI or EMTF XML, a file for each station"
_BY_CONTENT = [
    (rb"(?ims).*^ *> *(Full_|Off_Diagonal_|Phase_Tensor)", "a ModEM data file", _AS_EDI),
    (rb"(?ims)#BIRRP|.*^ *> *(AZIMUTH|LATITUDE) *=", "a J-file (Jones's format)", _AS_EDI),
    (rb"(?ims).*^(\$(Survey\.|MTEdit|Rx\.)| *Skp[, ]+Freq|\\ *AMTAVG)", "a Zonge AVG file", _AS_EDI),
    (rb"(?ms).*^CITIFILE ", "a CITIfile", _AS_TOUCHSTONE),
    (rb"(?ms).*^BEGIN (ACDATA|DSCRDATA)", "an MDIF file", _AS_TOUCHSTONE),
    (rb"TDS[mh]", "a LabVIEW TDMS file", _AS_TABLE),
    (rb"(?s)PK\x03\x04.*(\[Content_Types\]|_rels/|xl/|opendocument)", "a spreadsheet", "save it as CSV"),
    (rb"\x80[\x02-\x05]", "a Python pickle", "save the arrays with numpy.savez"),
    (rb"# Created by Octave|Octave-1-", "a file in Octave's own format", "save it with -v7"),
    (rb"CDF[\x01\x02\x05]", "a classic NetCDF file", "save it as NetCDF-4, which is HDF5"),
    (rb"PAR1", "a Parquet file", "save it as CSV"),
    (rb"\x1f\x8b", "a gzip archive", "unpack it first"),
]
_BY_SUFFIX = [
    (r"\.dzt", "a GSSI radar file", _AS_TABLE),
    (r"\.(rd3|rd7)", "a MALÅ radar file", _AS_TABLE),
    (r"\.dt1", "a Sensors & Software radar file", _AS_TABLE),
    (r"\.se?gy", "a SEG-Y file", _AS_TABLE),
    (r"\.j", "a J-file (Jones's format)", _AS_EDI),
    (r"\.avg", "a Zonge AVG file", _AS_EDI),
    (r"\.d?lis", "a DLIS or LIS log", "export it as LAS 2.0"),
    (r"\.(csa|sta|zvx|znx)", "a network analyser's saved state", _AS_TOUCHSTONE),
]


def refuse_unread_format(path: Path, start: bytes) -> None:
    """Raises `InputError` if the file, whose first bytes are `start`, is of one of them."""
    known = [(name, remedy) for pattern, name, remedy in _BY_CONTENT if re.match(pattern, start)]
    known += [
        (name, remedy) for pattern, name, remedy in _BY_SUFFIX if re.fullmatch(pattern, path.suffix.lower())
    ]
    for name, remedy in known[:1]:
        raise InputError(f"{path}: this is {name}, which emivert does not read; {remedy}")
