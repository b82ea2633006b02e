"""The data of one station or of a line, from files of any of the formats, in any mixture."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from emivert.io.formats import Format, Measured, Request, detect_format, unreadable
from emivert.io.measured import without_jitter
from emivert.io.soundings import doubts, modes
from emivert.io.soundings.line import distances_of
from emivert.io.soundings.remarks import Remarks
from emivert.io.soundings.sounding import XX, YY, Sounding
from emivert.model.errors import InputError
from emivert.model.sounding import sounding as one_station
from emivert.model.stations import MAX_STATIONS, Station, some_of
from emivert.model.survey import Data, Survey


def read_stations(request: Request) -> Measured:
    """Impedances in Ω under exp(-iωt), station after station. Raises `InputError`, naming every bad file."""
    soundings, faults = [], []
    for path in request.files:
        try:
            soundings += _parse(path, request.options.get("format"))
        except InputError as error:
            faults.append(str(error))
        if len(soundings) > MAX_STATIONS:
            raise InputError(
                f"{path}: with this file there are more stations than the limit of {MAX_STATIONS:,}"
            )
    is_line = request.geometry.station_axis is not None
    if len(soundings) > 1 and not is_line and not faults:
        raise InputError(
            f"there are {len(soundings)} stations, but {request.geometry.kind} takes one; "
            "for all of them side by side set geometry.kind: section"
        )

    soundings, remarks, parts = _with_distinct_names(soundings), Remarks(), []
    for sounding in soundings:
        try:
            with np.errstate(all="ignore"):
                parts.append(_data_of(sounding, request, remarks))
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise unreadable(faults, request.files)
    _require_effect(request.options, soundings)
    remarks.log(len(request.files))
    data = _joined(parts, [sounding.station for sounding in soundings], is_line)
    # Formats round their periods differently.
    return Measured(without_jitter(data) if len(request.files) > 1 else data)


@dataclass(frozen=True, kw_only=True)
class SoundingFormat(Format):
    """Such formats share one reader, and differ in how they `parse` a file into its stations."""

    parse: Callable[[Path], list[Sounding]]
    measures: tuple[str, ...] = ("impedance",)
    read: Callable[[Request], Measured] = read_stations
    keys: tuple[str, ...] = ("mode", "rotation", "flip", "units", "time_convention")
    takes_several_files: bool = True


def _parse(path: Path, declared: str | None) -> list[Sounding]:
    found = detect_format(path, declared, "impedance")[1]
    if not isinstance(found, SoundingFormat):
        raise InputError(f"{path}: this is {found.description}, not a station's sounding")
    with np.errstate(all="ignore"):
        return found.parse(path)


def _with_distinct_names(soundings: list[Sounding]) -> list[Sounding]:
    """Some programs give every file of a survey the same name, and then those of the files serve."""
    choices = (
        [sounding.station.name for sounding in soundings],
        [sounding.path.stem for sounding in soundings],
        [f"{sounding.station.name} ({number})" for number, sounding in enumerate(soundings, 1)],
    )
    names = next(names for names in choices if len(set(names)) == len(names))
    return [
        replace(s, station=replace(s.station, name=name)) for s, name in zip(soundings, names, strict=True)
    ]


def _require_effect(options: Mapping[str, Any], soundings: Sequence[Sounding]) -> None:
    """Refuse a key that none of the files can act on."""
    holds = f"{soundings[0].path.name} holds" if len(soundings) == 1 else "each station has"
    for key in ("mode", "rotation") if all(sounding.is_scalar for sounding in soundings) else ():
        if key in options:
            raise InputError(
                f"data.{key} has no effect, since {holds} one impedance and no tensor; remove it"
            )
    if "units" in options and all(sounding.from_curves for sounding in soundings):
        raise InputError(f"data.units has no effect, since {holds} resistivities, not impedances; remove it")
    names = [sounding.station.name for sounding in soundings]
    for entry in options.get("flip", ()):
        if (name := entry.rpartition(".")[0]) and name not in names:
            raise InputError(f"data.flip names the station {name!r}, but the stations are {some_of(names)}")


def _data_of(sounding: Sounding, request: Request, remarks: Remarks) -> Data:
    """One station's rows. Frequencies that lack a value are dropped."""
    options, is_line = request.options, request.geometry.station_axis is not None
    path, mode = sounding.path, "xy" if sounding.is_scalar else options.get("mode", "det")
    convention = options.get("time_convention", sounding.convention)
    sounding = modes.in_si(sounding, options.get("units"), convention)
    sounding = _upright(sounding, mode, options, remarks, is_line)
    sounding = modes.with_gaps_filled(sounding, remarks)
    if not sounding.is_scalar:
        sounding = _in_chosen_axes(sounding, mode, options.get("rotation"), remarks)
    modes.require_elements(sounding, mode)

    impedance, error = modes.reduced(sounding, mode)
    kept = np.isfinite(sounding.frequency) & np.isfinite(impedance) & (impedance != 0)
    if not kept.any():
        raise InputError(f"{path}: no frequency has all the values that mode {mode} needs")
    if dropped := np.count_nonzero(~kept):
        first = "" if sounding.lines is None else f"; the first is on {sounding.name_of(~kept)}"
        remarks.warn(path, f"dropped {dropped} of {len(kept)} frequencies, whose values are missing{first}")
    sounding, impedance, error = sounding.select(kept), impedance[kept], error[kept]
    doubts.doubt_repeats(sounding, remarks)
    if not request.has_floor and not error.any():
        remarks.note(path, "the file gives no errors, so they count as unknown; data.error_floor sets them")
    elif not request.has_floor and not error.all():
        raise InputError(
            f"{path}, {sounding.name_of(error == 0)}: the datum has zero error, though others have one; "
            "set data.error_floor, such as 5 %"
        )
    doubts.doubt_unit(sounding, impedance, remarks)
    doubts.doubt_convention(sounding, convention, remarks)

    tensor = np.where(sounding.is_scalar, complex(np.nan, np.nan), sounding.impedance).reshape(-1, 2, 2)
    data = one_station(sounding.frequency, impedance, error)
    return replace(data, rotation=sounding.azimuths[:, 2], tensor=tensor)


