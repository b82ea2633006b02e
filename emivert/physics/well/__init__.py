"""Well logs: induction sondes that move through beds, with or without a borehole and invaded zones."""

from emivert.model.medium import Material
from emivert.model.scene import Scene
from emivert.numerics.communicator import Communicator
from emivert.physics.protocol import Accuracy, Geometry, resistivity_and_top
from emivert.physics.well.feasibility import doubts, footprint, mistakes
from emivert.physics.well.layout import coupling, local_error, suggest_layout
from emivert.physics.well.log import Well


def _build(scene: Scene, accuracy: Accuracy, comm: Communicator) -> Well:
    accuracy.warn_of_single("a log")
    return Well(scene)


GEOMETRY = Geometry(
    kind="well",
    axes=("rho", "depth"),
    measures="log",
    datum="apparent conductivity R + iX",
    units="S/m",
    has_fields=False,
    sources=("sonde",),
    sources_give_survey=True,
    may_be_real=True,
    gains=(),
    tolerance=0.05,
    background_parts=("borehole",),
    radial_axis="rho",
    open_ended=True,
    takes_any_edges=True,
    suggest_layout=suggest_layout,
    usual_material=Material(conductivity=0.1),
    build=_build,
    mistakes=mistakes,
    doubts=doubts,
    footprint=footprint,
    integral_equation=False,
    banded_along="depth",
    local_error=local_error,
    is_diffusive=lambda scene: True,
    conductivity_scale="log",
    roughness="roughness_l1",
    coupling=coupling,
    picture="well",
    exported=resistivity_and_top,
)
