"""Scattered fields at the receivers, against another code and against finite volumes."""

from pathlib import Path

import numpy as np
import pytest

from emivert.model.medium import Background, Medium
from tests.physics.axisymmetric.references import by_finite_volumes
from tests.physics.axisymmetric.scenes import bed, log, mud, painted, physics, rock, worst_error

REFERENCE = Path(__file__).parents[2] / "reference"
XIONG = {
    "rho": (0.254, 0.8636),
    "z": (-0.3048, 0.3048),
    "cells": (12, 12),
    "subcells": 3,
    "heights": np.linspace(-0.9906, 0.9906, 40),
    "offsets": (-0.635, -0.4572, -0.3048, -0.1524, 0.1524, 0.3048, 0.4572, 0.635),
}


def simpeg(name):
    return np.loadtxt(REFERENCE / name, delimiter=",", skiprows=3) @ [0, 0, 1, 1j]


@pytest.mark.parametrize(
    ("name", "peak"), [("induction_smooth.csv", 0.98), ("induction_smooth_strong.csv", 23.48)]
)
def test_smooth_anomaly_agrees_with_simpeg(name, peak):
    scene = log(Background(rock(0.1), borehole=mud(0.01)), 2e4, **XIONG)
    distance = np.linalg.norm(scene.grid.points() - [0.5588, 0], axis=1).reshape(12, 12)
    medium = Medium(np.ones((12, 12)), 0.1 + (peak - 0.1) * np.exp(-0.5 * (distance / 0.12) ** 2))
    assert worst_error(physics(scene).linearise(medium).predicted, simpeg(name)) < 1e-3


def test_ring_across_beds_agrees_with_simpeg():
    beds = bed(-0.508, 0.1524, 1), bed(0.1524, np.inf, 0.05)
    scene = log(Background(rock(0.2), beds, mud(20)), 4e5, **XIONG)
    medium = painted(scene, [((0.3556, 0.6096), (-0.1524, 0.254), rock(5))])
    assert worst_error(physics(scene).linearise(medium).predicted, simpeg("induction_beds.csv")) < 1e-3


RING = (0.2, 0.4), (-0.1, 0.15)
BEDS = Background(rock(0.2), (bed(-0.3, 0.1, 2), bed(0.1, np.inf, 0.01)), mud(5))
AWKWARD = {
    "boundaries on a cell's edge and through coils": (BEDS, {}, (*RING, rock(10))),
    "a boundary inside a cell": (Background(rock(0.2), (bed(-1, 0.03, 2),), mud(5)), {}, (*RING, rock(10))),
    "a bed thinner than a cell": (
        Background(rock(0.2), (bed(0.02, 0.03, 20),), mud(5)),
        {},
        (*RING, rock(10)),
    ),
    "a resistive ring": (BEDS, {"frequency": 2e6}, (*RING, rock(0.001))),
    "a region on the borehole's wall": (
        BEDS,
        {"rho": (0.1, 0.4), "subcells": 6},
        ((0.1, 0.3), (-0.1, 0.15), rock(10)),
    ),
    "coils on the wall": (BEDS, {"radii": (0.1, 0.1)}, (*RING, rock(10))),
    "coils of two radii": (BEDS, {"radii": (0.03, 0.08)}, (*RING, rock(10))),
    "coils outside the borehole": (BEDS, {"radii": (0.6, 0.7)}, (*RING, rock(10))),
    "a receiver on its transmitter": (BEDS, {"offsets": (0.0,)}, (*RING, rock(10))),
    "a region from the axis": (
        Background(rock(0.2)),
        {"rho": (0, 0.3), "heights": (-0.4,), "offsets": (0.1, 0.8)},
        ((0, 0.2), (-0.1, 0.15), rock(10)),
    ),
    "coils inside the region": (
        Background(rock(0.2)),
        {"rho": (0, 0.5), "cells": (10, 8)},
        (*RING, rock(10)),
    ),
    "5000 times the formation": (Background(rock(0.1)), {"frequency": 2e4}, (*RING, rock(500))),
    "lossless beds at 100 MHz": (
        Background(rock(0, 4), (bed(-0.3, 0.1, 0, 9),), mud(0, 2)),
        {"frequency": 1e8},
        (*RING, rock(0, 15)),
    ),
}


@pytest.mark.parametrize(("background", "layout", "ring"), AWKWARD.values(), ids=AWKWARD)
def test_awkward_geometry_agrees_with_finite_volumes(background, layout, ring):
    scene = log(background, **{"subcells": 4, **layout})
    predicted = physics(scene).linearise(painted(scene, [ring])).predicted
    assert worst_error(predicted, by_finite_volumes(scene, [ring], step=0.025)) < 5e-3


def test_a_boundary_inside_a_cell_scatters_nothing_by_itself():
    scene = log(Background(rock(0.2), (bed(-1, 0.03, 2),), mud(5)), subcells=2)
    assert not physics(scene).linearise(painted(scene, [])).predicted.any()


@pytest.mark.parametrize("nudge", [-1e-12, 1e-12, 1e-7])
def test_rounding_of_a_boundary_changes_nothing(nudge):
    def predicted(nudge):
        beds = bed(-0.3 + nudge, 0.1 + nudge, 2), bed(0.1 + 2 * nudge, np.inf, 0.01)
        scene = log(Background(rock(0.2), beds, mud(5, radius=0.2 - nudge)))
        return physics(scene).linearise(painted(scene, [(*RING, rock(10))])).predicted

    assert worst_error(predicted(nudge), predicted(0)) < 1e-4


@pytest.mark.parametrize(
    "background",
    [BEDS, Background(rock(0, 4), (bed(-0.03, 0.12, 0, 9),), mud(0, 30))],
    ids=["lossy", "lossless"],
)
def test_sweeps_in_z_are_reciprocal(background):
    operators = physics(log(background, 1e8 if background is not BEDS else 2e5, subcells=4)).operators()[0]
    first, second = np.random.default_rng(0).standard_normal((2, 1, 24 * 32)) + 0j
    there, back = second @ operators.domain(first).T, first @ operators.domain(second).T
    assert worst_error(there, back) < 1e-10


@pytest.mark.parametrize("subcells", [1, 4])
def test_single_precision(subcells):
    scene = log(BEDS, subcells=subcells)
    single, double = (
        physics(scene, p).linearise(painted(scene, [(*RING, rock(10))])) for p in ("single", "double")
    )
    assert single.fields().dtype == np.complex64
    assert worst_error(single.predicted, double.predicted) < 1e-4
