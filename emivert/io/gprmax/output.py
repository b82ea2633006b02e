"""The traces in an output file of gprMax 3 or 4, which is HDF5.

A run has groups /srcs/srcN and /rxs/rxN with a `Position` each, and a trace for each of a receiver's outputs.
Version 4 adds the source's current. In a merged B-scan every trace has a column for each run; version 3 drops
the positions there, and version 4 moves them to /trace_metadata.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from emivert.io.array_files import MAX_BYTES
from emivert.io.file_sets import natural_key
from emivert.io.gprmax.spectra import Traces
from emivert.io.result_file.damage import is_damaged
from emivert.io.text import require_size
from emivert.model.errors import InputError
from emivert.numerics.arrays import RealArray

MAX_SAMPLES = 100_000_000
"""In all the traces of one file."""
MAX_TRACES = 100_000
"""In all the files."""

_DAMAGE = (OSError, KeyError, ValueError, TypeError, IndexError, AttributeError, RuntimeError, OverflowError)


@dataclass(frozen=True, eq=False)
class Output:
    """One file. Positions are in metres, along the two axes of the model's plane."""

    path: Path
    field: Traces
    """E normal to the plane in V/m, as (shots, receivers, samples)."""
    current: Traces | None
    """The line source's, in A."""
    sources: RealArray | None
    """(shots, 2)."""
    receivers: RealArray | None
    """(shots, receivers, 2)."""
    plane: str
    """gprMax's names for the two axes, such as "xy"."""
    is_merged: bool

    @property
    def kind(self) -> str:
        return f"{'a merged B-scan' if self.is_merged else 'one shot'} in the plane {self.plane}"


def is_gprmax(path: Path) -> bool:
    """Early merged files do not name gprMax, so the layout decides."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            return "gprMax" in file.attrs or ("rxs" in file and "dt" in file.attrs)
    except _DAMAGE:
        return False


def read_output(path: Path) -> Output:
    """Raises `InputError` unless the file holds a 2-D TM model with one electric source."""
    require_size(path, MAX_BYTES)
    try:
        with path.open("rb") as stream:
            if h5py.is_hdf5(path) and is_damaged(stream):
                raise OSError("its text is overwritten")
        with h5py.File(path, "r", locking=False) as file:
            return _output(path, file)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except _DAMAGE as error:
        if not h5py.is_hdf5(path):
            raise InputError(
                f"{path}: this is not gprMax's output, which is HDF5 and ends in .h5 or .out"
            ) from None
        raise InputError(f"{path}: this gprMax file is damaged or incomplete ({error})") from None


def _output(path: Path, file: Any) -> Output:
    receivers = _members(file, "rxs")
    if not receivers or "dt" not in file.attrs:
        raise InputError("this file holds no traces of gprMax; a model needs an #rx command to record one")
    if len(receivers) != (declared := int(file.attrs.get("nrx", len(receivers)))):
        raise InputError(f"the file declares {declared} receivers, but holds {len(receivers)}")
    normal = _normal_axis(file)
    source = _source(file, normal)
    field = _field(file, receivers, f"E{normal}")
    plane = "xyz".replace(normal, "")
    shots, is_merged = len(field.samples), receivers[0][f"E{normal}"].ndim == 2
    _require_transverse(receivers[0], plane, field)
    if "trace_metadata/srcs" in file:
        moving = file["trace_metadata"]
        places = [moving[name]["Position"] for name in ("srcs/src1", *(each.name[1:] for each in receivers))]
    elif source is not None and not is_merged:
        places = [each.attrs["Position"] for each in (source, *receivers)]
    else:
        return Output(path, field, None, None, None, plane, is_merged)
    if any(np.size(each) != 3 * shots for each in places):
        raise InputError("its positions do not match its traces in number")
    points = np.array(places, float).reshape(-1, shots, 3)[..., ["xyz".index(axis) for axis in plane]]
    if not np.isfinite(points).all():
        raise InputError("a position is NaN or infinite")
    # A position is a multiple of the cell's size, with the rounding of that product.
    points = points.round(12)
    return Output(
        path, field, _current(source, field), points[0], points[1:].swapaxes(0, 1), plane, is_merged
    )


def _members(file: Any, name: str) -> list[Any]:
    group = file.get(name, {})
    _require_few_traces(len(group))
    return [group[key] for key in sorted(group, key=lambda key: natural_key(Path(key)))]


def _require_few_traces(count: int) -> None:
    if count > MAX_TRACES:
        raise InputError(f"the file holds more traces than the limit of {MAX_TRACES:,}")


def _normal_axis(file: Any) -> str:
    """A TM model is one cell thick, and a TE model two. A file that does not say has gprMax's usual plane."""
    cells = [int(n) for n in file.attrs.get("nx_ny_nz", file.attrs.get("nx, ny, nz", (0, 0, 1)))]
    if cells.count(1) == 1:
        return "xyz"[cells.index(1)]
    size = " × ".join(map(str, cells))
    if cells.count(2) == 1:
        found = f"this model, of {size} cells, has TE polarisation, with E in its plane"
    else:
        found = f"this model, of {size} cells, is not 2-D, so its fields are not those of a line source"
    raise InputError(f"{found}; tm2d needs a TM model, one cell thick in z, with a source along z")


