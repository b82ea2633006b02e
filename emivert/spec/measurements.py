"""What a spec says is measured: the survey that it describes, or the data in the file that it names."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from emivert.io import measured
from emivert.io.data_csv import read_data_csv
from emivert.io.edi import read_edi
from emivert.io.fresnel import read_fresnel
from emivert.io.result_file import Result
from emivert.io.sounding import read_sounding
from emivert.io.table import MAX_ROWS
from emivert.model.errors import InputError, Mistake
from emivert.model.survey import Data, Loop, Source, Survey
from emivert.model.units import FREQUENCY
from emivert.numerics.arrays import RealArray
from emivert.physics.protocol import Geometry
from emivert.spec.limits import MAX_COUNT
from emivert.spec.points import PointsForm, Tool, locate
from emivert.spec.root import DataSection, Spec
from emivert.spec.series import expand

logger = logging.getLogger(__name__)

_WHAT_IT_IS = {
    "emivert": "an emivert result",
    "fresnel": "an Institut Fresnel file",
    "edi": "an EDI file",
    "csv": "a table of complex data",
    "sounding": "a table of apparent resistivities",
}


class Refused(InputError):
    """Mistakes found on the way from a valid spec to an experiment, each with its key."""

    def __init__(self, *mistakes: Mistake) -> None:
        super().__init__("; ".join(f"{mistake.key}: {mistake.message}" for mistake in mistakes))
        self.mistakes = mistakes


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Lay a reader's complaint at the key that led to it."""
    try:
        yield
    except Refused:
        raise
    except InputError as error:
        raise Refused(Mistake(key, str(error))) from None


@dataclass(frozen=True, eq=False)
class Measurements:
    survey: Survey
    data: Data | None = None
    format: str | None = None
    earlier: Result | None = None
    """The result that the data were taken from, if they were."""


def measurements(spec: Spec, geometry: Geometry) -> Measurements:
    """Raises `Refused`."""
    if spec.data is None:
        return Measurements(_described(spec, geometry))
    with blaming("data.file"):
        kind = _format(spec, spec.data, geometry)
        earlier = measured.read_earlier(spec.data.file, geometry.kind) if kind == "emivert" else None
        data = earlier.data if earlier else _read(spec, spec.data, kind, geometry)
    if spec.frequencies:
        with blaming("frequencies"):
            data = measured.at_frequencies(data, expand(spec.frequencies))
    if spec.data.error_floor:
        data = measured.with_error_floor(data, spec.data.error_floor)
    with blaming("data.file"):
        measured.require_sound(data, spec.data.file)
    _compare_with_file(spec, geometry, data.survey)
    return Measurements(data.survey, data, kind, earlier)


def _described(spec: Spec, geometry: Geometry) -> Survey:
    assert spec.frequencies
    frequencies = expand(spec.frequencies)
    distinct, counts = np.unique(frequencies, return_counts=True)
    if counts.max() > 1:
        raise Refused(Mistake("frequencies", f"{FREQUENCY.format(distinct[counts.argmax()])} is given twice"))
    if not geometry.sources:
        return Survey.complete((), [np.zeros((1, len(geometry.axes)))], frequencies.tolist())
    groups, receivers, rows = _sources(spec, geometry), [], 0
    for points in _receivers(spec, geometry, groups):
        assert points is not None
        receivers.append(points)
        if (rows := rows + len(points) * geometry.components * len(frequencies)) > MAX_ROWS:
            message = f"frequencies × sources × receivers make more data than the limit of {MAX_ROWS:,}"
            raise Refused(Mistake("receivers", message))
    sources = [source for group in groups for source in group]
    return Survey.complete(sources, receivers, frequencies.tolist(), geometry.components)


def _sources(spec: Spec, geometry: Geometry) -> list[list[Source]]:
    """Those of each entry."""
    groups: list[list[Source]] = []
    for index, entry in enumerate(spec.illumination or ()):
        with blaming(f"{spec.entry_key(index)}.at.file"):
            groups.append(entry.sources(geometry.axes))
        if sum(map(len, groups)) > MAX_COUNT:
            raise Refused(Mistake("illumination", f"gives more sources than the limit of {MAX_COUNT:,}"))
    return groups


