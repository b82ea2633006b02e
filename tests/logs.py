"""The reference log of 25 beds, which empymod computed, and short ways to set up others."""

from pathlib import Path

import numpy as np
import yaml

from emivert.model.grid import Grid
from emivert.model.medium import Background, Borehole, Material, Medium
from emivert.model.scene import Scene
from emivert.model.sonde import Coil, Sonde
from emivert.model.survey import Survey
from emivert.physics.well.log import Well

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
    top, _, resistivity = np.loadtxt(REFERENCE / "log25_beds.csv", delimiter=",", skiprows=2).T
    return np.append(top, np.inf) * FOOT, resistivity


def scene_of(sondes, depths, edges, radii=(0, np.inf), borehole=None):
    grid = Grid(("rho", "depth"), (np.array(radii, float), np.array(edges, float)))
    return Scene(grid, Background(borehole=borehole), Survey.logged(sondes, [depths] * len(sondes)))


def rock(conductivity, permittivity=1.0):
    """From conductivities as (rows,) or (zones, rows)."""
    conductivity = np.atleast_2d(conductivity).astype(float)
    return Medium(np.full(conductivity.shape, permittivity), conductivity)


def arrays_spec(**blocks):
    """The three arrays of the shipped spec, with these blocks in place of its own."""
    spec = yaml.safe_load((Path(__file__).parents[1] / "configs/well_beds.yaml").read_text("utf-8"))
    return {key: value for key, value in (spec | blocks).items() if value is not None}


def write_noisy(path, depths, readings, seed=0):
    """A table of R alone from the three arrays, with noise of 1 % and 0.5 mS/m."""
    draws = np.random.default_rng(seed).standard_normal((2, *readings.shape))
    noisy = readings.real * (1 + 0.01 * draws[0]) + 5e-4 * draws[1]
    np.savetxt(path, np.column_stack([depths, *noisy]), "%.8g", ",", header="depth, A15_R, A39_R, A72_R")
    return {"file": str(path), "error_floor": "1 %", "noise_floor": "0.5 mS/m"}


def random_beds(length, seed=0):
    """Edges from -∞ to ∞ at any depths, 0.6 to 4 m apart, and resistivities from 1 to 200 Ω·m."""
    random = np.random.default_rng(seed)
    thickness, level = random.random((round(2 * length), 2)).T
    tops = np.cumsum(0.6 + 3.4 * thickness)
    tops = tops[tops < length]
    return np.r_[-np.inf, tops, np.inf], 200 ** level[: len(tops) + 1]


def log_of(depths, edges, resistivity):
    """R + iX of the three arrays, as (3, depths)."""
    return Well(scene_of(ARRAYS, depths, edges)).linearise(rock(1 / resistivity)).predicted.reshape(3, -1)


def middle_rows(result, edges):
    return np.searchsorted(result.grid.edges[1], (edges[1:-2] + edges[2:-1]) / 2) - 1


def at_middles(result, edges, zone=-1):
    """The resistivity in the middle of each inner bed."""
    return 1 / result.model.conductivity[zone, middle_rows(result, edges)]


def count_within(found, true, share=0.25):
    return int(np.sum(np.abs(found / true - 1) <= share))


def invaded(resistivity):
    """Fresh filtrate raises the resistivity of water sands and lowers that of oil sands, but not shales'."""
    return np.select([resistivity < 3, resistivity > 20], [4 * resistivity, resistivity / 3], resistivity)


def invaded_log(depths, edges, resistivity, radius=0.4):
    """R + iX of the three arrays, as (3, depths), through a hole of 10 cm in mud of 1 Ω·m."""
    scene = scene_of(ARRAYS, depths, edges, (0.1, radius, np.inf), Borehole(0.1, Material(1, 1.0)))
    return (
        Well(scene)
        .linearise(rock(1 / np.array([invaded(resistivity), resistivity])))
        .predicted.reshape(3, -1)
    )


INVADED = {
    "kind": "well",
    "rho": {"edges": ["10 cm", "40 cm", np.inf]},
    "background": {"borehole": {"radius": "10 cm", "resistivity": 1}},
}
