"""What mode matching cannot compute, and what the rest costs."""

from collections.abc import Iterator

import numpy as np

from emivert.model.errors import Mistake
from emivert.model.scene import Scene
from emivert.model.units import FREQUENCY, LENGTH
from emivert.numerics.arrays import RealArray
from emivert.physics.axisymmetric.green import BATCH_BYTES, LEAST_BATCH
from emivert.physics.axisymmetric.layering import Layering
from emivert.physics.axisymmetric.mesh import choose_mesh
from emivert.physics.axisymmetric.operators import coils_of, is_worth_factoring, sample_type
from emivert.physics.protocol import Accuracy, Footprint

_MOST_MODES = 2000
"""Their eigenproblem takes about half a minute for each bed."""
_MOST_NEPERS = 20.0
"""A wave that has decayed by more along ρ is lost in the rounding of its sum over modes."""
_ROUNDING = 1e-9
"""Metres by which two lengths that were meant to be equal may differ."""


def mistakes(scene: Scene) -> list[Mistake]:
    return list(_misplaced(scene)) or list(_out_of_reach(scene))[:1]


def footprint(scene: Scene, accuracy: Accuracy) -> Footprint:
    grid, coils = scene.field_grid, coils_of(scene)
    itemsize = np.dtype(sample_type(accuracy)).itemsize
    kept = scratch = 0
    for frequency in scene.survey.frequencies:
        layering = Layering.of(scene.background, frequency)
        modes, layers = choose_mesh(layering, grid, coils).modes, len(layering.wavenumbers)
        matrix = grid.size**2 * itemsize if is_worth_factoring(scene, modes) else 0
        shapes = len(np.unique(layering.wavenumbers)) if layering.wall else 1
        squares = 1 + shapes + max(0, 5 * layers - 6)  # Stiffness, modes, and five matrices for each bed.
        kept += 16 * modes * (squares * modes + 2 * grid.shape[0] + 5 * grid.shape[1])
        kept += 3 * matrix  # G_D, and its factors in the present model and in a trial.
        batch = max(BATCH_BYTES, 16 * LEAST_BATCH * modes * grid.shape[1])
        scratch = max(scratch, 16 * 6 * modes**2, 5 * batch)
    return Footprint(grid.size, itemsize, kept + scratch)


def _misplaced(scene: Scene) -> Iterator[Mistake]:
    inner, hole = scene.grid.edges[0][0], scene.background.borehole
    if inner < 0:
        yield Mistake("geometry.rho", f"rho is a distance from the axis, and cannot start at {inner:g} m")
    elif hole and inner < hole.radius - _ROUNDING:
        yield Mistake(
            "geometry.rho",
            f"the region starts at {LENGTH.format(inner)}, inside the borehole, whose mud is known: start it "
            f"at the wall, {LENGTH.format(hole.radius)}, or leave out the borehole to image the mud as well",
        )
    radii = np.split(coils_of(scene)[:, 0], [len(scene.survey.sources)])
    for key, coil, radius in zip(
        ("illumination", "receivers"), ("transmitter", "receiver"), radii, strict=True
    ):
        if radius.min() <= 0:
            yield Mistake(
                key, f"a {coil} is a loop about the axis and needs a positive radius, not {radius.min():g} m"
            )


def _out_of_reach(scene: Scene) -> Iterator[Mistake]:
    grid, coils = scene.field_grid, coils_of(scene)
    for frequency in scene.survey.frequencies:
        layering = Layering.of(scene.background, frequency)
        nepers = _radial_decay(layering, coils[:, 0], *grid.edges[0][[0, -1]])
        modes = choose_mesh(layering, grid, coils).modes
        if nepers > _MOST_NEPERS:
            yield Mistake(
                "frequencies",
                f"at {FREQUENCY.format(frequency)} the region lies {nepers:.0f} skin depths from a coil, so "
                f"that next to nothing comes back, and at most {_MOST_NEPERS:.0f} can be computed: lower the "
                "frequency, or check the conductivity of mud and formation",
            )
        elif modes > _MOST_MODES:
            yield Mistake(
                "geometry.rho",
                f"at {FREQUENCY.format(frequency)} the field needs more than {_MOST_MODES} radial modes: use "
                "fewer cells along rho, or a region and coils that span fewer wavelengths (lengths without "
                "a unit are in metres)",
            )


def _radial_decay(layering: Layering, radii: RealArray, inner: float, outer: float) -> float:
    """Nepers from the worst placed coil to the region, through the mud and the most resistive bed."""
    nearest = np.clip(radii, inner, outer)
    in_mud = np.maximum(layering.wall - radii, 0)
    in_rock = np.abs(nearest - np.maximum(radii, layering.wall))
    return float((in_mud * layering.mud.imag + in_rock * layering.wavenumbers.imag.min()).max())
