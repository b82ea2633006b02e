"""The data and the starting model that a spec takes from files. Imported only when it names one."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from emivert.io import measured
from emivert.io.data_csv import read_data_csv
from emivert.io.edi import read_edi
from emivert.io.fresnel import read_fresnel
from emivert.io.sounding import read_sounding
from emivert.model.errors import InputError, Mistake
from emivert.model.grid import Grid
from emivert.model.medium import PROPERTIES, Medium
from emivert.model.resampling import resample
from emivert.model.result import Result
from emivert.model.survey import Data, Source, Survey
from emivert.physics.protocol import Geometry
from emivert.spec.refusal import Refused, blaming
from emivert.spec.root import DataSection, Spec
from emivert.spec.series import expand
from emivert.spec.survey import receivers_by_source, sources_by_entry

logger = logging.getLogger(__name__)

_WHAT_IT_IS = {
    "emivert": "an emivert result",
    "fresnel": "an Institut Fresnel file",
    "edi": "an EDI file",
    "csv": "a table of complex data",
    "sounding": "a table of apparent resistivities",
}


def read_data(spec: Spec, section: DataSection, geometry: Geometry) -> tuple[Data, str, Result | None]:
    """The data, their format, and the result that they were taken from, if any. Raises `Refused`."""
    with blaming("data.file"):
        _explain_absence(spec, section.file)
        kind = measured.detect_format(section.file, section.format)
        _require_fitting(spec, section, kind, geometry)
        earlier = measured.read_earlier(section.file, geometry.kind) if kind == "emivert" else None
        data = earlier.data if earlier else _read(spec, section, kind, geometry)
    if spec.frequencies:
        with blaming("frequencies"):
            data = measured.at_frequencies(data, expand(spec.frequencies))
    if section.error_floor:
        data = measured.with_error_floor(data, section.error_floor)
    with blaming("data.file"):
        measured.require_sound(data, section.file)
    _compare_with_file(spec, geometry, data.survey)
    return data, kind, earlier


def read_start(path: Path, geometry: Geometry, grid: Grid, background: Medium) -> Medium:
    """An earlier model on this grid, and the background wherever it did not reach."""
    earlier = measured.read_earlier(path, geometry.kind)
    if earlier.model is None:
        raise InputError(f"{path}: this result holds no model; start from one of `emivert invert`")
    if not np.isfinite(earlier.model.stack()).all():
        raise InputError(f"{path}: the model is not finite everywhere")
    model = resample(earlier.model, earlier.grid, grid)
    # The last layer of a sounding goes on for ever.
    covered = earlier.grid.contains(grid.points()).reshape(grid.shape) | (not geometry.sources)
    if not covered.any():
        raise InputError(f"{path}: its grid and this one do not overlap")
    return Medium(*(np.where(covered, getattr(model, p), getattr(background, p)) for p in PROPERTIES))


def _explain_absence(spec: Spec, file: Path) -> None:
    typed = Path(spec.origin.tree.get("data", {}).get("file", file))
    if typed.exists() and not file.exists():
        raise InputError(
            f"{file}: there is no such file. Paths are relative to the spec's folder; "
            f"for the one in the working directory write {typed.absolute()}"
        )


def _require_fitting(spec: Spec, section: DataSection, kind: str, geometry: Geometry) -> None:
    """Refuse a format that does not suit the geometry or the other keys."""
    it_is, faults = f"{section.file.name} is {_WHAT_IT_IS[kind]}", {}
    if kind in ("edi", "sounding") and geometry.sources:
        faults["data.file"] = f"{it_is}, which holds a sounding and cannot serve {geometry.kind}"
    if section.mode and kind != "edi":
        faults["data.mode"] = f"picks an impedance from an EDI file, but {it_is}; remove it"
    if section.time_convention and kind != "csv":
        faults["data.time_convention"] = f"has no effect, since {it_is}, whose convention is fixed; remove it"
    if kind == "csv" and geometry.sources and not spec.illumination:
        faults["illumination"] = f"is missing; {it_is}, which numbers the sources but does not describe them"
    if faults:
        raise Refused(*(Mistake(*fault) for fault in faults.items()))


def _read(spec: Spec, section: DataSection, kind: str, geometry: Geometry) -> Data:
    if kind == "fresnel":
        return read_fresnel(section.file, geometry.kind)
    if kind == "edi":
        return read_edi(section.file, section.mode or "det")
    if kind == "sounding":
        return read_sounding(section.file)
    sources = [source for group in sources_by_entry(spec, geometry) for source in group]
    data = read_data_csv(section.file, geometry, sources, bool(section.error_floor))
    return replace(data, observed=data.observed.conj()) if section.time_convention == "exp(+iwt)" else data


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
