"""A tiny experiment in each geometry, for the tests that every geometry or every method must pass."""

from dataclasses import dataclass, replace

import numpy as np

from emivert.inversion.choice import choose
from emivert.inversion.driver import Inversion
from emivert.inversion.history import History
from emivert.inversion.method import Problem
from emivert.model.grid import Grid
from emivert.model.medium import Background, Bed, Borehole, Material, Medium
from emivert.model.scene import Scene
from emivert.model.stations import Station
from emivert.model.survey import Data, Dipole, LineSource, Loop, Survey
from emivert.numerics.communicator import SERIAL
from emivert.physics.protocol import Accuracy
from emivert.physics.registry import geometry
from emivert.spec.conflicts import require_feasible
from tests.logs import array


@dataclass
class Case:
    kind: str
    scene: Scene
    truth: Medium

    def physics(self, precision="double", **changes):
        return geometry(self.kind).build(replace(self.scene, **changes), Accuracy(precision), SERIAL)

    def data(self, noise=0.01, seed=0):
        """From the inversion's own discretisation: an inverse crime."""
        clean = self.physics().linearise(self.truth).predicted
        error = noise * np.abs(clean)
        draws = np.random.default_rng(seed).standard_normal((len(clean), 2)) @ [1, 1j] / np.sqrt(2)
        return Data(self.scene.survey, clean + error * draws, error)

    def problem(self, settings, data=None):
        data = data or self.data()
        chosen = choose(settings, geometry(self.kind), self.scene, data)
        require_feasible(chosen, self.scene, data)
        return Problem(geometry(self.kind), self.physics(), data, chosen, Accuracy("double"))

    def invert(self, settings, data=None):
        problem = self.problem(settings, data)
        return finish(Inversion(problem, History(problem, self.truth)))

    @property
    def spectra(self):
        return self.truth.spectra(self.scene.survey.frequencies)


def finish(inversion):
    while inversion.stop_reason is None:
        inversion.step()
    return inversion


def _case(kind, grid, background, survey, permittivity, conductivity):
    """A smooth bump off the middle of the grid, of these heights above the background."""
    low, high = np.array([edges[[0, -1]] for edges in grid.edges]).T
    bump = np.exp(-((((grid.points() - low) / (high - low) - 0.4) / 0.25) ** 2).sum(axis=1))
    known = background.on(grid).stack()
    truth = Medium.unstack(known + np.outer([permittivity, conductivity], bump), grid)
    return Case(kind, Scene(grid, background, survey), truth)


def _plane(kind):
    angles = 0.2 + np.linspace(0, 2 * np.pi, 6, endpoint=False)
    ring = 1.2 * np.column_stack([np.cos(angles), np.sin(angles)])
    survey = Survey.complete([LineSource(tuple(p)) for p in ring], [ring] * 6, [300e6, 200e6])
    grid = Grid.even({"x": (-0.3, 0.3), "y": (-0.25, 0.25)}, (7, 6))
    return _case(kind, grid, Background(Material(1.2, 1e-3)), survey, 0.5, 2e-3)


def _space():
    points = np.array([[1.0, 0.1, 0.2], [-0.3, 0.9, -0.4], [-0.5, -0.6, 0.7], [0.1, -0.5, -0.9]])
    sources = [Dipole(tuple(p), tuple(axis)) for p in points for axis in np.eye(3)]
    survey = Survey.complete(sources, [points] * len(sources), [300e6], components=3)
    grid = Grid.even({"x": (-0.2, 0.2), "y": (-0.15, 0.15), "z": (-0.15, 0.15)}, (4, 3, 3))
    return _case("vector3d", grid, Background(Material(1.2, 1e-3)), survey, 0.5, 2e-3)


def _rings():
    coils = np.column_stack([np.full(7, 0.05), np.linspace(-0.9, 0.9, 7)])
    survey = Survey.complete([Loop(tuple(p)) for p in coils], [coils] * 7, [2e5])
    grid = Grid.even({"rho": (0.2, 0.6), "z": (-0.3, 0.3)}, (4, 4))
    background = Background(
        Material(1, 0.1), (Bed((0.15, np.inf), Material(1, 0.3)),), Borehole(0.1, Material(1, 1))
    )
    return _case("axisymmetric", grid, background, survey, 0, 1.0)


def _well():
    """So short that the Jacobian's band leaves nothing out."""
    sondes = [array("A15", 15, 11, frequency=2e5), array("A39", 39, 27)]
    survey = Survey.logged(sondes, [np.linspace(0, 1.6, 12)] * 2)
    grid = Grid.even({"rho": (0, 1), "depth": (-0.2, 1.8)}, (1, 10))
    return _case("well", grid, Background(Material(1, 0.1)), survey, 0, 0.3)


def _earth():
    survey = Survey.complete([], [np.zeros((1, 1))], np.logspace(-1, 3, 16))
    grid = Grid.even({"depth": (0, 2000)}, (12,))
    return _case("layered1d", grid, Background(Material(1, 0.01)), survey, 0, 0.02)


def _line():
    """Four stations over five columns, of which the fourth has none."""
    distance = [250.0, 700, 1300, 2250]
    survey = Survey.complete([], [np.array([[x, 0]]) for x in distance], np.logspace(-1, 3, 12))
    survey = replace(survey, stations=tuple(Station(f"S{n}", distance=x) for n, x in enumerate(distance)))
    grid = Grid.even({"distance": (0, 2500), "depth": (0, 2000)}, (5, 12))
    return _case("section", grid, Background(Material(1, 0.01)), survey, 0, 0.02)


CASES = {
    case.kind: case
    for case in (_plane("tm2d"), _plane("te2d"), _space(), _rings(), _well(), _earth(), _line())
}
