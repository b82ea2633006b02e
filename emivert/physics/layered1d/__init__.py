"""A plane wave falling on horizontal layers. The datum is the surface impedance Z = E_x / H_y."""

import math

import numpy as np

from emivert.model.constants import MU_0
from emivert.model.errors import Mistake
from emivert.model.grid import Grid
from emivert.model.medium import Background, Material
from emivert.model.scene import Scene
from emivert.model.sounding import apparent_resistivity, skin_depth
from emivert.model.survey import Data, Survey
from emivert.numerics.communicator import Communicator
from emivert.physics.layered1d.earth import BATCH, LayeredEarth
from emivert.physics.layered1d.spikes import without_spikes
from emivert.physics.protocol import Accuracy, Footprint, Geometry, resistivity_and_top

LAYERS_PER_DECADE = 25
"""Fewer cannot place the top of a buried conductor well enough to fit data with errors below 1 %."""
FEWEST_LAYERS, MOST_LAYERS = 40, 120


def suggest_layout(survey: Survey, data: Data | None, background: Background | None) -> tuple[Grid, Material]:
    """Layers that thicken downwards as resolution fades, in the median apparent resistivity.

    The first is a tenth of the least skin depth thick, and the half-space begins near twice the greatest.
    """
    data = data.select(data.observed != 0) if data else _half_space(survey, background or Background())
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


def _half_space(survey: Survey, background: Background) -> Data:
    """Z = ω μ₀ / k. It stands in for data yet to be synthesised, and tells nothing of the target."""
    impedance = [2 * math.pi * f * MU_0 / background.material.wavenumber(f) for f in survey.frequency]
    return Data(survey, np.array(impedance), np.zeros(len(survey)))


def _rounded(value: float) -> float:
    """Three digits, which read well in the resolved spec."""
    return float(f"{value:.3g}")


def _mistakes(scene: Scene) -> list[Mistake]:
    found = []
    if (top := scene.grid.edges[-1][0]) != 0:
        message = (
            f"the layers must start at the surface, depth 0, not at {top:g} m; depth increases downwards"
        )
        found.append(Mistake("geometry.depth", message))
    if scene.subcells != 1:
        found.append(Mistake("geometry.subcells", "the fields in layers are exact, so leave `subcells` out"))
    return found


def _build(scene: Scene, accuracy: Accuracy, comm: Communicator) -> LayeredEarth:
    accuracy.warn_of_single("a sounding")
    return LayeredEarth(scene)


def _footprint(scene: Scene, accuracy: Accuracy) -> Footprint:
    """The recursion holds some twenty arrays of one batch. The Jacobian and its indices make three whole."""
    entries = scene.grid.shape[-1] * len(scene.survey)
    workspace = 16 * (20 * min(entries, BATCH) + 3 * entries)
    return Footprint(scene.grid.size, itemsize=16, workspace=workspace, jacobian_entries=entries)


GEOMETRY = Geometry(
    kind="layered1d",
    tolerance=0.1,
    axes=("depth",),
    measures="impedance",
    datum="surface impedance E_x/H_y",
    units="ohm",
    sources=(),
    gains=(),
    open_ended=True,
    suggest_layout=suggest_layout,
    build=_build,
    mistakes=_mistakes,
    footprint=_footprint,
    integral_equation=False,
    is_diffusive=lambda scene: True,
    conductivity_scale="log",
    without_spikes=without_spikes,
    picture="sounding",
    exported=resistivity_and_top,
)
