"""Data as an array in a MATLAB, NumPy or plain HDF5 file. The spec gives the survey, and names the axes."""

import difflib
import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from emivert.io.array_files import MAX_VALUES, UNNAMED, Variable, holds_arrays, values_of, variables
from emivert.io.file_sets import Member
from emivert.io.formats import Format, Measured, Request
from emivert.model import antennas
from emivert.model.errors import InputError
from emivert.model.survey import ROLES, Data, Survey
from emivert.numerics.arrays import ComplexArray

logger = logging.getLogger(__name__)

_VARIABLES_SHOWN = 12
_GIVEN_BY = {
    "frequency": "frequencies",
    "source": "sources",
    "receiver": "receivers for each source",
    "component": "components",
}

Axes = Sequence[str | int]


def read_arrays(
    files: Sequence[Member], variable: str | None, axes: Axes | None, survey: Survey, shape: Sequence[int]
) -> Data:
    """The data of a complete survey, whose `shape` follows `ROLES`. NaN is made 0, which is not a datum.

    Several files each hold a part: that which a pattern's numbers give, or else one source or one frequency.
    """
    lengths = dict(zip(ROLES, shape, strict=True))
    parts = _parts(files, axes or (), lengths)
    values = np.zeros(shape, complex)
    for member, part in zip(files, parts, strict=True):
        wanted = {role: length for role, length in lengths.items() if role not in part}
        place = tuple(part.get(role, slice(None)) for role in ROLES)
        values[place] = _read(member.path, variable, axes, wanted)
    if count := np.count_nonzero(is_absent := ~np.isfinite(values)):
        first = ", ".join(f"{r} {n}" for r, n in zip(ROLES[:3], np.argwhere(is_absent)[0], strict=False))
        logger.warning(
            "%s: %d values are NaN or infinite, and count as not measured; the first is at %s",
            *(files[0].path, count, first),
        )
        values[is_absent] = 0
    return Data(survey, values.ravel(), np.zeros(len(survey)))


def _parts(files: Sequence[Member], axes: Axes, lengths: Mapping[str, int]) -> list[dict[str, int]]:
    """For each file, its index along the axes that the files themselves make up."""
    parts = [{r: n for r in ("source", "receiver") if (n := getattr(m, r)) is not None} for m in files]
    if len(files) > 1 and not any(parts):
        role = next(
            (role for role in ("source", "frequency") if role not in axes and lengths[role] > 1), None
        )
        if role is None:
            raise InputError(
                f"{files[1].path}: {len(files)} files are named, but data.axes leaves them nothing to differ "
                "in; each must hold one source, or one frequency"
            )
        parts = [{role: index} for index in range(len(files))]
    roles = list(parts[0])
    held = {tuple(part.get(role, -1) for role in roles) for part in parts}
    wanted = set(np.ndindex(*(lengths[role] for role in roles)))
    # An antenna need not have a file for listening to itself.
    lost = sorted(index for index in wanted - held if len(index) < 2 or index[0] != index[1])
    if lost or held - wanted:
        spec = " and ".join(f"{lengths[role]} {_GIVEN_BY[role]}" for role in roles)
        absent = ", ".join(f"{role} {n}" for role, n in zip(roles, lost[0], strict=True)) if lost else ""
        cause = f"none is for {absent}, counted from 0" if lost else "some lie beyond those"
        raise InputError(f"{files[0].path}: there are {len(files)} such files for the spec's {spec}; {cause}")
    return parts


def _read(path: Path, name: str | None, axes: Axes | None, wanted: Mapping[str, int]) -> ComplexArray:
    """One file's array, with an axis for each of `wanted` in turn."""
    with variables(path) as held:

        def refusal(cause: str) -> InputError:
            return InputError(f"{path}: {cause}. The file holds {_listed(held)}")

        if name is None and len(held) != 1:
            raise refusal(
                "data.variable is missing, and must name the array" if held else "there are no data"
            )
        found = next(iter(held)) if name is None or UNNAMED in held else _find(name, held)
        if found is None:
            near = "".join(f"; did you mean {n}?" for n in difflib.get_close_matches(str(name), held, 1))
            raise refusal(f"there is no array called {name}{near.rstrip('?')}")
        if cause := _misfit(found, held[found].shape, axes, wanted):
            raise refusal(cause)
        values = values_of(path, found, held[found])
        if values.dtype.kind != "c":
            raise refusal(f"{found} is real, but fields are complex: an image needs their phase")
    assert axes is not None
    values = values.reshape(_padded(values.shape, len(axes)))
    values = values[tuple(axis if isinstance(axis, int) else slice(None) for axis in axes)]
    named = [axis for axis in axes if isinstance(axis, str)]
    order = [named.index(role) for role in wanted if role in named]
    return values.transpose(order).reshape(*wanted.values())


