"""The same problem on coarser grids, where an iteration costs a fraction of what it does on the run's own."""

import math
from dataclasses import replace

import numpy as np

from emivert.inversion.method import Problem
from emivert.model.grid import Grid
from emivert.model.scene import Scene

CELLS_A_WAVELENGTH = 12
"""Of the background, which leaves 6 at a contrast of 3. With 9, wrong images can fit better."""
_FEWEST_A_WAVELENGTH = 7.5
"""`two_spheres` still starts well on 8."""
_FEWEST_CELLS = 1000
"""On fewer, an iteration spends its time in Python, and is no cheaper."""


def coarse_first(problem: Problem) -> list[Problem]:
    return [
        each for share in ladder(problem.physics.scene) if (each := coarser(problem, share)) is not problem
    ]


def ladder(scene: Scene) -> list[float]:
    """The shares of the cells a side, from the coarsest on. Each is twice the last, and at most a half."""
    cells, spanned = np.array(scene.field_grid.shape), scene.wavelengths(scene.survey.frequency.max())
    least = (_FEWEST_CELLS / cells.prod()) ** (1 / len(cells))
    share = min(max((CELLS_A_WAVELENGTH * spanned / cells).max(), least), 0.5)
    if share < least or (share * cells < _FEWEST_A_WAVELENGTH * spanned).any() or _would_blur(scene):
        return []
    return [share * 2**step for step in range(int(math.log2(0.51 / share)) + 1)]


def coarser(problem: Problem, share: float) -> Problem:
    """With this share of the cells along each axis, if that can be had."""
    scene, geometry = problem.physics.scene, problem.geometry
    extents = {
        axis: (edges[0], edges[-1]) for axis, edges in zip(scene.grid.axes, scene.grid.edges, strict=True)
    }
    coarse = scene.on(Grid.even(extents, [max(round(share * cells), 1) for cells in scene.grid.shape]))
    is_empty = coarse.region is not None and not coarse.region.any()
    if share >= 1 or _would_blur(scene) or is_empty or geometry.mistakes(coarse):
        return problem
    return replace(problem, physics=geometry.build(coarse, problem.accuracy, problem.physics.comm))


def _would_blur(scene: Scene) -> bool:
    return bool(scene.prior or scene.background.beds)
