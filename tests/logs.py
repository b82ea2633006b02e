"""The reference log of 25 beds, which empymod computed, and short ways to set up others."""

from pathlib import Path

import numpy as np

from emivert.model.grid import Grid
from emivert.model.medium import Background, Medium
from emivert.model.scene import Scene
from emivert.model.sonde import Coil, Sonde
from emivert.model.survey import Survey

REFERENCE = Path(__file__).parent / "reference"
INCH, FOOT = 0.0254, 0.3048


def array(name, spacing, bucking=None, frequency=2e4, radius=0.0):
    """A transmitter and a receiver so many inches apart, and a coil that cancels the direct signal."""
    top = -spacing / 2
    receivers = [Coil(-top * INCH)]
    if bucking:
        receivers.append(Coil((top + bucking) * INCH, -((bucking / spacing) ** 3)))
    return Sonde(name, frequency, (Coil(top * INCH),), tuple(receivers), radius)


ARRAYS = array("A15", 15, 11), array("A39", 39, 27), array("A72", 72, 50)


def reference_log():
    """The depths in metres, and R + iX of A15, A39, A72 and C40 as (4, depths)."""
    table = np.loadtxt(REFERENCE / "log25.csv", delimiter=",", skiprows=13)
    return table[:, 0] * FOOT, (table[:, 1::2] + 1j * table[:, 2::2]).T


def reference_beds():
    """The edges in metres, from -∞ to ∞, and the resistivities."""
    top, _, resistivity = np.loadtxt(REFERENCE / "log25_beds.csv", delimiter=",", skiprows=1).T
    return np.append(top, np.inf) * FOOT, resistivity


def scene_of(sondes, depths, edges, radii=(0, np.inf), borehole=None):
    grid = Grid(("rho", "depth"), (np.array(radii, float), np.array(edges, float)))
    return Scene(grid, Background(borehole=borehole), Survey.logged(sondes, [depths] * len(sondes)))


def rock(conductivity, permittivity=1.0):
    """From conductivities as (rows,) or (zones, rows)."""
    conductivity = np.atleast_2d(conductivity).astype(float)
    return Medium(np.full(conductivity.shape, permittivity), conductivity)
