"""The arrays in a MATLAB, NumPy or plain HDF5 file: their names and shapes first, and then one's values.

Nothing is unpickled, no link leads to another file, and a shape is checked before its values are read.
"""

import math
import os
import struct
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import scipy

from emivert.io.text import read_bytes, require_size
from emivert.model.errors import InputError
from emivert.model.grid import Grid
from emivert.numerics.arrays import Array, RealArray

MAX_BYTES = 4_000_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
"""Of one variable in a MATLAB file before version 7.3, which can only be read whole."""
MAX_VALUES = 50_000_000
"""In one array."""
UNNAMED = "the array"
"""What stands for the name of that in a .npy file."""

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MATLAB_HEADER = 512
"""Bytes of text before the HDF5 part of a MATLAB file of version 7.3."""
_FIRST_VARIABLE = 128
"""Where it begins in a MATLAB file of version 5 to 7."""
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {*range(1, 8), 9, 12, 13, _MATRIX, 16, 17, 18}
"""MATLAB's codes for the parts of a variable: numbers, a matrix that has parts itself, and text."""
_PARTS = [("real", "imag"), ("re", "im"), ("r", "i")]
"""What programs call the two fields of a complex number in HDF5."""
_NOT_NUMBERS = {"char", "cell", "object", "function", "opaque", "logical", "sparse", "unknown"}
_DAMAGE = (
    *(OSError, ValueError, TypeError, LookupError, ArithmeticError, RuntimeError, EOFError, SyntaxError),
    *(
        UnboundLocalError,
        MemoryError,
        struct.error,
        zipfile.BadZipFile,
        zlib.error,
        tokenize.TokenError,
        Warning,
    ),
)
"""What the libraries raise on a damaged file."""


class Variable(NamedTuple):
    """An array of numbers, with the shape that the program which wrote it shows."""

    shape: tuple[int, ...]
    read: Callable[[], Array]


def holds_arrays(path: Path) -> bool:
    return _lister(path) is not None


@contextmanager
def variables(path: Path) -> Iterator[dict[str, Variable]]:
    """By name. A field of a structure is `scan.field`, and a dataset in a group is `scan/field`."""
    require_size(path, MAX_BYTES)
    lister = _lister(path)
    if lister is None:
        raise InputError(f"{path}: this is not a MATLAB (version 5 to 7.3), NumPy or HDF5 file")
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("error", scipy.io.matlab.MatReadWarning)
            yield lister(file)
    except InputError:
        raise
    except (*_DAMAGE, scipy.io.matlab.MatReadError) as error:
        raise InputError(f"{path}: the file is damaged or cut short ({str(error)[:200]})") from None


def values_of(path: Path, name: str, variable: Variable) -> Array:
    if math.prod(variable.shape) > MAX_VALUES:
        raise InputError(f"{path}: {name} has more values than the limit of {MAX_VALUES:,}")
    return variable.read()


def read_on_grid(path: str | Path, grid: Grid) -> RealArray:
    """A finite, real value for each cell, from a .npy file."""
    if read_bytes(path, 6) != np.lib.format.MAGIC_PREFIX:
        raise InputError(f"{path}: this is not a .npy file; write one array with numpy.save")
    try:
        mapped = np.lib.format.open_memmap(path, "r")
    except _DAMAGE as error:
        reason = (
            "holds Python objects, which are never loaded"
            if "objects" in str(error)
            else "is damaged or cut short"
        )
        raise InputError(f"{path}: the file {reason}; write an array of numbers with numpy.save") from None
    if mapped.dtype.kind not in "fiu":
        raise InputError(f"{path}: the array is of {mapped.dtype}, but must be of real numbers")
    if mapped.shape != grid.shape:
        hint = "; transpose it" if mapped.shape[::-1] == grid.shape else ""
        needed = f"the grid's is {grid.shape}, in the order {', '.join(grid.axes)}"
        raise InputError(f"{path}: the array's shape is {mapped.shape}, but {needed}{hint}")
    values = np.array(mapped, float, order="C")
    if len(bad := np.argwhere(~(np.abs(values) < 1e30))):
        raise InputError(
            f"{path}: the cell {bad[0].tolist()} is {values[tuple(bad[0])]:g}; all must be finite"
        )
    return values


def _lister(path: Path) -> Callable[[IO[bytes]], dict[str, Variable]] | None:
    head = read_bytes(path, _MATLAB_HEADER + len(_HDF5))
    if head.startswith(np.lib.format.MAGIC_PREFIX):
        return lambda file: _in_npy(UNNAMED, path.open)
    if head.startswith(b"PK\x03\x04") and (b".npy" in head or path.suffix.lower() == ".npz"):
        return _in_npz
    if head.startswith(_HDF5) or head[_MATLAB_HEADER:] == _HDF5:
        return partial(_in_hdf5, is_matlab=head.startswith(b"MATLAB"))
    return partial(_in_matlab, path) if head.startswith(b"MATLAB ") else None


