"""A plane wave falling on horizontal layers. The datum is the surface impedance Z = E_x / H_y."""

import logging
import math

import numpy as np

from emivert.model.errors import Mistake
from emivert.model.grid import Grid
from emivert.model.medium import Material
from emivert.model.scene import Scene
from emivert.model.sounding import apparent_resistivity, skin_depth
from emivert.model.survey import Data
from emivert.numerics.communicator import Communicator
from emivert.physics.layered1d.recursion import LayeredEarth
from emivert.physics.protocol import Accuracy, Footprint, Geometry

LAYERS_PER_DECADE = 25
"""Fewer cannot place the top of a buried conductor well enough to fit data with errors below 1 %."""
FEWEST_LAYERS, MOST_LAYERS = 40, 120


def choose_grid(data: Data) -> tuple[Grid, Material]:
    """Layers that thicken downwards as resolution fades, in the median apparent resistivity.

    The first is a tenth of the least skin depth thick, and the half-space begins near twice the greatest.
    """
    data = data.select(data.observed != 0)
    depths = skin_depth(data.survey.frequency, data.observed)
    first, bottom = depths.min() / 10, 2 * depths.max()
    count = int(np.clip(round(LAYERS_PER_DECADE * math.log10(bottom / first)), FEWEST_LAYERS, MOST_LAYERS))
    # Even steps in log(depth + offset) make each layer thicker than the last by one factor.
    offset = first
    for _ in range(8):
        offset = first / ((1 + bottom / offset) ** (1 / count) - 1)
    edges = np.geomspace(offset, offset + bottom, count + 1) - offset
    resistivity = np.median(apparent_resistivity(data.survey.frequency, data.observed))
    grid = Grid(("depth",), (np.array([_rounded(edge) for edge in edges]),))
    return grid, Material(conductivity=_rounded(1 / resistivity))


def _rounded(value: float) -> float:
    """Three digits, which read well in the resolved spec."""
    return float(f"{value:.3g}")


def _mistakes(scene: Scene) -> list[Mistake]:
    found = []
    if (top := scene.grid.edges[0][0]) != 0:
        message = (
            f"the layers must start at the surface, depth 0, not at {top:g} m; depth increases downwards"
        )
        found.append(Mistake("geometry.depth", message))
    if scene.subcells != 1:
        found.append(Mistake("geometry.subcells", "the fields in layers are exact, so leave `subcells` out"))
    return found


def _build(scene: Scene, accuracy: Accuracy, comm: Communicator) -> LayeredEarth:
    if accuracy.precision == "single":
        logging.getLogger(__name__).warning("solver.precision: a sounding is always computed in double")
    return LayeredEarth(scene)


def _footprint(scene: Scene, accuracy: Accuracy) -> Footprint:
    return Footprint(scene.grid.size, itemsize=16, workspace=19 * 16 * scene.grid.size * len(scene.survey))


GEOMETRY = Geometry(
    kind="layered1d",
    axes=("depth",),
    datum="surface impedance E_x/H_y",
    units="ohm",
    sources=(),
    has_operators=False,
    build=_build,
    mistakes=_mistakes,
    footprint=_footprint,
    choose_grid=choose_grid,
)
