"""Measurements from the Institut Fresnel, calibrated to unit line sources.

Belkebir and Saillard (2001) and Geffrin, Sabouroux and Eyraud (2005) describe the two databases. For each
frequency and view, with * for the conjugate that turns exp(+jωt) into exp(-iωt),

    datum = (total - incident)* · modelled incident field / incident*

where the last two are taken at the receiver opposite the source.
"""

import logging
import math
import re
from pathlib import Path

import numpy as np
import scipy

from emivert.io.formats import ENGINEERS, Format, Measured
from emivert.io.fresnel_rows import Rows, first_row, read_rows
from emivert.model.constants import EPSILON_0, MU_0, SPEED_OF_LIGHT
from emivert.model.errors import InputError
from emivert.model.survey import Data, LineSource, Survey
from emivert.numerics.arrays import Array, ComplexArray, RealArray

logger = logging.getLogger(__name__)

# A unit line source radiates -(ω · constant / 4) H₀⁽¹⁾(kr): E_z from 1 A, or H_z from 1 V.
_POLARIZATIONS = {"tm2d": ("TM", MU_0), "te2d": ("TE", EPSILON_0)}

_LEAST_SPIKE = 0.3
"""In units of the incident field opposite the source."""
_SPIKE_OVER_USUAL = 5
_FAULTS_NAMED = 5


def looks_like_fresnel(text: str) -> bool:
    return first_row(text[:100_000].split("\n")) is not None


def read_fresnel(path: str | Path, geometry_kind: str) -> Data:
    """The scattered field, without faulty rows, which a warning names. The files give no errors."""
    if geometry_kind not in _POLARIZATIONS:
        raise InputError(f"{path}: Institut Fresnel data need tm2d or te2d, not {geometry_kind}")
    polarization, constant = _POLARIZATIONS[geometry_kind]
    rows = read_rows(path)
    named = set(re.findall("T[EM](?![A-Z])", Path(path).stem))
    if named and polarization not in named:
        name = named.pop()
        logger.warning(
            "%s: the name says %s, which needs `kind: %s2d`, but the geometry is %s",
            *(path, name, name.lower(), geometry_kind),
        )

    apparatus = rows.apparatus
    reference, spike = np.zeros(len(rows.line), complex), np.zeros(len(rows.line))
    for gigahertz in np.unique(rows.gigahertz):
        members = np.flatnonzero(rows.gigahertz == gigahertz)
        reference[members], spike[members] = _examine(path, rows, members)
    _report(path, rows, spike)

    frequency = rows.gigahertz * 1e9
    omega = 2 * math.pi * frequency
    distance = apparatus.source_radius + apparatus.receiver_radius
    modelled = -omega * constant / 4 * scipy.special.hankel1(0, omega / SPEED_OF_LIGHT * distance)
    observed = modelled * ((rows.total - rows.incident) / reference).conj()

    sources = _on_circle(apparatus.source_radius, np.arange(apparatus.views) / apparatus.views)
    survey = Survey(
        tuple(LineSource(tuple(point)) for point in sources.tolist()),
        frequency,
        rows.view - 1,
        _on_circle(apparatus.receiver_radius, (rows.receiver - 1) / apparatus.receivers),
        np.zeros(len(frequency), int),
    )
    return Data(survey, observed, np.zeros(len(frequency))).select(spike == 0)


def _on_circle(radius: float, turns: RealArray) -> RealArray:
    return radius * np.column_stack([np.cos(2 * math.pi * turns), np.sin(2 * math.pi * turns)])


def _examine(path: str | Path, rows: Rows, members: Array) -> tuple[ComplexArray, RealArray]:
    """For the rows of one frequency: the incident field opposite the source, and the height of any spike.

    A field varies smoothly from one receiver to the next. A spike is a row that stands out from its
    neighbours far more than rows usually do, at this frequency and at its own bearing.
    """
    view, incident = rows.view[members], rows.incident[members]
    bearing = rows.apparatus.bearing(view, rows.receiver[members])
    is_opposite = (bearing == 180) & (incident != 0)
    if not is_opposite.any():
        raise InputError(
            f"{path}: the data at {rows.gigahertz[members[0]]:g} GHz cannot be calibrated, since no view "
            f"has an incident field at the receiver opposite its source; see {rows.name(members[0])}"
        )
    strength = np.median(np.abs(incident[is_opposite]))

    scattered = (rows.total[members] - incident) / strength
    height = np.hypot(*(part - _running_median(part, view) for part in (scattered.real, scattered.imag)))
    usual = np.full(len(members), common := np.quantile(height, 0.9))
    for angle in np.unique(bearing):
        usual[bearing == angle] = max(common, np.median(height[bearing == angle]))
    is_spike = height > np.maximum(_LEAST_SPIKE, _SPIKE_OVER_USUAL * usual)

    # One record of the incident field may serve every view, so its spikes are sought apart.
    beam = np.abs(incident) / strength
    beside = _running_median(beam, view)
    is_spike |= (height > _LEAST_SPIKE) & (beam > 2 * beside + _LEAST_SPIKE)

    # A view whose own opposite row is missing or faulty takes the others' field.
    opposite = incident[is_opposite]
    by_view = np.full(rows.apparatus.views + 1, np.median(opposite.real) + 1j * np.median(opposite.imag))
    is_sound = is_opposite & ~is_spike
    by_view[view[is_sound]] = incident[is_sound]
    return by_view[view], height * is_spike


def _running_median(values: RealArray, view: Array) -> RealArray:
    """Of five neighbouring receivers within each view."""
    views = np.split(values, np.flatnonzero(np.diff(view)) + 1)
    windows = (np.lib.stride_tricks.sliding_window_view(np.pad(part, 2, "reflect"), 5) for part in views)
    return np.median(np.concatenate(list(windows)), axis=1)


def _report(path: str | Path, rows: Rows, spike: RealArray) -> None:
    count = np.count_nonzero(spike)
    if not count:
        return
    worst = np.argsort(-spike)[: min(count, _FAULTS_NAMED)]
    frequencies, counts = np.unique(rows.gigahertz[spike > 0], return_counts=True)
    logger.warning(
        "%s: leaving out %d faulty row(s) of %d (%s), with spikes of up to %.3g times the incident field. "
        "The worst: %s",
        path,
        count,
        len(spike),
        ", ".join(f"{n} at {gigahertz:g} GHz" for n, gigahertz in zip(counts, frequencies, strict=True)),
        spike.max(),
        "; ".join(rows.name(row) for row in worst),
    )


FORMAT = Format(
    description="an Institut Fresnel file",
    measures=("field",),
    recognises=lambda opening: looks_like_fresnel(opening.text),
    read=lambda request: Measured(read_fresnel(request.files[0], request.geometry.kind), ENGINEERS),
)
