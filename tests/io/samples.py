"""A small sound file of every format of data, and its reader, for the tests that all readers share."""

import shutil
from collections.abc import Callable
from dataclasses import astuple
from functools import partial
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
import scipy.io

from emivert.io.file_sets import Member
from emivert.io.formats import Request, format_of_files
from emivert.io.material_table import read_material
from emivert.io.touchstone.network import Network
from emivert.io.touchstone.writing import write_network
from emivert.model import points
from emivert.model.dispersion import Tabulated
from emivert.model.errors import InputError
from emivert.model.sonde import Coil, Sonde
from emivert.model.survey import LineSource, Survey
from emivert.physics.registry import geometry
from tests.gprmax import GROUND
from tests.soundings import WRITERS, layered


class Sample(NamedTuple):
    write: Callable[[Path], object]
    read: Callable[[Path], set]
    """What the file holds, as a set of rows."""


def ring(count):
    return [LineSource(tuple(point)) for point in points.circle(1, count)]


SURVEY = Survey.complete(ring(3), [points.circle(2, 3)] * 3, [1e9, 2e9])
FIELDS = np.random.default_rng(0).standard_normal((2, 3, 3, 2)) @ [1, 1j]
FREQUENCY = np.geomspace(0.01, 10, 4)
TENSOR = layered(FREQUENCY, [30, 300], [900])
SOUNDING = FREQUENCY, TENSOR, 0.02 * abs(TENSOR[:, 0, 1])
LAS = """~Version
VERS. 2.0 :
WRAP. NO :
~Well
STOP.M 101.5 :
NULL. -999.25 :
WELL. A 1 :
~Curve
DEPT.M :
GR.API :
ILD.OHMM :
~Parameter
~A
100.0 50 5.25
100.5 60 10.5
101.0 70 20.75
101.5 80 12.25
"""
WRAPPED_LAS = LAS.replace("WRAP. NO", "WRAP. YES").replace(".0 5", ".0\n5").replace(".5 6", ".5\n6")
WRAPPED_LAS = WRAPPED_LAS.replace(".0 7", ".0\n7").replace(".5 8", ".5\n8")
TABLES = {
    "log.csv": "depth (m),GR,ILD (ohm m)\n100,50,5.25\n100.5,60,10.5\n101,70,20.75\n101.5,80,12.25\n",
    "site.csv": "period,rho,phase\n0.1,31.5,44.25\n1,52.5,33.75\n10,120.5,31.25\n100,210.5,38.75\n",
    "material.csv": "f (GHz),eps,sigma\n1,50.5,0.25\n2,48.5,0.55\n3,45.5,1.25\n4,41.5,2.25\n",
}


def save_matlab_73(name, arrays):
    """As MATLAB does: a text header, the axes reversed, and complex numbers as two fields."""
    with h5py.File(name, "w", userblock_size=512) as file:
        for key, values in arrays.items():
            stored = np.ascontiguousarray(values.T, complex).view([("real", float), ("imag", float)])
            file.create_dataset(key, data=stored, fletcher32=True).attrs["MATLAB_class"] = np.bytes_("double")
    with Path(name).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\x00\x02IM")


def save_hdf5(name, arrays):
    with h5py.File(name, "w") as file:
        for key, values in arrays.items():
            file.create_dataset(key, data=values, fletcher32=True)


SAVERS = {
    "a.mat": lambda name, arrays: scipy.io.savemat(name, arrays, do_compression=True),
    "a73.mat": save_matlab_73,
    "a.npz": lambda name, arrays: np.savez(name, **arrays),
    "a.h5": save_hdf5,
}


def rows_of(path, kind, sources=(), frequencies=None, **options):
    """The data as a spec with these keys would read them, whatever the format is found to be."""
    request = Request(
        members=[Member(path)],
        geometry=geometry(kind),
        sources=sources,
        described=lambda: SURVEY,
        frequencies=frequencies,
        options=options,
    )
    file_format = format_of_files([path], None, request.geometry.measures)[1]
    if file_format.measures and request.geometry.measures not in file_format.measures:
        raise InputError(f"{path} is {file_format.description}")
    data = file_format.read(request).data
    survey = data.survey
    columns = survey.frequency, survey.source, *survey.position.T, data.observed, data.error
    return set(zip(*(column.tolist() for column in columns), strict=True))


def material_rows(path):
    material = read_material(path, SURVEY)
    terms = (astuple(term) for term in material.amounts if isinstance(term, Tabulated))
    return {(name, *row) for name, *columns, _ in terms for row in zip(*columns, strict=True)}


def write_sweep(path):
    ports = int(path.suffix[2:-1])
    matrices = np.random.default_rng(0).standard_normal((3, ports, ports, 2)).round(4) @ [1, 1j]
    write_network(path, Network(np.array([1e9, 1.5e9, 2e9]), matrices), "a test")


def write_version_2(path):
    write_sweep(path)
    keywords = "R 50\n[Number of Ports] 3\n[Number of Frequencies] 3\n[Network Data]\n"
    path.write_text("[Version] 2.0\n" + path.read_text().replace("R 50\n", keywords) + "[End]\n")


def typed(text, read):
    return Sample(lambda path: path.write_text(text, "utf-8"), read)


_SONDE = Sonde("ILD", 2e4, (Coil(-0.5),), (Coil(0.5),))
_log = partial(rows_of, kind="well", sources=[_SONDE])
_sounding = partial(rows_of, kind="layered1d")
_plane = partial(rows_of, kind="tm2d")
_array = partial(
    _plane, sources=ring(3), frequencies=SURVEY.frequencies, axes=["frequency", "source", "receiver"]
)

SAMPLES = {
    "a.s2p": Sample(write_sweep, partial(_plane, sources=ring(2))),
    "a.s5p": Sample(write_sweep, partial(_plane, sources=ring(5))),
    "version2.s3p": Sample(write_version_2, partial(_plane, sources=ring(3))),
    **{name: Sample(partial(save, arrays={"S": FIELDS}), _array) for name, save in SAVERS.items()},
    "a.npy": Sample(lambda path: np.save(path, FIELDS), _array),
    "gprmax.h5": Sample(partial(shutil.copyfile, GROUND), partial(_plane, frequencies=np.array([3e8, 6e8]))),
    "log.las": typed(LAS, _log),
    "wrapped.las": typed(WRAPPED_LAS, _log),
    "log.csv": typed(TABLES["log.csv"], _log),
    **{f"site.{suffix}": typed(text(*SOUNDING), _sounding) for suffix, text in WRITERS.items()},
    "site.csv": typed(TABLES["site.csv"], _sounding),
    "material.csv": typed(TABLES["material.csv"], material_rows),
}
