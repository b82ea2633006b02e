"""Read a result file, or say why it is not one. Nothing is locked, so a running job's file opens too."""

import dataclasses
import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

import numpy as np

from emivert import __version__
from emivert.io.result_file.damage import is_damaged
from emivert.io.result_file.layout import FORMAT, FORMAT_VERSION, OPTIONAL_DATA, SOURCE_KINDS, term_from
from emivert.io.result_file.sondes import read_sondes
from emivert.io.result_file.stations import read_stations
from emivert.model.appraisal import Appraisal
from emivert.model.errors import InputError
from emivert.model.grid import Grid
from emivert.model.medium import PROPERTIES, Background, Bed, Borehole, Material, Medium
from emivert.model.result import InputFile, Iterates, Status
from emivert.model.survey import Data, Source, Survey
from emivert.numerics.arrays import Array

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
LARGE_FILE = 2**23
"""Bytes whose checksum takes about as long as reading an outline does."""
DAMAGE = (OSError, KeyError, ValueError, TypeError, IndexError, RuntimeError, AttributeError, OverflowError)
"""What h5py raises, by where in a file the damage lies."""


@dataclasses.dataclass(frozen=True)
class Outline:
    """What a result says of itself, read without its arrays."""

    command: str
    geometry: str
    title: str
    status: str
    stop_reason: str
    verdict: str
    diagnosis: str
    method: str
    seconds: float
    inverse_crime: bool
    iterations: int | None
    metrics: dict[str, float]
    """The row of the history that belongs to the model."""
    inputs: tuple[InputFile, ...] | None


def looks_like_result(path: str | os.PathLike[str]) -> bool:
    """Whether the file is HDF5, and so is for `read_result` to accept or refuse."""
    try:
        with Path(path).open("rb") as stream:
            return stream.read(len(HDF5_SIGNATURE)) == HDF5_SIGNATURE
    except OSError:
        return False


def is_of_this_version(path: Path) -> bool:
    """Whether this version of the program wrote the result."""
    with _opened(path, verify=False) as file:
        return (_text(file.attrs["emivert_version"]), file.attrs["format_version"]) == (
            __version__,
            FORMAT_VERSION,
        )


def numbers_in(path: Path) -> Iterator[Array]:
    """The arrays that another run could take from a result."""
    with _opened(path) as file:
        for name in sorted(file.keys() - {"history", "iterates", "fields", "appraisal", "checkpoint"}):
            arrays = (np.asarray(dataset[()]) for _, dataset in sorted(file[name].items()))
            yield from (values for values in arrays if values.dtype.kind in "biufc")


def read_outline(path: Path, quickly: bool = False) -> Outline:
    """`quickly` does not search a large file for damage, for one who must look at a thousand of them."""
    is_large = path.is_file() and path.stat().st_size > LARGE_FILE
    with _opened(path, verify=not (quickly and is_large)) as file:
        attributes, history = _attributes(file), _history(file)
        row = attributes.pop("model_iteration")
        del attributes["spec"], attributes["unknowns"]
        metrics = {name: float(values[row]) for name, values in history.items()}
        iterations = int(history["iteration"][-1]) if history else None
        return Outline(**attributes, iterations=iterations, metrics=metrics)


def read_contents(path: Path, fields: bool) -> dict[str, Any]:
    """The fields of a `Result`, by name."""
    with _opened(path) as file:
        axes = tuple(_text(file["grid"].attrs["axes"]).split())
        grid = Grid(axes, tuple(_array(file[f"grid/{axis}_edges"], None) for axis in axes))
        data = _data(file, len(axes))
        contents = _attributes(file) | {
            "grid": grid,
            "background": _background(file["background"]),
            "data": data,
            "data_units": _text(file["data/observed"].attrs["units"]),
            "history": _history(file),
        }
        for name in ("target", "model"):
            if name in file:
                contents[name] = _medium(file[name], *grid.shape)
        if "iterates" in file:
            iteration = _array(file["iterates/iteration"], None)
            contents["iterates"] = Iterates(iteration, _medium(file["iterates"], len(iteration), *grid.shape))
        for name in {"predicted", "gain"} & set(file["data"]):
            contents[name] = _array(file["data"][name], len(data.survey))
        if "region" in file["grid"]:
            contents["region"] = _array(file["grid/region"], *grid.shape) > 0
        if "appraisal" in file:
            arrays = {
                name: _array(each, *grid.shape)
                for name, each in file["appraisal"].items()
                if name not in axes
            }
            sensitivity, resolution = arrays.pop("sensitivity"), arrays.pop("resolution")
            std = {name.removesuffix("_std"): arrays[name] for name in sorted(arrays, reverse=True)}
            contents["appraisal"] = Appraisal(sensitivity, resolution, std)
        if fields and "fields" in file:
            contents["fields"] = _array(file["fields/total"], *file["fields/total"].shape)
            contents["field_units"] = _text(file["fields/total"].attrs["units"])
        return contents


