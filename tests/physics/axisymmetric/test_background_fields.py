"""A loop's field with no target, cell by cell, against integrals that are exact."""

import numpy as np
import pytest

from emivert.model.medium import Background, Bed
from tests.physics.axisymmetric.references import by_fourier_integral, by_hankel_integral, by_quadrature
from tests.physics.axisymmetric.scenes import log, mud, painted, physics, rock, worst_error


def fields(scene):
    return physics(scene).linearise(painted(scene, [])).fields()[0]


UNIFORM = {
    "20 kHz": (rock(0.1), 2e4, {}),
    "lossless at 100 MHz": (rock(0), 1e8, {}),
    "lossless at 1 kHz": (rock(0), 1e3, {}),
    "pure water at 100 MHz": (rock(0, 80), 1e8, {}),
    "brine at 100 MHz": (rock(5, 60), 1e8, {"rho": (0.15, 0.35), "z": (-0.1, 0.1), "heights": (-0.2, 0)}),
    "100 m away": (rock(0.01), 2e4, {"heights": (-100, 0.025, 20)}),
    "100 wavelengths away": (rock(0, 9), 1e8, {"heights": (-100, 0.025, 20)}),
    "20 skin depths away": (rock(0.1), 1e6, {"heights": (-32, 0.025)}),
    "a tiny loop": (rock(0.1), 2e4, {"radii": (0.001, 0.001)}),
    "a loop around the region": (rock(0.001, 9), 1e8, {"rho": (0, 0.6), "radii": (3, 3)}),
    "a loop beside the region": (rock(0.1), 2e4, {"rho": (0.1, 0.6), "radii": (0.09, 0.09)}),
    "a region 100 m wide": (rock(0.1), 1e3, {"rho": (5, 100), "z": (-50, 50), "heights": (0, 10, 100)}),
    "subcells": (rock(0.1), 2e4, {"subcells": 2}),
}


@pytest.mark.parametrize(("material", "frequency", "layout"), UNIFORM.values(), ids=UNIFORM)
def test_uniform_medium(material, frequency, layout):
    scene = log(Background(material), frequency, **layout)
    rho, z = np.meshgrid(*scene.grid.centres, indexing="ij")
    exact = [by_quadrature(material, frequency, loop.position, rho, z) for loop in scene.survey.sources]
    assert worst_error(fields(scene), exact) < 1e-3


LAYERED = {
    "two half-spaces": ([0.03], [rock(5), rock(0.001)], 2e6),
    "air above the ground": ([0.1], [rock(1), rock(0)], 1e3),
    "a thin metallic sheet": ([0.06, 0.061], [rock(0.1), rock(1e5), rock(0.1)], 2e4),
    "a lossless waveguide": ([-0.35, 0.12], [rock(0, 2), rock(0, 30), rock(0, 5)], 1e8),
    "a loop on a boundary": ([-0.3, 0.1], [rock(2), rock(0.01), rock(10)], 1e6),
    "thirty beds": (np.linspace(-0.5, 0.4, 29), [rock(10 ** np.sin(n)) for n in range(30)], 2e6),
}


@pytest.mark.parametrize(("boundaries", "materials", "frequency"), LAYERED.values(), ids=LAYERED)
def test_beds(boundaries, materials, frequency):
    edges = [-np.inf, *boundaries, np.inf]
    beds = tuple(Bed((edges[n], edges[n + 1]), material) for n, material in enumerate(materials))
    scene = log(Background(beds=beds[::-1]), frequency, cells=(3, 2), heights=(-0.3, 0.0, 0.7))
    exact = [
        by_hankel_integral(boundaries, materials, frequency, loop.position, *scene.grid.centres)
        for loop in scene.survey.sources
    ]
    assert worst_error(fields(scene), exact) < 1e-3


BOREHOLES = {
    "salty mud": (mud(50), rock(0.001), 2e6),
    "oil-based mud": (mud(1e-6, 3), rock(5, 20), 2e7),
    "mud seven skin depths thick": (mud(50, 60), rock(0.01, 10), 1e8),
    "lossless, with a guided wave": (mud(0, 80, radius=0.2), rock(0, 4), 1e8),
    "at 1 kHz": (mud(10), rock(0.1), 1e3),
}


@pytest.mark.parametrize(("borehole", "formation", "frequency"), BOREHOLES.values(), ids=BOREHOLES)
def test_borehole(borehole, formation, frequency):
    scene = log(Background(formation, borehole=borehole), frequency, heights=(-0.6, 0.025))
    exact = [
        by_fourier_integral(borehole, formation, frequency, loop.position, *scene.grid.centres)
        for loop in scene.survey.sources
    ]
    assert worst_error(fields(scene), exact) < 1e-3
