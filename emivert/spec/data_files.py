"""The data that a spec takes from files. Imported only when it names one."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from emivert.calibration.scans import Scans, aligned, describe_sweep, without_gaps
from emivert.io import measured
from emivert.io.file_sets import Member, members
from emivert.io.formats import Format, Measured, Request, format_of_files, unreadable
from emivert.io.text import read_bytes
from emivert.model.errors import InputError, Mistake
from emivert.model.survey import Data, PlaneWave, Source, Survey, numbers_of
from emivert.model.units import dimension_of
from emivert.physics.protocol import Geometry
from emivert.spec.data import DataSection, KnownObject
from emivert.spec.refusal import Refused, blaming
from emivert.spec.root import Spec
from emivert.spec.series import expand
from emivert.spec.survey import described_survey, receivers_by_source, sources_by_entry, unused_depths

logger = logging.getLogger(__name__)


def read_data(spec: Spec, section: DataSection, geometry: Geometry) -> tuple[Scans, Measured, str]:
    """The scans as the spec asks for them, what the target's file held, and the name of its format.

    Raises `Refused`.
    """
    wanted = expand(spec.frequencies) if spec.frequencies else None
    with blaming("data.file"):
        _explain_absence(spec)
        request = Request(
            members=named_files(section.file),
            geometry=geometry,
            sources=[source for group in sources_by_entry(spec, geometry) for source in group],
            described=partial(described_survey, spec, geometry),
            frequencies=wanted,
            options=section.options,
        )
        name, file_format, found = _read(spec, section, request)
    scans = _with_other_scans(spec, section, request, found)
    scans = scans.noting(read=_what_was_read(request, file_format, scans), **found.notes)

    if section.band:
        with blaming("data.band"):
            scans = scans.select(measured.within_band(scans.survey.frequency, *section.band))
    if wanted is not None and not file_format.needs_frequencies:
        with blaming("frequencies"):
            scans = scans.select(measured.at_frequencies(scans.survey.frequency, wanted))
    elif geometry.direct_field and not found.earlier:
        scans = replace(scans, may_be_thinned=True)
    if section.skip_neighbours and any(isinstance(source, PlaneWave) for source in scans.survey.sources):
        raise Refused(Mistake("data.skip_neighbours", "a plane wave has no neighbours; remove it"))
    with blaming("data.file"):
        if geometry.measures == "field" and (section.skip_neighbours or scans.is_total or not found.earlier):
            scans = without_gaps(scans, section.skip_neighbours or 0, request.files[0])
        floored = measured.with_floors(scans.target, scans.error_floor, scans.noise_floor)
        measured.require_sound(floored, request.files[0])
    _compare_with_file(spec, geometry, scans.survey)
    target = replace(floored if scans.are_ready else scans.target, gains=section.gains)
    return replace(scans, target=target), found, name


def named_files(named: Path | tuple[Path, ...]) -> list[Member]:
    """Raises `InputError` if one is not there."""
    found = members([named] if isinstance(named, Path) else named)
    faults = []
    for member in found:
        try:
            read_bytes(member.path, 0)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise unreadable(faults, [member.path for member in found])
    return found


def _read(spec: Spec, section: DataSection, request: Request) -> tuple[str, Format, Measured]:
    """One scan, under the unit and the time convention that the spec gives."""
    geometry = request.geometry
    name, file_format = format_of_files(request.files, section.format, geometry.measures)
    _require_fitting(spec, section, request.files, file_format, geometry)
    found = file_format.read(request)
    overrides = {key: value for key, value in section.options.items() if key not in file_format.keys}
    try:
        unit = (
            float(dimension_of(geometry.units).factor(overrides["units"])) if "units" in overrides else None
        )
    except ValueError as error:  # Only a log's curves may be resistivities.
        raise Refused(Mistake("data.units", str(error))) from None
    data = measured.reinterpreted(found, unit, overrides.get("time_convention"))
    return name, file_format, replace(found, data=data)


def _with_other_scans(spec: Spec, section: DataSection, request: Request, found: Measured) -> Scans:
    """The target's scan beside the reference and that of a known object, row for row."""
    survey, are_absolute = found.data.survey, [found.is_absolute]
    frequencies = survey.frequencies if request.frequencies is None else request.frequencies

    def other(key: str, files: Path | tuple[Path, ...], variable: str | None) -> Data:
        with blaming(key):
            options = {**request.options, "variable": variable}
            its = replace(request, members=named_files(files), frequencies=frequencies, options=options)
            scan = _read(spec, section, replace(its, reference_of=found) if key == "data.reference" else its)[
                2
            ]
            are_absolute.append(scan.is_absolute)
            if {True, False} <= set(are_absolute):
                raise InputError(
                    f"{its.files[0]}: of this file and {request.files[0].name}, only one gives the strength "
                    "of its source, so their fields cannot be compared; record both in the same way"
                )
            return aligned(scan.data, survey, its.files[0], request.files[0].name)

    reference = known = None
    if section.has_reference:
        key = "data.reference" if section.reference else "data.reference_variable"
        variable = section.reference_variable or section.variable
        reference = other(key, section.reference or section.file, variable)
        if np.array_equal(reference.observed, found.data.observed):
            raise Refused(Mistake(key, "holds the same values as data.file, which leaves nothing to image"))
    if isinstance(section.calibration, KnownObject):
        known = other("data.calibration.file", section.calibration.file, section.variable)
    # A table or an array is taken at its word, unless it comes with the means to calibrate it.
    is_absolute = all(not reference if each is None else each for each in are_absolute)
    return Scans(
        target=found.data,
        reference=reference,
        known=known,
        is_total=section.quantity == "total" if section.quantity else found.is_total or section.has_reference,
        is_absolute=section.calibration == "none" if section.calibration else is_absolute,
        is_noise_free=found.is_noise_free,
        error_floor=section.error_floor or 0,
        noise_floor=section.noise_floor or 0,
    )


