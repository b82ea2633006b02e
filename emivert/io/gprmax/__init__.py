"""The output of gprMax, as total fields at some frequencies.

Where every file has its source's current, the fields are divided by it, and are those of a line of 1 A.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emivert.io.file_sets import members
from emivert.io.formats import Format, Measured, Request
from emivert.io.gprmax.output import MAX_TRACES, Output, is_gprmax, read_output
from emivert.io.gprmax.spectra import Traces
from emivert.model.antennas import positions_of
from emivert.model.errors import InputError
from emivert.model.survey import Data, LineSource, Survey
from emivert.model.units import FREQUENCY, TIME
from emivert.numerics.arrays import ComplexArray, RealArray

logger = logging.getLogger(__name__)

_STRONG, _USABLE = 0.1, 0.01
"""Shares of the pulse's peak spectrum. Below the second, a trace's end and the grid's own noise prevail."""
_DIED_AWAY = 0.005
"""Of a trace's peak. An echo may be a twentieth of the direct wave, and is then a tenth wrong."""
_ROUNDING = 1e-5
"""Of the peak spectrum. A floor above it is noise that somebody has added to the traces."""
_OFFERED = 49
"""Frequencies across the band, from which a few are later picked."""


class _Shot(NamedTuple):
    path: Path
    source: RealArray | None
    receivers: RealArray | None
    field: ComplexArray
    """(receivers, frequencies)."""
    current: ComplexArray | None
    remnants: RealArray
    duration: float


def _read(request: Request) -> Measured:
    first = read_output(request.files[0])
    if request.geometry.kind != "tm2d":
        raise InputError(
            f"{first.path}: this model has TM polarisation, with E normal to its plane, which does not suit "
            f"{request.geometry.kind}; use kind: tm2d"
        )
    if first.plane != "xy":
        logger.warning("%s: gprMax's axes %s and %s are taken as x and y", first.path, *first.plane)
    frequencies = _frequencies(request, first.path, first.field)
    shots, traces = [], 0
    for path in request.files:
        output = first if path == first.path else read_output(path)
        if output.plane != first.plane or output.is_merged != first.is_merged:
            raise InputError(f"{path}: this is {output.kind}, but {first.path.name} is {first.kind}")
        if (traces := traces + output.field.samples[..., 0].size) > MAX_TRACES:
            raise InputError(f"{path}: the files hold more traces than the limit of {MAX_TRACES:,}")
        shots += _shots(output, frequencies)
    _warn_if_cut_off(shots)

    target = request.reference_of
    if target and len(shots) == 1:
        shots = _moved_along(shots[0], target.data.survey) or shots
    if first.is_merged and (request.sources or any(shot.source is None for shot in shots)):
        survey = _described(request, shots, frequencies)
    else:
        survey = _recorded(shots, frequencies)
    currents = [shot.current for shot in shots if shot.current is not None]
    if not currents and not target and (borrowed := _current_of_reference(request)):
        currents = [borrowed.spectrum(frequencies)] * len(shots)
    is_absolute = len(currents) == len(shots)
    fields = [shot.field / (currents[number] if is_absolute else 1) for number, shot in enumerate(shots)]
    data = Data(survey, np.vstack(fields).T.ravel(), np.zeros(len(survey)))
    is_noise_free = first.field.noise_floor() < _ROUNDING
    return Measured(data, is_total=True, is_absolute=is_absolute, is_noise_free=is_noise_free)


def _frequencies(request: Request, path: Path, field: Traces) -> RealArray:
    """Those that are asked for, or else many across the pulse's band."""
    low, high = field.band(_USABLE)
    pulse = (
        f"the pulse has 1 % of its peak or more only from {FREQUENCY.format(low)} to {FREQUENCY.format(high)}"
    )
    if request.frequencies is not None:
        wanted = np.asarray(request.frequencies)
        if wanted.max() >= 0.5 / field.step:
            too_high = FREQUENCY.format(wanted.max())
            raise InputError(f"{path}: the time step is too long for {too_high}; {pulse}")
        if len(weak := wanted[(wanted < low) | (wanted > high)]) and not request.reference_of:
            logger.warning("%s: the traces tell little at %s; %s", path, FREQUENCY.format(weak[0]), pulse)
        return wanted
    lowest, highest = request.options.get("band") or field.band(_STRONG)
    if highest < low or lowest > high:
        raise InputError(f"{path}: the traces have nothing in data.band; {pulse}")
    return np.unique(np.linspace(max(lowest, low), min(highest, high), _OFFERED))


