"""Write a result in the netCDF-4 manner: each group carries the dimension scales of its own datasets."""

import io
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from emivert import __version__
from emivert.io.atomic import replacing
from emivert.io.result_file.damage import seal
from emivert.io.result_file.layout import (
    FORMAT,
    FORMAT_VERSION,
    OPTIONAL_DATA,
    PROPERTY_UNITS,
    SOURCE_KINDS,
    SOURCE_VECTORS,
    TIME_CONVENTION,
    described,
)
from emivert.io.result_file.sondes import write_sondes
from emivert.io.result_file.stations import write_stations, write_tensor
from emivert.model.appraisal import Appraisal
from emivert.model.grid import Grid
from emivert.model.medium import PROPERTIES, Background, Material, Medium
from emivert.model.result import Result
from emivert.model.survey import Survey
from emivert.numerics.arrays import Array

STATE_CHUNK = 2**16
LARGEST_CHUNK = 2**22
"""Bytes. Only a dataset in chunks can have checksums, and a small one is a single chunk."""
HDF5_VERSION = "v110"
"""The first layout in which all of HDF5's own structure has checksums."""


def write_result(
    result: Result,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    state: Iterable[tuple[str, Array]] | None = None,
) -> None:
    """Write atomically, with the named arrays that a resumed run needs. A full disk raises `OSError`."""
    import h5py

    with replacing(Path(path), keep_earlier=not overwrite) as temporary:
        with (
            _DeferringFile(temporary, "w+") as stream,
            h5py.File(stream, "w", libver=(HDF5_VERSION, HDF5_VERSION)) as file,
        ):
            _write_contents(file, result)
            if state is not None:
                _write_state(_Group(file, "checkpoint"), state)
        with temporary.open("rb+") as written:
            seal(written)


def _write_contents(file: Any, result: Result) -> None:
    _write_attributes(file, result)
    _write_grid(_Group(file, "grid"), result.grid, result.region)
    _write_background(_Group(file, "background"), result.background)
    _write_data(_Group(file, "data"), result)
    if result.data.survey.sources:
        _write_sources(_Group(file, "sources"), result.data.survey, result.grid)
    if result.data.survey.stations:
        write_stations(_Group(file, "stations"), result)
    if result.fields is not None:
        _write_fields(_Group(file, "fields"), result.fields, result)
    for name, medium in ("target", result.target), ("model", result.model):
        if medium is not None:
            _write_medium(_Group(file, name), medium, result.grid)
    if result.iterates is not None:
        iterates = _Group(file, "iterates")
        iterates.scale("iteration", result.iterates.iteration, "1")
        _write_medium(iterates, result.iterates.models, result.grid, "iteration")
    if result.history:
        _write_history(_Group(file, "history"), result)
    if result.appraisal is not None:
        _write_appraisal(_Group(file, "appraisal"), result.appraisal, result.grid)