def _what_was_read(request: Request, file_format: Format, scans: Scans) -> str:
    first, *others = request.files
    files = first.name + f" and {len(others)} more" * bool(others)
    values = f"{len(scans.survey)} {'total fields' if scans.is_total else 'values'}"
    beside = "; a reference scan" * bool(scans.reference) + "; a known object's scan" * bool(scans.known)
    return (
        f"{files}, {file_format.description}: {values} at {describe_sweep(scans.survey.frequencies)}{beside}"
    )


def _explain_absence(spec: Spec) -> None:
    typed = spec.origin.tree.get("data", {}).get("file")
    if isinstance(typed, str) and Path(typed).exists() and not (file := spec.origin.folder / typed).exists():
        raise InputError(
            f"{file}: there is no such file. Paths are relative to the spec's folder; "
            f"for the one in the working directory write {Path(typed).absolute()}"
        )


def _require_fitting(
    spec: Spec, section: DataSection, files: list[Path], file_format: Format, geometry: Geometry
) -> None:
    """Refuse a format that does not suit the geometry or the other keys."""
    it_is = f"{files[0].name} is {file_format.description}"
    faults = {
        f"data.{key}": f"has no effect, since {it_is}; remove it"
        for key in section.format_keys
        if key not in file_format.keys
    }
    if file_format.measures and geometry.measures not in file_format.measures:
        faults["data.file"] = (
            f"{it_is}, which cannot serve {geometry.kind}, whose datum is the {geometry.datum}"
        )
    elif len(files) > 1 and not file_format.takes_several_files:
        faults["data.file"] = f"names {len(files)} files, but {it_is}, which holds a whole survey; name one"
    elif file_format.needs_illumination and geometry.sources and not spec.illumination:
        faults["illumination"] = f"is missing; {it_is}, which does not describe its sources"
    if faults:
        raise Refused(*(Mistake(*fault) for fault in faults.items()))


def _compare_with_file(spec: Spec, geometry: Geometry, survey: Survey) -> None:
    """The spec that made the data may be used to invert them, but must not contradict them unnoticed."""
    groups = sources_by_entry(spec, geometry)
    sources = [source for group in groups for source in group]
    if not sources:
        if spec.receivers:
            logger.warning(
                spec.origin.describe(Mistake("receivers", "are not used: the data file gives them"))
            )
        return
    if len(sources) != len(survey.sources) or not all(map(_alike, sources, survey.sources)):
        message = f"differs from the {len(survey.sources)} sources of the data file; remove it to use those"
        raise Refused(Mistake("illumination", message))
    if geometry.sources_give_survey:
        for doubt in unused_depths(spec, survey):
            logger.warning(spec.origin.describe(doubt))
        return
    if not spec.receivers and not any(entry.receivers for entry in spec.illumination or ()):
        return
    order = np.argsort(survey.source, kind="stable")
    held = np.split(survey.position[order], np.searchsorted(survey.source[order], np.arange(1, len(sources))))
    for number, (typed, rows) in enumerate(
        zip(receivers_by_source(spec, geometry, groups), held, strict=True)
    ):
        # A few rows of each source tell a different survey from the same one with gaps.
        for position in rows[:: len(rows) // 4 + 1]:
            if len(typed) and np.abs(typed - position).max(axis=1).min() > 1e-3 * np.abs(typed).max():
                found = f"source {number} has a receiver at [{', '.join(f'{x:g}' for x in position)}]"
                message = f"differ from the data file's, where {found}; the file's are used"
                logger.warning(spec.origin.describe(Mistake("receivers", message)))
                return


def _alike(first: Source, second: Source) -> bool:
    if first.kind != second.kind:
        return False
    one, other = (np.array(numbers_of(source)) for source in (first, second))
    return one.shape == other.shape and bool(np.abs(one - other).max() <= 1e-6 * np.abs(one).max())