@contextmanager
def saved_state(path: Path) -> Iterator[Mapping[str, Array] | None]:
    """The checkpoint's arrays, if it has any. Each is read when asked for, so a rank loads only its own."""
    with _open(path, verify=False) as file:
        with _blaming(path):
            state = _SavedState(file["checkpoint"], path) if "checkpoint" in file else None
        yield state


class _SavedState(Mapping[str, Array]):
    def __init__(self, group: Any, path: Path) -> None:
        self.packed = group["state"]
        self.contents = dict(json.loads(_text(group.attrs["contents"])))
        self.path = path

    def __getitem__(self, name: str) -> Array:
        entry = self.contents[name]
        with _blaming(self.path):
            dtype = np.dtype(entry["dtype"])
            if dtype.kind not in "biufc":
                raise ValueError(f"the state array {name!r} is not numeric")
            end = entry["start"] + math.prod(entry["shape"]) * dtype.itemsize
            return self.packed[entry["start"] : end].view(dtype).reshape(entry["shape"])

    def __contains__(self, name: object) -> bool:
        return name in self.contents

    def __iter__(self) -> Iterator[str]:
        return iter(self.contents)

    def __len__(self) -> int:
        return len(self.contents)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except DAMAGE as error:
        detail = error.args[-1] if error.args else type(error).__name__
        cause = "is cut short" if "truncated" in str(detail) else f"is damaged: {detail}"
        raise InputError(f"{path}: the result file {cause}") from None


@contextmanager
def _opened(path: Path, verify: bool = True) -> Iterator[Any]:
    with _open(path, verify) as file, _blaming(path):
        version = file.attrs.get("format_version")
        if _text(file.attrs.get("format", "")) != FORMAT or version is None:
            raise InputError(f"{path}: this HDF5 file is not an emivert result: it lacks format={FORMAT!r}")
        if int(version) > FORMAT_VERSION:
            raise InputError(
                f"{path}: the result has format version {version}, and this emivert reads up to version "
                f"{FORMAT_VERSION}; install a newer emivert"
            )
        yield file


@contextmanager
def _open(path: Path, verify: bool) -> Iterator[Any]:
    import h5py

    if not path.is_file():
        raise InputError(f"{path}: {'this is not a file' if path.exists() else 'no such file'}")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path}: no permission to read the file")
    if not looks_like_result(path):
        cause = "is empty" if path.stat().st_size == 0 else "is not HDF5"
        raise InputError(f"{path}: not an emivert result: the file {cause}")
    # HDF5 locks a file that it opens by name, but not a stream.
    with path.open("rb") as stream:
        with _blaming(path):
            if verify and is_damaged(stream):
                raise ValueError("its bytes are not those that were written")
            file = h5py.File(stream, "r")
        with file:
            yield file


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _array(dataset: Any, *shape: int | None) -> Array:
    """The values, which must be numbers that the file really holds, of this shape. None is any length."""
    lengths = zip(dataset.shape, shape, strict=False)
    if dataset.ndim != len(shape) or any(wanted not in (None, length) for length, wanted in lengths):
        raise ValueError(f"{dataset.name} has the wrong shape, {dataset.shape}")
    if dataset.dtype.kind not in "iufc" or (dataset.size and not dataset.id.get_storage_size()):
        raise ValueError(f"{dataset.name} holds no numbers")
    return dataset[()]


