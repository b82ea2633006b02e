"""The survey that a spec describes by `frequencies`, `illumination` and `receivers`."""

import re
from collections.abc import Iterator

import numpy as np

from emivert.model.errors import Mistake
from emivert.model.survey import PlaneWave, Source, Survey
from emivert.model.units import FREQUENCY
from emivert.numerics.arrays import RealArray
from emivert.physics.protocol import Geometry
from emivert.spec.limits import MAX_COUNT, MAX_DATA
from emivert.spec.points import Offsets, PointsForm, Tool, locate
from emivert.spec.refusal import Refused, blaming
from emivert.spec.root import Spec
from emivert.spec.series import expand
from emivert.spec.sondes import SondeSection
from emivert.spec.stations import line_of_stations


def described_survey(spec: Spec, geometry: Geometry, at: RealArray | None = None) -> Survey:
    """At the spec's frequencies, or `at` others. Raises `Refused`."""
    if geometry.sources_give_survey:
        return _logged(spec)
    frequencies = (expand(spec.frequencies or ()) if at is None else at).tolist()
    if len(set(frequencies)) < len(frequencies):
        distinct, counts = np.unique(frequencies, return_counts=True)
        raise Refused(Mistake("frequencies", f"{FREQUENCY.format(distinct[counts.argmax()])} is given twice"))
    if geometry.station_axis:
        return line_of_stations(spec, geometry, frequencies)
    if not geometry.sources:
        return Survey.complete((), [np.zeros((1, len(geometry.axes)))], frequencies)
    groups, receivers, rows = sources_by_entry(spec, geometry), [], 0
    for points in receivers_by_source(spec, geometry, groups):
        receivers.append(points)
        if (rows := rows + len(points) * geometry.components * len(frequencies)) > MAX_DATA:
            message = f"frequencies × sources × receivers make more data than the limit of {MAX_DATA:,}"
            raise Refused(Mistake("receivers", message))
    sources = [source for group in groups for source in group]
    return Survey.complete(sources, receivers, frequencies, geometry.components)


def _logged(spec: Spec) -> Survey:
    entries = [entry for entry in spec.illumination or () if isinstance(entry, SondeSection)]
    message = "is missing; with no data file a sonde needs them, as in {from: 0, to: 30 m, count: 201}"
    if missing := [index for index, entry in enumerate(entries) if not entry.depths]:
        raise Refused(*(Mistake(f"{spec.entry_key('illumination', i)}.depths", message) for i in missing))
    depths, rows = [], 0
    for entry in entries:
        depths.append(expand(entry.depths or ()))
        if (rows := rows + len(depths[-1])) > MAX_DATA:
            raise Refused(Mistake("illumination", f"has more depths than the limit of {MAX_DATA:,}"))
    typed = spec.origin.tree.get("illumination", {})
    in_feet = re.search("ft|feet", str((typed[0] if isinstance(typed, list) else typed).get("depths")))
    return Survey.logged([entry.sonde("ft" if in_feet else "m") for entry in entries], depths)


def unused_depths(spec: Spec, survey: Survey) -> Iterator[Mistake]:
    """The `depths` of sondes whose data, which come from a file, are at others."""
    for index, entry in enumerate(spec.illumination or ()):
        if isinstance(entry, SondeSection) and entry.depths:
            typed, held = np.sort(expand(entry.depths)), np.sort(survey.position[survey.source == index, 1])
            if len(typed) != len(held) or not np.allclose(typed, held):
                message = "are not used, since the data file has its own; data.interval takes a part of a log"
                yield Mistake(f"{spec.entry_key('illumination', index)}.depths", message)


def sources_by_entry(spec: Spec, geometry: Geometry) -> list[list[Source]]:
    groups, count = [], 0
    for index, entry in enumerate(spec.illumination or ()):
        with blaming(f"{spec.entry_key('illumination', index)}.at.file"):
            groups.append(entry.sources(geometry.axes))
        if (count := count + len(groups[-1])) > MAX_COUNT:
            raise Refused(Mistake("illumination", f"gives more sources than the limit of {MAX_COUNT:,}"))
    return groups


def receivers_by_source(spec: Spec, geometry: Geometry, groups: list[list[Source]]) -> Iterator[RealArray]:
    """(points, axes) for each source in turn; no points where the spec leaves them to a data file."""

    def placed(form: PointsForm | Tool | Offsets | None, key: str) -> RealArray:
        if isinstance(form, Offsets):
            return form.vectors(geometry.axes)
        if isinstance(form, Tool):
            return np.column_stack(np.broadcast_arrays(form.radius, expand(form.offsets)))
        with blaming(f"{key}.file"):
            return locate(form, geometry.axes) if form else np.zeros((0, len(geometry.axes)))

    shared = placed(spec.receivers, "receivers")
    for index, (entry, group) in enumerate(zip(spec.illumination or (), groups, strict=True)):
        assert not isinstance(entry, SondeSection)
        key = f"{spec.entry_key('illumination', index)}.receivers"
        points = placed(entry.receivers, key) if entry.receivers else shared
        form = entry.receivers or spec.receivers
        for source in group:
            if not isinstance(form, Tool | Offsets):
                yield points
            elif isinstance(source, PlaneWave):
                message = "a plane wave has no position for receivers to move with; give their points"
                raise Refused(Mistake(f"{key if entry.receivers else 'receivers'}.offsets", message))
            else:
                yield points + ((0, source.position[1]) if isinstance(form, Tool) else source.position)
