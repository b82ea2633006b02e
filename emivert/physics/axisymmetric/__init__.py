"""Induction logging: coaxial loops in a borehole through beds, by numerical mode matching."""

import math

from emivert.model.medium import Material
from emivert.model.scene import Scene
from emivert.numerics.communicator import Communicator
from emivert.physics.axisymmetric.doubts import doubts
from emivert.physics.axisymmetric.feasibility import footprint, mistakes
from emivert.physics.axisymmetric.operators import ModeMatching, sample_type
from emivert.physics.integral import IntegralPhysics
from emivert.physics.protocol import Accuracy, Geometry, conduction_dominates

_TOLERANCE = 1e-8
"""Of iterative field solves, unless a precision is asked for: far below the error of any grid."""
_STATIC = 0.01
"""Radians of a wave in vacuum across a region that is too small to show its permittivity."""


def _build(scene: Scene, accuracy: Accuracy, comm: Communicator) -> IntegralPhysics:
    dtype = sample_type(accuracy)
    tolerance = accuracy.tolerance or (_TOLERANCE if accuracy.precision == "auto" else None)
    return IntegralPhysics(
        scene, comm, lambda acquisition: ModeMatching(scene, acquisition, dtype), tolerance
    )


def _is_diffusive(scene: Scene) -> bool:
    """Coils drive closed currents, so that in a small region no charge builds up, even without loss."""
    diagonal = math.hypot(*(edges[-1] - edges[0] for edges in scene.grid.edges))
    wavenumber = abs(Material().wavenumber(scene.survey.frequency.max()))
    return conduction_dominates(scene) or wavenumber * diagonal < _STATIC


GEOMETRY = Geometry(
    kind="axisymmetric",
    axes=("rho", "z"),
    datum="scattered E_φ",
    units="V/m",
    sources=("loop",),
    background_parts=("beds", "borehole"),
    radial_axis="rho",
    build=_build,
    mistakes=mistakes,
    doubts=doubts,
    footprint=footprint,
    is_diffusive=_is_diffusive,
)