class _DeferringFile(io.FileIO):
    """Keeps a failed write from HDF5, which cannot close a file after one, and raises it on leaving."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and self.failure is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0

    def __exit__(self, *exception: object) -> None:
        self.close()
        if self.failure is not None:
            raise self.failure


class _Group:
    """An HDF5 group in which nothing is stored without its units and dimensions."""

    def __init__(self, file: Any, name: str) -> None:
        self.hdf = file.create_group(name)

    def scale(self, name: str, values: Any, units: str) -> None:
        self.variable(name, values, units).make_scale(name)

    def index(self, name: str, count: int) -> None:
        self.scale(name, np.arange(count), "1")

    def variable(self, name: str, values: Any, units: str, *dimensions: str) -> Any:
        values = np.asarray(values)
        values = values.astype(np.uint8) if values.dtype == bool else values
        chunks = values.shape if values.nbytes <= LARGEST_CHUNK else True
        storage = {"chunks": chunks, "fletcher32": True} if values.size else {}
        dataset = self.hdf.create_dataset(name, data=values, **storage)
        dataset.attrs["units"] = units
        for axis, dimension in enumerate(dimensions):
            dataset.dims[axis].attach_scale(self.hdf[dimension])
            dataset.dims[axis].label = dimension
        return dataset

    def cell_scales(self, grid: Grid) -> None:
        for axis, centres in zip(grid.axes, grid.centres, strict=True):
            self.scale(axis, centres, "m")

    def axis_scale(self, grid: Grid) -> None:
        self.index("axis", len(grid.axes))
        self.hdf["axis"].attrs["names"] = " ".join(grid.axes)


def _write_attributes(file: Any, result: Result) -> None:
    texts = {
        "format": FORMAT,
        "emivert_version": __version__,
        "command": result.command,
        "geometry": result.geometry,
        "time_convention": TIME_CONVENTION,
        "spec": result.spec,
        "status": result.status,
        "stop_reason": result.stop_reason,
        "verdict": result.verdict,
        "diagnosis": result.diagnosis,
        "title": result.title,
        "method": result.method,
        "unknowns": " ".join(result.unknowns),
    }
    for name, text in texts.items():
        file.attrs[name] = text.replace("\0", " ").encode(errors="replace").decode()
    if result.inputs is not None:
        file.attrs["inputs"] = json.dumps([each._asdict() for each in result.inputs])
    file.attrs["format_version"] = FORMAT_VERSION
    file.attrs["seconds"] = float(result.seconds)
    file.attrs["inverse_crime"] = int(result.inverse_crime)
    file.attrs["model_iteration"] = int(result.model_iteration)


def _write_grid(group: _Group, grid: Grid, region: Array | None) -> None:
    group.hdf.attrs["axes"] = " ".join(grid.axes)
    group.cell_scales(grid)
    for axis, edges in zip(grid.axes, grid.edges, strict=True):
        group.scale(f"{axis}_edges", edges, "m")
    if region is not None:
        group.variable("region", region, "1", *grid.axes)


def _write_background(group: _Group, background: Background) -> None:
    def write_material(prefix: str, material: Material) -> None:
        for name in PROPERTIES:
            group.hdf.attrs[prefix + name] = float(getattr(material, name))
        write_dispersion(prefix, material)

    def write_dispersion(prefix: str, material: Material) -> None:
        if terms := [described(term) | {"amount": amount} for term, amount in material.dispersion]:
            group.hdf.attrs[f"{prefix}dispersion"] = json.dumps(terms)

    write_material("", background.material)
    if background.borehole is not None:
        group.hdf.attrs["borehole_radius"] = float(background.borehole.radius)
        write_material("borehole_", background.borehole.material)
    for number, bed in enumerate(background.beds):
        write_dispersion(f"bed_{number}_", bed.material)
    if background.beds:
        group.index("bed", len(background.beds))
        for end, name in enumerate(("bed_z_min", "bed_z_max")):
            group.variable(name, [float(bed.z[end]) for bed in background.beds], "m", "bed")
        for name, units in PROPERTY_UNITS.items():
            values = [float(getattr(bed.material, name)) for bed in background.beds]
            group.variable(f"bed_{name}", values, units, "bed")


def _write_data(group: _Group, result: Result) -> None:
    survey = result.data.survey
    group.index("datum", len(survey))
    group.axis_scale(result.grid)
    group.variable("frequency", survey.frequency, "Hz", "datum")
    group.variable("source", survey.source, "1", "datum")
    group.variable("position", survey.position, "m", "datum", "axis")
    group.variable("component", survey.component, "1", "datum")
    group.variable("observed", np.asarray(result.data.observed, complex), result.data_units, "datum")
    group.variable("error", np.asarray(result.data.error, float), result.data_units, "datum")
    group.variable("weight", result.data.trust, "1", "datum")
    for name, units in OPTIONAL_DATA.items():
        if (values := getattr(result.data, name)) is not None:
            group.variable(name, values, units or result.data_units, "datum")
    if result.data.tensor is not None:
        write_tensor(group, result.data.tensor, result.data_units)
    if result.data.gains:
        group.hdf.attrs["gains"] = result.data.gains
    if result.gain is not None:
        group.variable("gain", np.asarray(result.gain, complex), "1", "datum")
    if result.predicted is not None:
        group.variable("predicted", np.asarray(result.predicted, complex), result.data_units, "datum")


def _write_sources(group: _Group, survey: Survey, grid: Grid) -> None:
    sources = survey.sources
    group.index("source", len(sources))
    group.axis_scale(grid)
    kind = group.variable("kind", [SOURCE_KINDS.index(type(source)) for source in sources], "1", "source")
    kind.attrs["flag_values"] = np.arange(len(SOURCE_KINDS))
    kind.attrs["flag_meanings"] = " ".join(each.kind for each in SOURCE_KINDS)
    for name, units in SOURCE_VECTORS.items():
        vectors = [getattr(source, name, None) for source in sources]
        if any(vector is not None for vector in vectors):
            table = [np.zeros(len(grid.axes)) if vector is None else vector for vector in vectors]
            group.variable(name, np.array(table, float), units, "source", "axis")
    if survey.sondes:
        write_sondes(group, survey.sondes)


def _write_fields(group: _Group, fields: Array, result: Result) -> None:
    leading = ("frequency", "source", "component")[: fields.ndim - len(result.grid.axes)]
    group.scale("frequency", result.data.survey.frequencies, "Hz")
    for name, count in zip(leading[1:], fields.shape[1:], strict=False):
        group.index(name, count)
    group.cell_scales(result.grid)
    group.variable("total", fields, result.field_units or result.data_units, *leading, *result.grid.axes)


def _write_medium(group: _Group, medium: Medium, grid: Grid, *leading: str) -> None:
    group.cell_scales(grid)
    for name, term in medium.names.items():
        group.variable(name, medium.amounts[term], PROPERTY_UNITS.get(name, "1"), *leading, *grid.axes)
    if terms := {name: described(term) for name, term in medium.names.items() if name not in PROPERTIES}:
        group.hdf.attrs["dispersion"] = json.dumps(terms)


def _write_appraisal(group: _Group, appraisal: Appraisal, grid: Grid) -> None:
    group.cell_scales(grid)
    group.variable("sensitivity", appraisal.sensitivity, "1", *grid.axes)
    group.variable("resolution", appraisal.resolution, "1", *grid.axes)
    for name, values in appraisal.std.items():
        group.variable(f"{name}_std", values, PROPERTY_UNITS.get(name, "1"), *grid.axes)


def _write_history(group: _Group, result: Result) -> None:
    units = {"seconds": "s", "misfit": f"({result.data_units})^2"}
    if result.unknowns == ("conductivity",):
        units["model_error"] = "(S/m)^2"
    group.scale("iteration", np.asarray(result.history["iteration"], int), "1")
    for name, values in result.history.items():
        if name != "iteration":
            group.variable(name, np.asarray(values, float), units.get(name, "1"), "iteration")


def _write_state(group: _Group, state: Iterable[tuple[str, Array]]) -> None:
    """The arrays end to end in one run of bytes, with a JSON table of their names, types and shapes."""
    packed = group.hdf.create_dataset(
        "state", (0,), "u1", maxshape=(None,), chunks=(STATE_CHUNK,), fletcher32=True
    )
    contents, size = {}, 0
    for name, values in state:
        values = np.asarray(values)
        if values.dtype.kind not in "biufc":
            raise TypeError(f"the state array {name!r} is not numeric")
        contents[name] = {"start": size, "dtype": values.dtype.str, "shape": values.shape}
        if values.size:
            size += values.nbytes
            packed.resize((size,))
            packed[size - values.nbytes :] = values.ravel().view(np.uint8)
    group.hdf.attrs["contents"] = json.dumps(contents)
    # This name marks a dimension without coordinates, which takes no room on the disk.
    scale = group.hdf.create_dataset("byte", (size,), "u1")
    scale.make_scale(f"This is a netCDF dimension but not a netCDF variable.{size:10}")
    packed.dims[0].attach_scale(scale)
    scale.attrs["units"] = packed.attrs["units"] = "1"
