"""What the image on which total variation has settled says about the regularizer to finish with.

The thresholds were found by trial, on random targets of smooth bumps, discs and boxes.
"""

import numpy as np

from emivert.model.grid import Grid
from emivert.numerics.arrays import RealArray

SUCCESSORS = (None, "roughness_l2", "roughness_l1")
_RINGING = 1.065
"""Smooth targets gave 0.97 to 1.06, and those with edges 1.07 to 1.4."""
_EVEN = 0.62
"""Smooth targets gave 0.64 to 0.9, and those with edges 0.37 to 0.75."""
_SQUARE = 0.2
"""Discs gave -0.3 to 0.15, and boxes 0.3 to 0.8."""


def successor(grid: Grid, blocky: RealArray, smooth: RealArray) -> str | None:
    """From two images that fit the data equally well, by total variation and by `roughness_l2`.

    A smooth image of an edge rings, so that within the target it varies more than the blocky image does. Of
    a smooth target the two climb the same height, the one in steps and the other not. A bound can clip the
    ringing, so the blocky image must also slope evenly, without wide plateaus.

    Edges along the axes have corners, which total variation rounds and `roughness_l1` keeps.
    """
    inside = np.linalg.norm(smooth.reshape(-1, grid.size), axis=0)
    steepness = _steepness(grid, blocky)
    variation = inside @ steepness
    rings = inside @ _steepness(grid, smooth) > _RINGING * variation
    has_plateaus = (inside @ np.sqrt(steepness)) ** 2 < _EVEN * variation * inside.sum()
    if not rings and not has_plateaus:
        return "roughness_l2"
    return "roughness_l1" if _squareness(grid, blocky) > _SQUARE else None


def _steepness(grid: Grid, image: RealArray) -> RealArray:
    """|∇image| in each cell, by forward differences."""
    image = image.reshape(-1, *grid.shape)
    slopes = [
        np.diff(image, axis=axis, append=image.take([-1], axis)) / spacing
        for axis, spacing in enumerate(grid.spacing, 1)
    ]
    return np.sqrt(np.square(slopes).sum(axis=(0, 1))).ravel()


def _squareness(grid: Grid, image: RealArray) -> float:
    """1 if every gradient lies along an axis, 0 if they point every way alike. In a plane, mean cos 4θ."""
    image = image.reshape(-1, *grid.shape)
    axes = [axis for axis, cells in enumerate(grid.shape) if cells > 1]
    squares = np.array([np.gradient(image, grid.spacing[axis], axis=axis + 1) ** 2 for axis in axes])
    energy = squares.sum(axis=0)
    if len(axes) < 2 or not energy.any():
        return 0.0
    alignment = ((squares**2).sum(axis=0)[energy > 0] / energy[energy > 0]).sum() / energy.sum()
    at_random = 3 / (len(axes) + 2)
    return float((alignment - at_random) / (1 - at_random))
