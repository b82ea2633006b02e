"""Induction logging: coaxial loops in a borehole through beds, by numerical mode matching."""

from emivert.model.scene import Scene
from emivert.numerics.communicator import Communicator
from emivert.physics.axisymmetric.feasibility import footprint, mistakes
from emivert.physics.axisymmetric.operators import ModeMatching, sample_type
from emivert.physics.integral import IntegralPhysics
from emivert.physics.protocol import Accuracy, Geometry

_TOLERANCE = 1e-8
"""Of iterative field solves, unless a precision is asked for: far below the error of any grid."""


def _build(scene: Scene, accuracy: Accuracy, comm: Communicator) -> IntegralPhysics:
    dtype = sample_type(accuracy)
    tolerance = accuracy.tolerance or (_TOLERANCE if accuracy.precision == "auto" else None)
    return IntegralPhysics(
        scene, comm, lambda acquisition: ModeMatching(scene, acquisition, dtype), tolerance
    )


GEOMETRY = Geometry(
    kind="axisymmetric",
    axes=("rho", "z"),
    datum="scattered E_φ",
    units="V/m",
    sources=("loop",),
    has_beds=True,
    build=_build,
    mistakes=mistakes,
    footprint=footprint,
)
