"""The data that a spec takes from files. Imported only when it names one."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from emivert.io import measured
from emivert.io.file_sets import members
from emivert.io.formats import Format, Measured, Request, detect_format
from emivert.io.text import read_bytes
from emivert.model.errors import InputError, Mistake
from emivert.model.survey import Source, Survey
from emivert.model.units import dimension_of
from emivert.physics.protocol import Geometry
from emivert.spec.data import DataSection
from emivert.spec.refusal import Refused, blaming
from emivert.spec.root import Spec
from emivert.spec.series import expand
from emivert.spec.survey import described_survey, receivers_by_source, sources_by_entry

logger = logging.getLogger(__name__)


def read_data(spec: Spec, section: DataSection, geometry: Geometry) -> tuple[Measured, str]:
    """The data as the spec asks for them, and the name of their format. Raises `Refused`."""
    with blaming("data.file"):
        _explain_absence(spec)
        files = named_files(section.file)
        name, file_format = detect_format(files[0], section.format)
        _require_fitting(spec, section, files, file_format, geometry)
        request = Request(
            files=files,
            geometry=geometry,
            sources=[source for group in sources_by_entry(spec, geometry) for source in group],
            described=lambda: described_survey(spec, geometry),
            options=section.options,
        )
        found = file_format.read(request)
    overrides = {key: value for key, value in section.options.items() if key not in file_format.keys}
    unit = float(dimension_of(geometry.units).factor(overrides["units"])) if "units" in overrides else None
    data = measured.reinterpreted(found, unit, overrides.get("time_convention"))
    if section.band:
        with blaming("data.band"):
            data = measured.within_band(data, *section.band)
    if spec.frequencies:
        with blaming("frequencies"):
            data = measured.at_frequencies(data, expand(spec.frequencies))
    data = measured.with_floors(data, section.error_floor or 0, section.noise_floor or 0)
    with blaming("data.file"):
        measured.require_sound(data, files[0])
    _compare_with_file(spec, geometry, data.survey)
    return replace(found, data=replace(data, gains=section.gains)), name


def named_files(named: Path | tuple[Path, ...]) -> list[Path]:
    """Raises `InputError` if one is not there."""
    files = [member.path for member in members([named] if isinstance(named, Path) else named)]
    for file in files:
        read_bytes(file, 0)
    return files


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
        faults["illumination"] = f"is missing; {it_is}, which numbers the sources but does not describe them"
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
    one, other = (np.concatenate([v for v in vars(source).values() if v]) for source in (first, second))
    return one.shape == other.shape and bool(np.abs(one - other).max() <= 1e-6 * np.abs(one).max())
