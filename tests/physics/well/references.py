"""A sonde's readings by finite volumes, which share nothing with the modes."""

import numpy as np

from emivert.model.constants import MU_0
from emivert.model.medium import Background, Material
from emivert.model.scene import Scene
from emivert.model.survey import Loop, Survey
from tests.physics.axisymmetric.references import halved, subdivided, total_field


def rings_of(scene, medium):
    """The cells and the borehole, each as (radii, depths, material)."""
    (radii, edges), hole = scene.grid.edges, scene.background.borehole
    cells = np.ndenumerate(medium.conductivity)
    rings = [(radii[i : i + 2], edges[j : j + 2], Material(1, value)) for (i, j), value in cells]
    return rings + ([((0, hole.radius), (-np.inf, np.inf), hole.material)] if hole else [])


def by_finite_volumes(sonde, depths, rings, step):
    """σ_a among rings of (radii, depths, material) in air, extrapolated from two meshes."""
    coils = [
        [(sonde.radius, d + c.at) for d in depths for c in s] for s in (sonde.transmitters, sonde.receivers)
    ]
    loops, points = [Loop(coil) for coil in coils[0]], np.array(coils[1])
    scene = Scene(None, Background(), Survey.complete(loops, [points] * len(loops), [sonde.frequency]))
    marks = [[x for x in np.ravel([ring[axis] for ring in rings]) if np.isfinite(x)] for axis in (0, 1)]
    padding = np.cumsum(step * 1.35 ** np.arange(1, 26))
    rho = subdivided([0, sonde.radius, *marks[0]], step)
    z = subdivided([*marks[1], *np.concatenate(coils)[:, 1]], step)
    axes = np.r_[rho, rho[-1] + padding], np.r_[z[0] - padding[::-1], z, z[-1] + padding]
    finer = [halved(nodes) for nodes in axes]
    coarse, fine = (total_field(scene, rings, *a) - total_field(scene, [], *a) for a in (axes, finer))
    field = ((4 * fine - coarse) / 3).reshape(len(depths), len(sonde.transmitters), len(depths), -1)
    omega_mu = 2 * np.pi * sonde.frequency * MU_0
    # The mean H_z through a receiver is 2E / (iωμ₀a), and a transmitter's moment is πa².
    magnetic = 2 * np.einsum("dtdr,tr->d", field, sonde.turns) / (1j * omega_mu * np.pi * sonde.radius**3)
    return -4j * np.pi * magnetic / (omega_mu * sonde.constant)