def _receivers(spec: Spec, geometry: Geometry, groups: list[list[Source]]) -> Iterator[RealArray | None]:
    """Those of each source in turn, where the spec gives any."""

    def placed(form: PointsForm | Tool | None, key: str) -> RealArray | None:
        if isinstance(form, Tool):
            return np.column_stack(np.broadcast_arrays(form.radius, expand(form.offsets)))
        with blaming(f"{key}.file"):
            return None if form is None else locate(form, geometry.axes)

    shared = placed(spec.receivers, "receivers")
    for index, (entry, group) in enumerate(zip(spec.illumination or (), groups, strict=True)):
        points = placed(entry.receivers, f"{spec.entry_key(index)}.receivers") if entry.receivers else shared
        for source in group:
            follows = isinstance(entry.receivers or spec.receivers, Tool) and isinstance(source, Loop)
            yield points + np.array([0, source.position[1]]) if follows else points  # type: ignore[operator, union-attr]


def _format(spec: Spec, section: DataSection, geometry: Geometry) -> str:
    """The format of the file, once it is known to suit the geometry and the other keys."""
    _explain_absence(spec, section.file)
    kind = measured.detect_format(section.file, section.format)
    it_is, mistakes = f"{section.file.name} is {_WHAT_IT_IS[kind]}", []
    if kind in ("edi", "sounding") and geometry.sources:
        mistakes.append(
            Mistake("data.file", f"{it_is}, which holds a sounding and cannot serve {geometry.kind}")
        )
    if section.mode and kind != "edi":
        mistakes.append(Mistake("data.mode", f"picks an impedance from an EDI file, but {it_is}; remove it"))
    if section.time_convention and kind != "csv":
        mistakes.append(Mistake("data.time_convention", f"has no effect: {it_is}, whose convention is fixed"))
    if kind == "csv" and geometry.sources and not spec.illumination:
        read_bare = (
            f"{section.file.name} is read as a table, which numbers the sources but does not describe them"
        )
        mistakes.append(Mistake("illumination", f"is missing; {read_bare}"))
    if mistakes:
        raise Refused(*mistakes)
    return kind


def _explain_absence(spec: Spec, file: Path) -> None:
    typed = spec.origin.tree.get("data", {}).get("file", "")
    if not file.exists() and Path(typed).exists():
        raise InputError(
            f"{file}: there is no such file. Paths are relative to the spec's folder; "
            f"for the one in the working directory write {Path(typed).absolute()}"
        )


def _read(spec: Spec, section: DataSection, kind: str, geometry: Geometry) -> Data:
    if kind == "fresnel":
        return read_fresnel(section.file, geometry.kind)
    if kind == "edi":
        return read_edi(section.file, section.mode or "det")
    if kind == "sounding":
        return read_sounding(section.file)
    sources = [source for group in _sources(spec, geometry) for source in group]
    data = read_data_csv(section.file, geometry, sources, bool(section.error_floor))
    return replace(data, observed=data.observed.conj()) if section.time_convention == "exp(+iwt)" else data


def _compare_with_file(spec: Spec, geometry: Geometry, survey: Survey) -> None:
    """A spec that made the data may be used to invert them, but must not say something else than they do."""
    groups = _sources(spec, geometry)
    sources = [source for group in groups for source in group]
    if groups and not (len(sources) == len(survey.sources) and all(map(_alike, sources, survey.sources))):
        message = (
            f"differs from the {len(survey.sources)} sources that the data file holds; remove it to use those"
        )
        raise Refused(Mistake("illumination", message))
    if not groups:
        if spec.receivers:
            logger.warning(
                spec.origin.describe(Mistake("receivers", "is not used: the data file gives them"))
            )
        return
    order = np.argsort(survey.source, kind="stable")
    held = np.split(survey.position[order], np.searchsorted(survey.source[order], np.arange(1, len(sources))))
    for number, (typed, rows) in enumerate(zip(_receivers(spec, geometry, groups), held, strict=True)):
        if typed is None:
            continue
        # A few rows of each source tell a different survey from the same one with gaps.
        for position in rows[:: len(rows) // 4 + 1]:
            if np.abs(typed - position).max(axis=1).min() > 1e-3 * np.abs(typed).max():
                found = f"source {number} has a receiver at [{', '.join(f'{x:g}' for x in position)}]"
                message = f"differ from the data file's, where {found}; the file's are used"
                logger.warning(spec.origin.describe(Mistake("receivers", message)))
                return


def _alike(first: Source, second: Source) -> bool:
    if first.kind != second.kind:
        return False
    one, other = (np.concatenate([v for v in vars(source).values() if v]) for source in (first, second))
    return one.shape == other.shape and bool(np.abs(one - other).max() <= 1e-6 * np.abs(one).max())
