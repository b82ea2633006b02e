"""tm2d in layered backgrounds, against the series solution and against finite differences."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest

from emivert.model.grid import Grid
from emivert.model.medium import Background, Bed, Material, Medium
from emivert.model.scene import Scene
from emivert.model.survey import LineSource, PlaneWave, Survey
from emivert.numerics.communicator import SERIAL
from emivert.physics.protocol import Accuracy
from emivert.physics.tm2d import GEOMETRY
from tests.physics import finite_differences
from tests.physics import test_tm2d as disc

FREQUENCY = 400e6
CENTRE, RADIUS, DISC = (0.02, -0.16), 0.12, Material(3.0, 0.02)
GRID = Grid.even({"x": (-0.15, 0.15), "y": (-0.31, -0.01)}, (64, 64))
ANTENNAS = [(-0.3, 0.12), (0.24, 0.0), (0.0, 0.06), (-0.24, -0.18), (0.3, -0.42), (0.06, -0.36)]
BACKGROUNDS = {
    "soil": Background(Material(), (Bed((-inf, 0), Material(5, 0.01)),)),
    "cut by the surface": Background(Material(), (Bed((-inf, -0.09), Material(5, 0.01)),)),
    "guiding slab": Background(Material(), (Bed((-0.33, 0), Material(4)),)),
    "three layers": Background(
        Material(2), (Bed((-0.21, -0.12), Material(6)), Bed((-inf, -0.21), Material(4, 0.05)))
    ),
}


def layers_of(background):
    def permittivity(y):
        values = np.full(y.shape, background.material.complex_permittivity(FREQUENCY))
        for bed in background.beds:
            values[(y > bed.z[0]) & (y < bed.z[1])] = bed.material.complex_permittivity(FREQUENCY)
        return values

    return permittivity


def with_disc(x, y, around):
    inside = np.hypot(x - CENTRE[0], y - CENTRE[1]) < RADIUS
    return np.where(inside, DISC.complex_permittivity(FREQUENCY), around)


def predicted(background, sources):
    x, y = GRID.refined(16).points().T
    layers = layers_of(background)(y)
    change = (with_disc(x, y, layers) - layers).reshape(64, 16, 64, 16).mean(axis=(1, 3))
    known, loss = background.on(GRID), Material(0, 1).complex_permittivity(FREQUENCY).imag
    medium = Medium(known.permittivity + change.real, known.conductivity + change.imag / loss)
    survey = Survey.complete(sources, [np.array(ANTENNAS)] * len(sources), [FREQUENCY])
    physics = GEOMETRY.build(Scene(GRID, background, survey), Accuracy(), SERIAL)
    return physics.linearise(medium).predicted.reshape(len(sources), -1)


def by_finite_differences(background, sources):
    extents = (-0.3, 0.3), (-0.42, 0.12)
    layers = layers_of(background)
    return finite_differences.scattered(layers, with_disc, FREQUENCY, sources, ANTENNAS, extents, 0.015)


def worst_source(found, expected):
    return (np.linalg.norm(found - expected, axis=1) / np.linalg.norm(expected, axis=1)).max()


@pytest.mark.parametrize("name", BACKGROUNDS)
def test_line_sources_in_every_layer_agree_with_finite_differences(name):
    found = predicted(BACKGROUNDS[name], [LineSource(point) for point in ANTENNAS])
    assert worst_source(found, by_finite_differences(BACKGROUNDS[name], ANTENNAS)) < 0.005


def slab_wave(degrees):
    """A plane wave on the guiding slab, from its four conditions of continuity."""
    k, rising = Material().wavenumber(FREQUENCY), np.sign(degrees)
    along, outside = k * np.cos(np.radians(degrees)), k * abs(np.sin(np.radians(degrees)))
    inside = np.sqrt(4 * k**2 - along**2)
    enters, leaves = np.sort(rising * np.array([-0.33, 0]))

    def wave(vertical, at):
        return np.exp(1j * vertical * at) * np.array([1, vertical])

    matrix, right = np.zeros((4, 4), complex), np.append(wave(outside, enters), [0, 0])
    matrix[:2, :3] = np.column_stack([-wave(-outside, enters), wave(inside, enters), wave(-inside, enters)])
    matrix[2:, 1:] = np.column_stack([wave(inside, leaves), wave(-inside, leaves), -wave(outside, leaves)])
    _, forth, back, _ = np.linalg.solve(matrix, right)
    # The disc lies in the slab, and only there is the incident field needed.
    return lambda x, y: (
        np.exp(1j * along * x)
        * (forth * np.exp(1j * inside * rising * y) + back / np.exp(1j * inside * rising * y))
    )


def test_plane_waves_from_above_and_below_agree_with_finite_differences():
    slab, angles = BACKGROUNDS["guiding slab"], [-90, -20, 130]
    found = predicted(slab, [PlaneWave((np.cos(a), np.sin(a))) for a in np.radians(angles)])
    assert worst_source(found, by_finite_differences(slab, [slab_wave(a) for a in angles])) < 0.003


@pytest.mark.parametrize("interface", [0.7, 0.013], ids=["beside the grid", "through a cell"])
@pytest.mark.parametrize("difference", [0, 1e-6])
def test_equal_layers_match_the_series(interface, difference):
    outside, inside = disc.LOSSY
    layer = Bed((-inf, interface), replace(outside, permittivity=outside.permittivity + difference))
    sources = [*disc.LINES, disc.WAVES[1]]
    found = disc.solve(sources, outside, inside, beds=(layer,)).predicted.reshape(3, -1)
    exact = np.array([disc.series(source, disc.RING, outside, inside) for source in sources])
    assert worst_source(found, exact) < 0.003


def test_the_direct_field_is_what_a_layer_adds_to_that_of_the_rest():
    """A lossy slab as a target, so wide that its ends are not seen, against the slab as a layer."""
    around, slab = Material(2, 0.08), Material(5, 0.1)
    sources = [LineSource((0.0, 0.08)), PlaneWave((0.0, -1.0)), LineSource((0.05, -0.12))]
    survey = Survey.complete(sources, [np.array([[0.1, 0.05], [-0.03, -0.1]])] * 3, [FREQUENCY, 3e8])
    grid = Grid.even({"x": (-0.9, 0.9), "y": (-0.05, 0)}, (180, 5))
    uniform = Scene(grid, Background(around), survey)
    scattered = GEOMETRY.build(uniform, Accuracy(), SERIAL).linearise(Medium.uniform(slab, grid)).predicted
    layered = replace(uniform, background=Background(around, (Bed((-0.05, 0), slab),)))
    added = GEOMETRY.direct_field(layered) - GEOMETRY.direct_field(uniform)
    np.testing.assert_allclose(added, scattered, rtol=0.005)
