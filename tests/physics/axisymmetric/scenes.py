"""Short ways to set up a log."""

import numpy as np

from emivert.model.grid import Grid
from emivert.model.medium import Bed, Borehole, Material, Medium
from emivert.model.scene import Scene
from emivert.model.survey import Loop, Survey
from emivert.numerics.communicator import SERIAL
from emivert.physics.axisymmetric import GEOMETRY
from emivert.physics.protocol import Accuracy


def rock(conductivity, permittivity=1.0):
    return Material(permittivity, conductivity)


def bed(bottom, top, conductivity, permittivity=1.0):
    return Bed((bottom, top), Material(permittivity, conductivity))


def mud(conductivity, permittivity=1.0, radius=0.1):
    return Borehole(radius, Material(permittivity, conductivity))


def log(
    background,
    frequency=2e5,
    rho=(0.2, 0.5),
    z=(-0.2, 0.2),
    cells=(6, 8),
    subcells=1,
    heights=(-0.3, 0.0, 0.1),
    offsets=(-0.2, 0.4),
    radii=(0.05, 0.05),
):
    """`radii` are the transmitter's and the receivers'."""
    loops = [Loop((radii[0], height)) for height in heights]
    receivers = [np.array([(radii[1], height + offset) for offset in offsets]) for height in heights]
    survey = Survey.complete(loops, receivers, [frequency])
    return Scene(Grid.even({"rho": rho, "z": z}, cells), background, survey, subcells)


def painted(scene, rings):
    """The background, with (rho range, z range, material) rings that follow the cells' edges."""
    properties, points = scene.background.on(scene.grid).stack(), scene.grid.points()
    for across, along, material in rings:
        low, high = np.transpose([across, along])
        inside = ((points > low) & (points < high)).all(axis=1)
        properties[:, inside] = [[material.permittivity], [material.conductivity]]
    return Medium.unstack(properties, scene.grid)


def physics(scene, precision="auto"):
    assert GEOMETRY.mistakes(scene) == []
    return GEOMETRY.build(scene, Accuracy(precision), SERIAL)


def worst_error(values, reference):
    return np.abs(values / reference - 1).max()