def _shots(output: Output, frequencies: RealArray) -> list[_Shot]:
    current = output.current.spectrum(frequencies) if output.current else None
    unknown = [None] * len(output.field.samples)
    places = (unknown if each is None else each for each in (output.sources, output.receivers))
    columns = zip(*places, output.field.spectrum(frequencies), output.field.remnants(), strict=True)
    duration = float(output.field.times[-1])
    return [_Shot(output.path, at, to, field, current, left, duration) for at, to, field, left in columns]


def _current_of_reference(request: Request) -> Traces | None:
    """Merging drops the current. The reference has the same source, or it could not be subtracted."""
    named = request.options.get("reference", ())
    with suppress(InputError):  # That is told when the reference itself is read.
        for member in members([named] if isinstance(named, Path) else named)[:1]:
            return read_output(member.path).current
    return None


def _warn_if_cut_off(shots: Sequence[_Shot]) -> None:
    remnants = np.concatenate([shot.remnants for shot in shots])
    if count := np.count_nonzero(remnants > _DIED_AWAY):
        worst = max(shots, key=lambda shot: shot.remnants.max())
        logger.warning(
            "%s: the trace of rx%d is cut off at %s before it dies away, with %.3g %% of its peak left "
            "(%d of the %d traces are cut off). Late echoes are lost, and every frequency is affected; "
            "lengthen #time_window",
            *(worst.path, worst.remnants.argmax() + 1, TIME.format(worst.duration)),
            *(round(100 * worst.remnants.max(), 1), count, len(remnants)),
        )


def _moved_along(shot: _Shot, survey: Survey) -> list[_Shot]:
    """Bare ground is the same all along x, so one shot of it serves a survey that only moves that shot."""
    if shot.source is None or shot.receivers is None:
        return []
    steps = (positions_of(survey.sources, 2) - shot.source) * [1, 0]
    moved = [shot._replace(source=shot.source + step, receivers=shot.receivers + step) for step in steps]
    wanted = survey.position[survey.frequency == survey.frequency[0]]
    found = (shot.receivers + steps[:, None]).reshape(-1, 2)
    return moved if found.shape == wanted.shape and np.allclose(found, wanted) else []


def _recorded(shots: Sequence[_Shot], frequencies: RealArray) -> Survey:
    sources, receivers, seen = [], [], dict[bytes, Path]()
    for shot in shots:
        if shot.source is None or shot.receivers is None:
            raise InputError(f"{shot.path}: the file does not say where its source is")
        if (key := shot.source.tobytes() + shot.receivers.tobytes()) in seen:
            raise InputError(
                f"{shot.path}: its antennas stand exactly as in {seen[key].name}. Name the shots of "
                "one model only, and move the antennas between them, as #src_steps does"
            )
        seen[key] = shot.path
        sources.append(LineSource(tuple(shot.source.tolist())))
        receivers.append(shot.receivers)
    return Survey.complete(sources, receivers, frequencies.tolist())


def _described(request: Request, shots: Sequence[_Shot], frequencies: RealArray) -> Survey:
    held = f"this merged B-scan has {len(shots)} shots of {len(shots[0].field)} receiver(s)"
    assert request.described
    survey = request.described(frequencies) if request.sources else None
    if not survey:
        raise InputError(
            f"{shots[0].path}: {held}, whose positions the spec must give, as in illumination: "
            f"{{kind: line_source, at: {{line: {{from: [0.1, 0.5], to: [0.9, 0.5], count: {len(shots)}}}}}}} "
            "and receivers: {offsets: 4 cm}"
        )
    if not all(isinstance(source, LineSource) for source in survey.sources):
        raise InputError(f"{shots[0].path}: gprMax's sources are lines, so illumination must be line_source")
    counts = np.bincount(survey.source, minlength=len(survey.sources)) // len(frequencies)
    if counts.tolist() != [len(shot.field) for shot in shots]:
        receivers = " or ".join(map(str, np.unique(counts)))
        raise InputError(f"{shots[0].path}: {held}, but the spec has {len(counts)} sources of {receivers}")
    return survey


FORMAT = Format(
    description="gprMax's output",
    measures=("field",),
    recognises=lambda opening: is_gprmax(opening.path),
    read=_read,
    takes_several_files=True,
)
