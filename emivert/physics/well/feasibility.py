"""What cannot be computed, what is probably not meant, and how much memory the rest needs."""

from collections.abc import Iterator

import numpy as np

from emivert.model.errors import Mistake
from emivert.model.medium import Material
from emivert.model.scene import Scene
from emivert.model.sonde import Sonde
from emivert.model.target import Target
from emivert.model.units import FREQUENCY, LENGTH
from emivert.physics.doubts import IN_METRES, Doubts
from emivert.physics.protocol import Accuracy, Footprint
from emivert.physics.well.layout import passes_of, radial_modes, zone_radii

MAX_ZONES = 100
"""Each adds six modes, and the work grows with the cube of their number."""
_MOST_RADIANS = 0.25
"""Of a wave in vacuum along a sonde. The radial modes follow one in water, which is nine times shorter."""
_LONGEST_SONDE, _LOWEST_FREQUENCY, _WIDEST_HOLE = 30.0, 500.0, 1.0
"""Metres, hertz, and metres of radius beyond which a unit was probably left out."""
_SAME_RADIUS = 1e-3
"""Metres. A first zone this near the wall was meant to start there."""


def mistakes(scene: Scene) -> list[Mistake]:
    found = [
        Mistake("illumination", f"{s.name} {fault}")
        for s in scene.survey.sondes
        for fault in _faults(s, scene)
    ]
    edges, wall = scene.grid.edges[0], zone_radii(scene)[0]
    if edges[0] < 0:
        found.append(Mistake("geometry.rho", f"is a radius, so it cannot start at {edges[0]:g} m"))
    elif edges[1] <= wall:
        message = (
            f"the zone from {edges[0]:g} to {edges[1]:g} m lies inside the borehole; "
            f"start the edges at its radius, {LENGTH.format(wall)}"
        )
        found.append(Mistake("geometry.rho", message))
    if len(edges) - 1 > MAX_ZONES:
        found.append(Mistake("geometry.rho", f"has {len(edges) - 1} zones; the limit is {MAX_ZONES}"))
    if scene.subcells != 1:
        found.append(Mistake("geometry.subcells", "the fields in beds are exact, so leave `subcells` out"))
    return found


def _faults(sonde: Sonde, scene: Scene) -> Iterator[str]:
    survey = scene.survey
    own = survey.source == survey.sources.index(sonde)
    if len(others := survey.frequency[own & (survey.frequency != sonde.frequency)]):
        yield f"works at {sonde.frequency!r} Hz, but has data at {others[0]} Hz"
    if survey.position[own, 0].any():
        yield "is on the axis, but has data at a rho that is not 0"
    radians = Material().wavenumber(sonde.frequency).real * sonde.spacings.max()
    if radians > _MOST_RADIANS:
        yield (
            f"has coils {LENGTH.format(sonde.spacings.max())} apart, which can be computed up to "
            f"{FREQUENCY.format(sonde.frequency * _MOST_RADIANS / radians)}, not at "
            f"{FREQUENCY.format(sonde.frequency)}; for higher frequencies use the geometry axisymmetric"
        )
    if sonde.radius > sonde.spacings.min():
        yield f"has coils whose radius, {LENGTH.format(sonde.radius)}, exceeds their spacing; {IN_METRES}"


def doubts(scene: Scene, target: Target | None, refine: int) -> Doubts:
    for sonde in scene.survey.sondes:
        if sonde.spacings.max() > _LONGEST_SONDE or sonde.spacings.min() > _LONGEST_SONDE / 6:
            apart = f"{sonde.name} has coils {LENGTH.format(sonde.spacings.max())} apart"
            yield Mistake(
                "illumination", f"{apart}; a bare length is in metres, so write inches as in `40 in`"
            )
        if sonde.frequency < _LOWEST_FREQUENCY:
            works = f"{sonde.name} works at {FREQUENCY.format(sonde.frequency)}"
            yield Mistake("illumination", f"{works}; a bare frequency is in Hz, so write it as in `20 kHz`")
    first, wall = scene.grid.edges[0][0], zone_radii(scene)[0]
    if wall > _WIDEST_HOLE:
        yield Mistake("geometry.background.borehole.radius", f"is {LENGTH.format(wall)}; {IN_METRES}")
    if first > wall + _SAME_RADIUS:
        inwards = (
            f"the borehole's wall at {LENGTH.format(wall)}"
            if wall
            else "the axis, since there is no borehole"
        )
        yield Mistake(
            "geometry.rho", f"starts at {LENGTH.format(first)}, but its first zone reaches in to {inwards}"
        )
    depths, (top, bottom) = scene.survey.position[:, 1], scene.grid.edges[1][[0, -1]]
    if outside := np.count_nonzero((depths < top - 1e-6) | (depths > bottom + 1e-6)):
        yield Mistake(
            "geometry.depth",
            f"runs from {top:g} to {bottom:g} m, but {outside} readings, of those from {depths.min():g} to "
            f"{depths.max():g} m, lie beyond it, where the end rows continue; if that is not meant, extend "
            "it or set data.interval",
        )


def footprint(scene: Scene, accuracy: Accuracy) -> Footprint:
    """A row holds a few numbers for each mode or, with zones, a few matrices. Two media are held at once."""
    (zones, rows), modes, passes = scene.grid.shape, radial_modes(scene).count, passes_of(scene)
    per_row = 12 * modes**2 if zone_radii(scene).any() else 16 * modes
    entries = zones * sum(int((each.within[1] - each.within[0] + 1).sum()) for each in passes)
    workspace = 2 * 16 * per_row * rows * len(scene.survey.frequencies)
    return Footprint(0, itemsize=16, workspace=workspace, holds_receivers=False, jacobian_entries=entries)
