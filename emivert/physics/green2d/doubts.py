"""Layered scenes that can be computed, but are probably not what was meant."""

import numpy as np

from emivert.model.errors import Mistake
from emivert.model.scene import Scene
from emivert.model.survey import PlaneWave
from emivert.model.units import LENGTH
from emivert.physics.doubts import IN_METRES, Doubts
from emivert.physics.green2d.stack import Stack

_DISTANT = 10.0
"""Sizes of the survey. Centimetres that are typed as metres put an interface beyond it."""


def layer_doubts(scene: Scene) -> Doubts:
    stack = Stack.of(scene.background, float(scene.survey.frequency.max()))
    if len(stack.interfaces):
        yield from _distant_interfaces(scene, stack)
        yield from _plane_waves(scene, stack)


def _distant_interfaces(scene: Scene, stack: Stack) -> Doubts:
    corners = np.array([edges[[0, -1]] for edges in scene.grid.edges]).T
    points = np.vstack([corners, scene.survey.position])
    gap = abs(stack.interfaces - stack.interfaces.clip(points[:, 1].min(), points[:, 1].max())).min()
    if gap > _DISTANT * np.ptp(points, axis=0).max():
        yield Mistake(
            "geometry.background.layers",
            f"the nearest interface is {LENGTH.format(gap)} from the grid and the receivers, "
            f"which all lie in one layer; {IN_METRES}",
        )


def _plane_waves(scene: Scene, stack: Stack) -> Doubts:
    """`count` spreads the waves all round, which suits no ground."""
    sources = enumerate(scene.survey.sources)
    rises = {number: source.direction[1] for number, source in sources if isinstance(source, PlaneWave)}
    below, above = stack.permittivities[[0, -1]]
    advice = "angles are directions of travel, so a wave from straight above has -90"
    if level := [number for number, rise in rises.items() if abs(rise) < 1e-9]:
        message = f"plane wave {level[0]} runs along the layers, where its own reflection cancels it"
        yield Mistake("illumination", f"{message}; {advice}")
    elif below.imag and not above.imag and (rising := [number for number, rise in rises.items() if rise > 0]):
        message = f"plane wave {rising[0]} rises from the depths of the lossy bottom layer"
        yield Mistake("illumination", f"{message}; {advice}")