def _find(name: str, held: Mapping[str, Variable]) -> str | None:
    """A structure's field and a group's dataset may be written either way."""
    alike = (each for each in held if each.replace("/", ".") == name.strip("/").replace("/", "."))
    return name if name in held else next(alike, None)


def _misfit(name: str, shape: tuple[int, ...], axes: Axes | None, wanted: Mapping[str, int]) -> str | None:
    """Why these are not the array's axes, if they are not."""
    needs = [f"{length} {_GIVEN_BY[role]}" for role, length in wanted.items() if length > 1]
    survey = f"the spec has {', '.join(needs) or 'one datum'}"
    if not axes:
        return f"data.axes is missing; say what each axis is, as in [frequency, source, receiver] ({survey})"
    shape = _padded(shape, len(axes))
    if len(shape) != len(axes):
        return f"data.axes names {len(axes)} axes, but {name} has {len(shape)} ({survey})"
    for number, (axis, length) in enumerate(zip(axes, shape, strict=True)):
        if isinstance(axis, int):
            if not 0 <= axis < length:
                return f"data.axes takes index {axis}, but that axis of {name} runs from 0 to {length - 1}"
        elif axis not in wanted or axis in axes[:number]:
            return f"data.axes has {axis} twice, or beside a pattern that gives it"
        elif length != wanted[axis]:
            return f"the {axis} axis of {name}, by data.axes, is {length} long, but {survey}"
    absent = [role for role, length in wanted.items() if length > 1 and role not in axes]
    return f"data.axes has no {absent[0]}, but {survey}" if absent else None


def _padded(shape: tuple[int, ...], count: int) -> tuple[int, ...]:
    """MATLAB drops last axes of length 1, and gives a vector two axes."""
    if len(shape) == 2 and count == 1 and 1 in shape:
        return (shape[0] * shape[1],)
    return shape + (1,) * (count - len(shape))


def _listed(held: Mapping[str, Variable]) -> str:
    largest = sorted(held, key=lambda name: -np.prod(held[name].shape, dtype=float))[:_VARIABLES_SHOWN]
    shown = [f"{name[:60]} {held[name].shape}" for name in held if name in largest]
    more = f" and {len(held) - len(shown)} smaller ones" * (len(held) > len(shown))
    return ", ".join(shown) + more or "no array of numbers"


def _read_described(request: Request) -> Measured:
    path, options = request.files[0], request.options
    if request.frequencies is None:
        with variables(path) as held:
            raise InputError(
                f"{path}: an array does not give its frequencies, so the spec must, as in frequencies: "
                f"{{from: 1 GHz, to: 2 GHz, count: 11}}. The file holds {_listed(held)}"
            )
    survey, shape = _survey_of(request, "component" in options.get("axes", ()))
    return Measured(read_arrays(request.members, options.get("variable"), options.get("axes"), survey, shape))


def _survey_of(request: Request, has_components: bool) -> tuple[Survey, tuple[int, ...]]:
    """The spec's survey and its shape. With no `receivers`, each source receives, as a port does.

    With no axis of components, a field in space is that along the source's polarization.
    """
    assert request.described
    assert request.frequencies is not None
    survey, sources, components = request.described(), request.sources, request.geometry.components
    count, sweep = max(len(sources), 1), len(request.frequencies)
    if not len(survey):
        axes = len(request.geometry.axes)
        places = antennas.positions_of(sources, axes)
        if not np.isfinite(places).all():
            raise InputError(f"{request.files[0]}: an array does not place its receivers, so the spec must")
        if sweep * count**2 * (components if has_components else 1) > MAX_VALUES:
            raise InputError(
                f"{request.files[0]}: {count} antennas that all send and receive, at {sweep} frequencies, "
                f"make more values than the limit of {MAX_VALUES:,}"
            )
        if not has_components:
            sending, receiving = np.indices((count, count)).reshape(2, -1)
            survey = antennas.port_survey(sources, request.frequencies, sending, receiving, axes)
            return survey, (sweep, count, count, 1)
        survey = Survey.complete(sources, [places] * count, request.frequencies.tolist(), components)
    if np.ptp(np.bincount(survey.source)):
        raise InputError(f"{request.files[0]}: an array needs as many receivers for each source; use a table")
    if components > 1 and not has_components:
        survey = survey.select(survey.component == 0)
        survey, components = replace(survey, component=antennas.own_components(sources)[survey.source]), 1
    return survey, (sweep, count, len(survey) // (sweep * count * components), components)


FORMAT = Format(
    description="a file of MATLAB, NumPy or HDF5 arrays",
    measures=("field", "impedance"),
    recognises=lambda opening: holds_arrays(opening.path),
    read=_read_described,
    keys=("variable", "reference_variable", "axes"),
    takes_several_files=True,
    needs_illumination=True,
    needs_frequencies=True,
)
