"""The fields of a target whose shapes are known."""

from dataclasses import replace

from emivert.model.medium import Medium
from emivert.model.scene import Scene
from emivert.model.target import Target
from emivert.physics.protocol import Geometry


def depicted(target: Target, geometry: Geometry, scene: Scene, refine: int) -> tuple[Scene, Medium]:
    """The scene and the medium to solve for, `refine` times finer than the model's, or finer still.

    Edges that cut cells are followed on the grid of the fields, so there subcells become cells.
    """
    cuts = target.cuts(refine * scene.subcells) if geometry.follows_edges else None
    if cuts:
        scene, refine = replace(scene, subcells=1), refine * scene.subcells
    medium = target.paint(refine)
    return replace(scene.on(target.finer_grid(refine)).holding(medium), cuts=cuts), medium
