"""Antennas that both send and receive, as the ports of a network analyser do."""

from collections.abc import Sequence

import numpy as np
import scipy

from emivert.model.survey import PlaneWave, Source, Survey
from emivert.numerics.arrays import Array, IndexArray, RealArray

AXES = 3
"""Components 0, 1 and 2 lie along x, y and z. Component `AXES` + n is the polarization of source n."""
_SAME_PLACE = 1e-4
"""Of the array's size. Tables round their coordinates."""
_CANDIDATES = 12
"""No antenna has more neighbours than the twelve of the closest packing."""


def positions_of(sources: Sequence[Source], axes: int) -> RealArray:
    """As (sources, axes) in metres; NaN for a plane wave."""
    places = [(np.nan,) * axes if isinstance(source, PlaneWave) else source.position for source in sources]
    return np.array(places, float).reshape(-1, axes)


def own_components(sources: Sequence[Source]) -> IndexArray:
    """The component that each source receives: that along its own polarization, or 0 in a plane."""
    axes = [tuple(axis) for axis in np.eye(AXES)]
    along = [getattr(source, "polarization", None) or axes[0] for source in sources]
    return np.array([axes.index(each) if each in axes else AXES + n for n, each in enumerate(along)], int)


def directions(sources: Sequence[Source], components: IndexArray) -> RealArray:
    """The unit vector of each component of a field in space, as (components, 3)."""
    polarizations = [getattr(source, "polarization", None) or (np.nan,) * AXES for source in sources]
    return np.vstack([np.eye(AXES), *polarizations])[components]


def port_survey(
    sources: Sequence[Source], frequencies: RealArray, sending: IndexArray, receiving: IndexArray, axes: int
) -> Survey:
    """At each frequency in turn, a row for each pair of a sending and a receiving antenna."""
    count = len(frequencies)
    return Survey(
        tuple(sources),
        np.repeat(frequencies, len(sending)),
        np.tile(sending, count),
        np.tile(positions_of(sources, axes)[receiving], (count, 1)),
        np.tile(own_components(sources)[receiving], count),
    )


def separations(survey: Survey) -> RealArray:
    """From each row's source to its receiver, in metres: 0 at the source itself, NaN for a plane wave."""
    places = positions_of(survey.sources, survey.position.shape[1])
    distance = np.linalg.norm(survey.position - places[survey.source], axis=1)
    return np.where(distance < _SAME_PLACE * _size(survey.position), 0, distance)


def receiver_numbers(survey: Survey) -> IndexArray:
    """For each row, the number of the source that is its receiver. The others are numbered after them."""
    places = positions_of(survey.sources, survey.position.shape[1])
    place = place_numbers(np.vstack([places, survey.position]))
    component = np.concatenate([own_components(survey.sources), survey.component])
    _, first, group = np.unique(place * (component.max() + 1) + component, True, True)
    others = first >= len(places)
    return np.where(others, len(places) + np.cumsum(others) - 1, first)[group[len(places) :]]


def is_neighbour(survey: Survey, within: int) -> Array:
    """Which rows have their receiver within so many antennas of their source.

    Two antennas are next to each other if no third is nearer to both (Toussaint, 1980). That goes round a
    ring, along a line, and up and down a stack of rings.
    """
    places = positions_of(survey.sources, survey.position.shape[1])
    points = np.vstack([places, survey.position])
    place = place_numbers(points)
    antennas = points[np.unique(place, return_index=True)[1]]
    count = min(_CANDIDATES + 1, len(antennas))
    length, near = scipy.spatial.KDTree(antennas).query(antennas, np.arange(1, count + 1))
    between = np.linalg.norm(antennas[near][:, :, None] - antennas[near][:, None], axis=-1)
    is_next = np.maximum(length[:, None], between).min(axis=2) > length * (1 - _SAME_PLACE)
    links = scipy.sparse.csr_array((np.ones(is_next.sum()), (is_next.nonzero()[0], near[is_next])))
    steps = scipy.sparse.csgraph.dijkstra(links, False, place[: len(places)], unweighted=True, limit=within)
    return steps[survey.source, place[len(places) :]] <= within


def vector_numbers(survey: Survey) -> IndexArray:
    """The same number for the rows that differ in their component alone."""
    shot = survey.frequency_index * (survey.source.max() + 1) + survey.source
    place = place_numbers(survey.position)
    return np.unique(shot * (place.max() + 1) + place, return_inverse=True)[1]


def place_numbers(points: RealArray) -> IndexArray:
    """The same number for the (points, axes) that differ by rounding alone."""
    number, rounding = np.zeros(len(points), int), _SAME_PLACE * _size(points)
    for coordinates in points.T:
        distinct, index = np.unique(coordinates, return_inverse=True)
        rank = np.cumsum(~(np.diff(distinct, prepend=distinct[0]) <= rounding))
        number = np.unique(number * (rank[-1] + 1) + rank[index], return_inverse=True)[1]
    return number


def _size(points: RealArray) -> float:
    return float(max(np.nanmax(column) - np.nanmin(column) for column in points.T)) or 1.0