def _source(file: Any, normal: str) -> Any:
    """The source's group, or None in a merged file."""
    sources = _members(file, "srcs")
    advice = f"tm2d needs one #hertzian_dipole along {normal} in each run"
    if (count := int(file.attrs.get("nsrc", len(sources) or 1))) != 1 or len(sources) > 1:
        raise InputError(f"this model has {max(count, len(sources))} sources; {advice}")
    if not sources:
        return None
    if _text(sources[0], "Type") == "MagneticDipole":
        raise InputError(f"the source is a magnetic dipole, whose polarisation does not suit; {advice}")
    for group in sources[0], sources[0].get("excitation", sources[0]):
        if (along := _text(group, "Polarisation")) not in ("", normal):
            raise InputError(f"the source's polarisation is {along}, in the model's plane; {advice}")
    return sources[0]


def _field(file: Any, receivers: list[Any], name: str) -> Traces:
    for receiver in receivers:
        if name not in receiver:
            raise InputError(
                f"{receiver.name} holds {', '.join(receiver) or 'nothing'} but not {name}, the polarisation "
                f"that tm2d needs; record {name}, from a source along {name[1]}"
            )
    datasets = [receiver[name] for receiver in receivers]
    if (count := sum(dataset.size for dataset in datasets)) > MAX_SAMPLES:
        raise InputError(f"its traces have {count:,} samples, above the limit of {MAX_SAMPLES:,}")
    shape = datasets[0].shape
    _require_few_traces(len(datasets) * math.prod(shape[1:]))
    length = int(file.attrs.get("Iterations", shape[0]))
    for dataset in datasets:
        if dataset.shape != shape or shape[0] != length or len(shape) > 2 or length < 2 or not dataset.size:
            raise InputError(f"{dataset.name} has the shape {dataset.shape}, for {length} time steps")
    samples = np.stack([_samples(dataset).reshape(length, -1).T for dataset in datasets], axis=1)
    if not samples.any():
        raise InputError(
            f"{name} is zero throughout: either the source's polarisation is not {name[1]}, as tm2d needs, "
            "or #time_window ends before the wave arrives"
        )
    return _timed(samples, datasets[0].attrs, file.attrs["dt"])


def _require_transverse(receiver: Any, plane: str, field: Traces) -> None:
    """A merged file of version 3 tells its polarisation by its traces alone."""
    for name in (f"E{axis}" for axis in plane):
        if name in receiver and receiver[name].size == field.samples[:, 0].size and receiver[name][()].any():
            raise InputError(
                f"{receiver.name}/{name} is not zero, so the polarisation is not TM or the model not 2-D; "
                "tm2d needs a model one cell thick in z, with a source along z"
            )


def _current(source: Any, field: Traces) -> Traces | None:
    """In a model one cell thick, a Hertzian dipole is a line with the same current."""
    if source is None or "excitation/samples" not in source:
        return None
    excitation = source["excitation"]
    if _text(excitation, "DrivingQuantity") != "electric_current":
        return None
    dataset = excitation["samples"]
    if dataset.ndim != 1 or dataset.size > MAX_SAMPLES or not (samples := _samples(dataset)).any():
        raise InputError(f"{dataset.name} is not the trace of a current")
    return _timed(samples, excitation.attrs, field.step)


def _samples(dataset: Any) -> RealArray:
    if dataset.dtype.kind not in "fi":
        raise InputError(f"{dataset.name} does not hold real numbers")
    if not np.isfinite(samples := dataset[()]).all():
        raise InputError(f"{dataset.name} has NaN or infinite samples, as when a simulation is unstable")
    return samples


def _timed(samples: RealArray, attributes: Any, step: float) -> Traces:
    """Currents are sampled half a step after the fields."""
    step, start = float(attributes.get("SampleInterval", step)), float(attributes.get("TimeSampleOffset", 0))
    if not (0 < step < math.inf and math.isfinite(start)):
        raise InputError(f"its samples cannot be {step:g} s apart, starting at {start:g} s")
    return Traces(samples, step, start)


def _text(group: Any, name: str) -> str:
    value = group.attrs.get(name, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
