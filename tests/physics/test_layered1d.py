from pathlib import Path

import numpy as np
import pytest

from emivert.model.constants import MU_0, SPEED_OF_LIGHT
from emivert.model.errors import ComputationError
from emivert.model.grid import Grid
from emivert.model.medium import Background, Material, Medium
from emivert.model.scene import Scene
from emivert.model.sounding import apparent_resistivity, impedance_of, phase, skin_depth, sounding
from emivert.numerics.communicator import SERIAL
from emivert.physics.layered1d import GEOMETRY
from emivert.physics.protocol import Accuracy

FREQUENCIES = np.geomspace(1e-4, 1e5, 19)


def scene(edges, frequencies=FREQUENCIES, subcells=1):
    frequencies = np.asarray(frequencies, float)
    survey = sounding(frequencies, frequencies + 0j, frequencies).survey
    return Scene(Grid(("depth",), (np.asarray(edges, float),)), Background(), survey, subcells)


def solve(edges, conductivity, permittivity=1.0, frequencies=FREQUENCIES):
    physics = GEOMETRY.build(scene(edges, frequencies), Accuracy(), SERIAL)
    conductivity = np.asarray(conductivity, float)
    return physics.linearise(Medium(permittivity + np.zeros_like(conductivity), conductivity))


def test_three_layers_agree_with_another_code():
    path = Path(__file__).parents[1] / "reference" / "mt_three_layer.csv"
    frequency, re, im = np.loadtxt(path, delimiter=",", skiprows=3).T
    predicted = solve([0, 1000, 3000, 3001], [1e-2, 1e-1, 1e-3], frequencies=frequency).predicted
    np.testing.assert_allclose(predicted, re + 1j * im, rtol=1e-5)


@pytest.mark.parametrize("edges", [[0, 1], [0, 0.01, 5, 700, 1e5, 1e7]])
def test_a_half_space_has_its_resistivity_and_a_decaying_wave(edges):
    solved = solve(edges, np.full(len(edges) - 1, 4.0))
    np.testing.assert_allclose(apparent_resistivity(FREQUENCIES, solved.predicted), 0.25, rtol=1e-9)
    np.testing.assert_allclose(phase(solved.predicted), 45, atol=1e-4)
    k = np.array([Material(1, 4).wavenumber(f) for f in FREQUENCIES])
    wave = np.exp(1j * k[:, None] * scene(edges).grid.centres[0])
    np.testing.assert_allclose(solved.fields()[:, 0] / solved.predicted[:, None], wave, atol=1e-12)


def test_lossless_layers_transform_the_impedance_as_transmission_lines_do():
    vacuum = MU_0 * SPEED_OF_LIGHT
    quarter_and_half_wave = [SPEED_OF_LIGHT, 2 * SPEED_OF_LIGHT]
    solved = solve([0, 0.125, 1], [0, 0], np.array([4.0, 16.0]), quarter_and_half_wave)
    np.testing.assert_allclose(solved.predicted, [vacuum, vacuum / 4], rtol=1e-12)


def test_fields_do_not_depend_on_how_the_layers_are_cut():
    edges, conductivity = np.array([0, 30, 330, 930, 1230]), np.array([0.01, 1, 0, 0.1])
    finer = Grid(("depth",), (edges,)).refined(3).edges[0]
    coarse, fine = solve(edges, conductivity), solve(finer, conductivity.repeat(3))
    np.testing.assert_allclose(coarse.fields(), fine.fields()[..., 1::3], rtol=1e-7, atol=1e-13)


EDGES = [0, 0.1, 3, 40, 500, 2000, 1e5, 2e5]
MEDIA = {
    "crust": [0.01, 0.1, 0.003, 0.05, 1, 0.001, 0.02],
    "insulators": [0, 0, 3, 0, 0.1, 0, 1],
    "metal": [1e-5, 1e3, 1e6, 1e-3, 1e6, 1e6, 1e6],
    "negative": [0.01, -0.1, 0.003, 0.05, -1, 0.001, 0.02],
}


@pytest.mark.parametrize("first", MEDIA)
@pytest.mark.parametrize("second", MEDIA)
def test_the_secant_gives_the_exact_difference(first, second):
    a, b = solve(EDGES, MEDIA[first], 3.0), solve(EDGES, np.array(MEDIA[second]) * (1 + 1e-7), 5.0)
    difference = a.sensitivity(b).apply(a.medium.stack() - b.medium.stack(), a.medium.spectra(FREQUENCIES))
    size = np.abs(a.predicted) + np.abs(b.predicted)
    assert np.max(np.abs(difference - (a.predicted - b.predicted)) / size) < 1e-9


@pytest.mark.parametrize("name", MEDIA)
def test_first_and_second_derivatives_match_differences(name):
    rng = np.random.default_rng(0)
    frequencies = FREQUENCIES[:-4]
    conductivity = np.array(MEDIA[name], float)
    change = rng.normal(size=(2, 7)) * np.stack([np.ones(7), np.maximum(np.abs(conductivity), 1e-6)])
    here, ahead, behind = (
        solve(EDGES, conductivity + step * change[1], 3 + step * change[0], frequencies)
        for step in (0, 1e-5, -1e-5)
    )
    spectra = here.medium.spectra(frequencies)
    slope = (ahead.predicted - behind.predicted) / 2e-5
    np.testing.assert_allclose(
        here.apply(change, spectra) / here.predicted, slope / here.predicted, atol=1e-7
    )

    residual = (rng.normal(size=(len(frequencies), 2)) @ [1, 1j]) / np.abs(here.predicted)
    assert np.vdot(residual, here.apply(change, spectra)).real == pytest.approx(
        np.vdot(here.adjoint(residual, spectra), change)
    )
    curvature = (ahead.adjoint(residual, spectra) - behind.adjoint(residual, spectra)) / 2e-5
    for ours, expected in zip(here.second_order(residual, spectra)(change), curvature, strict=True):
        np.testing.assert_allclose(ours, expected, rtol=1e-5, atol=1e-7 * np.abs(expected).max())


def test_a_medium_without_an_impedance_is_a_computation_error():
    with pytest.raises(ComputationError, match="not finite"):
        solve([0, 1, 2], [0.1, np.inf])


def test_layers_off_the_surface_and_subcells_are_refused():
    assert GEOMETRY.mistakes(scene([0, 10])) == []
    keys = [mistake.key for mistake in GEOMETRY.mistakes(scene([-100, 0], subcells=2))]
    assert keys == ["geometry.depth", "geometry.subcells"]


@pytest.mark.parametrize("frequencies", [FREQUENCIES, np.array([10.0]), np.geomspace(1e4, 2.5e5, 8)])
@pytest.mark.parametrize("resistivity", [0.3, 5000.0])
def test_the_chosen_layers_span_the_skin_depths(frequencies, resistivity):
    impedance = impedance_of(frequencies, resistivity, 45.0)
    data = sounding(frequencies, impedance, 0 * frequencies)
    grid, background = GEOMETRY.suggest_layout(data.survey, data, None)
    depths, (widths,) = skin_depth(frequencies, impedance), grid.widths
    assert background.conductivity == pytest.approx(1 / resistivity, rel=0.01)
    assert grid.edges[0][0] == 0
    assert 0 < widths.min() <= widths[0] < depths.min() / 8
    assert grid.edges[0][-2] > 1.5 * depths.max()
    assert 40 <= grid.size <= 120