def _upright(
    sounding: Sounding, mode: str, options: Mapping[str, Any], remarks: Remarks, is_line: bool
) -> Sounding:
    """With the channels of `data.flip` reversed, and a remark on any that still seem to be."""
    entries = (entry.rpartition(".") for entry in options.get("flip", ()))
    flips = [channel for name, _, channel in entries if name in ("", sounding.station.name)]
    sounding = modes.flipped(sounding, flips)
    if sounding.from_curves:
        return modes.folded(sounding, remarks)
    # A sensor that points backwards is no fault if its azimuth says so.
    square = modes.rotated(sounding, sounding.azimuths[:, 2]) if modes.is_askew(sounding) else sounding
    if elements := doubts.reversed_elements(square):
        words = doubts.reversal(sounding, elements, flips, f"{sounding.station.name}." * is_line)
        cancels = mode == "det" and len(elements) == 2
        is_unused = "rotation" not in options and not set(elements) & set(modes.MODES[mode])
        if cancels or is_unused:
            remarks.note(sounding.path, f"mode {mode} is not affected, but {words}")
        else:
            remarks.warn(sounding.path, words)
    return sounding


def _in_chosen_axes(sounding: Sounding, mode: str, rotation: float | None, remarks: Remarks) -> Sounding:
    """At `rotation` east of north, or else in the file's own axes, with x along Hx."""
    path, own, is_askew = sounding.path, sounding.azimuths[:, 2], modes.is_askew(sounding)
    effect = f"mode {mode} is taken in them" if mode in ("xy", "yx") else f"mode {mode} is the same in any"
    lacks_diagonal = np.isnan(sounding.impedance[:, [XX, YY]]).all(axis=0).any()
    if lacks_diagonal and mode == "det":
        remarks.note(path, "the diagonal of Z is not given, so mode det takes it as zero")
    if rotation is None and not is_askew:
        if own.any():
            angles = " to ".join(dict.fromkeys(f"{angle:g}°" for angle in (own.min(), own.max())))
            remarks.note(path, f"the file's axes are rotated by {angles}; {effect}")
        return sounding

    turned = modes.rotated(sounding, own if rotation is None else np.full(len(own), rotation))
    if lacks_diagonal and np.isnan(turned.impedance[:, modes.MODES[mode]]).all():
        if mode in ("det", "average") and not is_askew:
            return sounding
        modes.require_elements(sounding, mode)
        raise InputError(f"{path}: the axes cannot be turned, since the file lacks the diagonal of Z")
    if is_askew:
        remarks.note(path, f"the sensors ({modes.layout(sounding)}) are resolved into axes at right angles")
    if rotation is not None:
        remarks.note(path, f"the axes are turned to {rotation:g}° east of north; {effect}")
    return turned


def _joined(parts: list[Data], stations: list[Station], is_line: bool) -> Data:
    """The stations in order of distance. A row's source is its station's index."""
    distance = distances_of(stations) if is_line else np.zeros(1)
    order = np.argsort(distance)
    parts = [parts[n] for n in order]
    source = np.repeat(np.arange(len(parts)), [len(part.survey) for part in parts])
    depth = np.zeros(len(source))
    survey = Survey(
        (),
        np.concatenate([part.survey.frequency for part in parts]),
        source,
        np.column_stack([distance[order][source], depth] if is_line else [depth]),
        np.zeros_like(source),
        stations=tuple(replace(stations[n], distance=float(distance[n])) for n in order),
    )
    observed, error, rotation, tensor = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("observed", "error", "rotation", "tensor")
    )
    if np.isnan(tensor).all():
        return Data(survey, observed, error)
    return Data(survey, observed, error, rotation, tensor=tensor)
