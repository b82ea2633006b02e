"""Logs that can be computed but are probably not what was meant."""

import math

import numpy as np

from emivert.model.errors import Mistake
from emivert.model.scene import Scene
from emivert.model.survey import Loop
from emivert.model.target import Target
from emivert.model.units import LENGTH
from emivert.physics.doubts import IN_METRES, Doubts, distance_to, region_doubts

_WIDEST_BOREHOLE = 2.0
_FEWEST_WAVELENGTHS = 1e-7
"""Coils work in a region far smaller against the wavelength than antennas do."""


def doubts(scene: Scene, target: Target | None, refine: int) -> Doubts:
    yield from region_doubts(scene, target, refine, _FEWEST_WAVELENGTHS)
    yield from _logging_tool(scene)
    yield from _coarse_near_the_axis(scene, refine)


def _logging_tool(scene: Scene) -> Doubts:
    """Induction has no wavelength to measure lengths by, but a well and its tool have their usual sizes."""
    survey, borehole = scene.survey, scene.background.borehole
    loops = np.array([source.position for source in survey.sources if isinstance(source, Loop)])
    widest = max(loops[:, 0].max(), survey.position[:, 0].max())
    reach = max(widest, np.abs(survey.position[:, 1] - loops[survey.source, 1]).max())
    if borehole and borehole.radius > _WIDEST_BOREHOLE:
        yield Mistake("geometry.background.borehole.radius", f"is {borehole.radius:g} m; {IN_METRES}")
    elif borehole and widest > _WIDEST_BOREHOLE:
        key = "illumination" if widest == loops[:, 0].max() else "receivers"
        yield Mistake(key, f"a coil's radius is {widest:g} m, more than the borehole's; {IN_METRES}")
    if (start := scene.grid.edges[0][0]) > 10 * reach:
        message = f"the region begins {start:g} m out, but the tool spans only {LENGTH.format(reach)}"
        yield Mistake(f"geometry.{scene.grid.axes[0]}", f"{message}; {IN_METRES}")


def _coarse_near_the_axis(scene: Scene, refine: int) -> Doubts:
    """A coil's near field varies over its distance d, and cells of size h err by about 0.1 (h/d)²."""
    grid, survey = scene.grid, scene.survey
    sources = [source.position for source in survey.sources if isinstance(source, Loop)]
    coils = np.vstack([sources, survey.position])
    distance = max(float(grid.edges[0][0]), distance_to(grid, coils))
    cell = max(grid.spacing) / refine
    if cell / scene.subcells > 0.6 * distance > 0:
        yield Mistake(
            "geometry.cells",
            f"cells of {LENGTH.format(cell / scene.subcells)} are coarse for a region "
            f"{LENGTH.format(distance)} from the tool, so the data may err by a few per cent; "
            f"use subcells: {math.ceil(3 * cell / distance)}",
        )