def _attributes(file: Any) -> dict[str, Any]:
    names = ("command", "geometry", "spec", "title", "status", "stop_reason", "method")
    texts = {name: _text(file.attrs[name]) for name in names}
    texts |= {name: _text(file.attrs.get(name, "")) for name in ("verdict", "diagnosis")}
    if texts["status"] not in get_args(Status):
        raise ValueError(f"its status is {texts['status']!r}")
    inputs = _json(file, "inputs", None)
    return texts | {
        "inputs": None if inputs is None else tuple(InputFile(**each) for each in inputs),
        "unknowns": tuple(_text(file.attrs["unknowns"]).split()),
        "seconds": float(file.attrs["seconds"]),
        "inverse_crime": bool(file.attrs["inverse_crime"]),
        "model_iteration": int(file.attrs["model_iteration"]),
    }


def _history(file: Any) -> dict[str, Array]:
    if "history" not in file:
        return {}
    rows = len(file["history/iteration"])
    return {name: _array(dataset, rows) for name, dataset in file["history"].items()}


def _medium(group: Any, *shape: int) -> Medium:
    terms = {name: term_from(each) for name, each in _json(group, "dispersion", {}).items()}
    return Medium.of({terms.get(name, name): _array(group[name], *shape) for name in (*PROPERTIES, *terms)})


def _json(group: Any, name: str, default: Any) -> Any:
    return json.loads(_text(group.attrs[name])) if name in group.attrs else default


def _background(group: Any) -> Background:
    def material(prefix: str, *properties: float) -> Material:
        permittivity, conductivity = properties or (float(group.attrs[prefix + name]) for name in PROPERTIES)
        terms = tuple((term_from(each), each["amount"]) for each in _json(group, f"{prefix}dispersion", []))
        return Material(permittivity, conductivity, terms)

    beds: tuple[Bed, ...] = ()
    if "bed" in group:
        columns = (_array(group[f"bed_{name}"], None).tolist() for name in ("z_min", "z_max", *PROPERTIES))
        rows = enumerate(zip(*columns, strict=True))
        beds = tuple(Bed((low, high), material(f"bed_{n}_", *rest)) for n, (low, high, *rest) in rows)
    radius = group.attrs.get("borehole_radius")
    borehole = None if radius is None else Borehole(float(radius), material("borehole_"))
    return Background(material(""), beds, borehole)


def _data(file: Any, axes: int) -> Data:
    group = file["data"]
    frequency = _array(group["frequency"], None)
    source, component, observed, error = (
        _array(group[name], len(frequency)) for name in ("source", "component", "observed", "error")
    )
    sources = _sources(file["sources"], axes) if "sources" in file else ()
    stations = read_stations(file["stations"], _array) if "stations" in file else ()
    if np.any((source < 0) | (source >= max(1, len(sources), len(stations)))):
        raise ValueError("/data/source names a source that /sources lacks")
    position = _array(group["position"], len(frequency), axes)
    optional: dict[str, Any] = {
        name: _array(group[name], len(frequency)) for name in OPTIONAL_DATA if name in group
    }
    if "is_real" in optional:
        optional["is_real"] = optional["is_real"] > 0
    if "weight" in group and np.any((weight := _array(group["weight"], len(frequency))) != 1):
        optional["weight"] = weight
    if "gains" in group.attrs:
        optional["gains"] = _text(group.attrs["gains"])
    if "tensor" in group:
        optional["tensor"] = _array(group["tensor"], len(frequency), 2, 2)
    return Data(
        Survey(sources, frequency, source, position, component, stations), observed, error, **optional
    )


def _sources(group: Any, axes: int) -> tuple[Source, ...]:
    if "coil" in group:
        return read_sondes(group, _array)
    kinds: list[Any] = [SOURCE_KINDS[code] for code in _array(group["kind"], None)]
    names = {field.name for kind in kinds for field in dataclasses.fields(kind)} & set(group)
    tables = {name: _array(group[name], len(kinds), axes).tolist() for name in names}
    return tuple(
        kind(**{f.name: tuple(tables[f.name][row]) for f in dataclasses.fields(kind) if f.name in tables})
        for row, kind in enumerate(kinds)
    )