def _in_npy(name: str, opener: Callable[..., Any], mode: str = "rb") -> dict[str, Variable]:
    def read() -> Array:
        with opener(mode) as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    with opener(mode) as stream:
        is_first = np.lib.format.read_magic(stream) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    return {name: Variable(shape, read)} if dtype.kind in "cfiu" else {}


def _in_npz(file: IO[bytes]) -> dict[str, Variable]:
    archive, found = zipfile.ZipFile(file), dict[str, Variable]()
    for name in archive.namelist():
        if name.endswith(".npy"):
            found |= _in_npy(name.removesuffix(".npy"), partial(archive.open, name), "r")
    return found


def _in_hdf5(file: IO[bytes], is_matlab: bool) -> dict[str, Variable]:
    import h5py

    def read(dataset: h5py.Dataset, parts: tuple[str, str] | None) -> Array:
        values = np.asarray(dataset[()])
        values = values[parts[0]] + 1j * values[parts[1]] if parts else values
        return values.T if is_matlab else values  # MATLAB stores its first axis last.

    def note(name: str, node: object) -> None:
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual or node.shape is None:
            return
        fields = {field.lower(): field for field in node.dtype.names or ()}
        parts = next(((fields[a], fields[b]) for a, b in _PARTS if fields.keys() == {a, b}), None)
        is_text = is_matlab and (name.startswith("#") or node.attrs.get("MATLAB_class") == b"char")
        if (parts or node.dtype.kind in "cfiu") and not is_text:
            shape = node.shape[::-1] if is_matlab else node.shape
            found[name.replace("/", ".") if is_matlab else name] = Variable(shape, partial(read, node, parts))

    found: dict[str, Variable] = {}
    h5py.File(file, "r").visititems(note)
    return found


def _in_matlab(path: Path, file: IO[bytes]) -> dict[str, Variable]:
    def read(name: str) -> Array:
        _check_variable(f"{path}: {name}", file, tag, starts[name])
        return scipy.io.loadmat(file, variable_names=[name])[name]

    listed, found, starts = scipy.io.whosmat(file), dict[str, Variable](), dict[str, int]()
    file.seek(0)
    tag = struct.Struct("<II" if file.read(_FIRST_VARIABLE).endswith(b"IM") else ">II")
    for name, *_ in listed:
        starts.setdefault(name, file.tell())
        file.seek(tag.unpack(file.read(tag.size))[1], os.SEEK_CUR)
    for name, shape, kind in listed:
        if kind == "struct" and math.prod(shape) == 1:
            found |= _in_structure(name, read(name))
        elif kind not in {*_NOT_NUMBERS, "struct"}:
            found[name] = Variable(shape, partial(read, name))
    return found


def _check_variable(place: str, file: IO[bytes], tag: struct.Struct, start: int) -> None:
    """Refuse one that is too large, or has a part of no known type, on which SciPy would crash.

    A variable, and each of its parts, opens with a tag of its type and its size in bytes.
    """
    file.seek(start)
    kind, stored = tag.unpack(file.read(tag.size))
    size = stored
    if kind == _COMPRESSED:
        size = tag.unpack(zlib.decompressobj().decompress(file.read(min(stored, 4096)), tag.size))[1]
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{place} unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:,g} MB; "
            "save the array of data alone, or with -v7.3"
        )
    file.seek(start + tag.size)
    content, at = file.read(stored), 0
    if kind == _COMPRESSED:
        content = zlib.decompressobj().decompress(content, size + 2 * tag.size)
    while at + tag.size <= len(content):
        word, size = tag.unpack_from(content, at)
        # A part of up to four bytes lies within its tag, and has its size in the upper half of the type.
        is_small, kind = divmod(word, 2**16)
        if kind not in _TYPES:
            raise ValueError(f"a part has the unknown type {kind}")
        at += tag.size + (0 if is_small or kind == _MATRIX else -(-size // 8) * 8)


def _in_structure(name: str, value: Any) -> dict[str, Variable]:
    if not isinstance(value, np.ndarray):
        return {}
    if value.dtype.names and value.size == 1:
        fields = (_in_structure(f"{name}.{field}", value.flat[0][field]) for field in value.dtype.names)
        return {key: variable for field in fields for key, variable in field.items()}
    return {name: Variable(value.shape, lambda: value)} if value.dtype.kind in "cfiu" else {}
