"""A new geometry, method or regularizer is one module and one registry line, and then runs everywhere."""

import sys
from dataclasses import replace
from types import ModuleType

import numpy as np
import pytest

import emivert
from emivert.inversion import registry
from emivert.inversion.linearised.engine import LinearisedMethod
from emivert.inversion.linearised.penalty import Penalty
from emivert.inversion.settings import Regularization, Settings
from emivert.physics import tm2d
from emivert.physics.integral import IntegralPhysics
from emivert.physics.registry import GEOMETRIES
from tests.cli.running import DISC
from tests.scenes import CASES


def add_module(monkeypatch, name, **contents):
    module = ModuleType(name)
    vars(module).update(contents)
    monkeypatch.setitem(sys.modules, name, module)


def assert_improves(history):
    assert history["mse"][-1] < history["mse"][0]
    assert history["rre"][-1] < 0.5 * history["rre"][0]


class SingleScattering(tm2d.TransverseMagnetic):
    def domain(self, contrast_sources):
        return np.zeros_like(contrast_sources)


class HalfSteps(LinearisedMethod):
    def advance(self):
        return self.moved(self.subproblem().solve(self.next_weight()) / 2)


def root_of_diagonal(context):
    diagonal = context.jacobian.diagonal(context.weights)
    return Penalty.of_diagonal(np.sqrt(diagonal * diagonal.max()))


@pytest.mark.parametrize("method", registry.METHODS)
def test_every_method_runs_on_a_new_geometry_from_a_spec(method, monkeypatch):
    def build(scene, accuracy, comm):
        return IntegralPhysics(
            scene, comm, lambda acquisition: SingleScattering(scene, acquisition, np.complex128)
        )

    add_module(monkeypatch, "toy", GEOMETRY=replace(tm2d.GEOMETRY, kind="toy", build=build))
    monkeypatch.setitem(GEOMETRIES, "toy", "toy")
    solver = {"method": method, "iterations": 8, "start": "background"}
    result = emivert.invert(DISC | {"geometry": DISC["geometry"] | {"kind": "toy"}, "solver": solver})
    assert result.geometry == "toy"
    assert_improves(result.history)


@pytest.mark.parametrize("kind", CASES)
def test_a_new_method_runs_on_every_geometry(kind, monkeypatch):
    add_module(monkeypatch, "emivert.inversion.toy", HalfSteps=HalfSteps)
    monkeypatch.setitem(registry.METHODS, "toy", replace(registry.METHODS["dbim"], path="toy:HalfSteps"))
    assert_improves(CASES[kind].invert(Settings("toy", iterations=8)).history)


@pytest.mark.parametrize("kind", CASES)
def test_a_new_regularizer_runs_on_every_geometry(kind, monkeypatch):
    add_module(monkeypatch, "emivert.inversion.toy", penalty=root_of_diagonal)
    monkeypatch.setitem(registry.ADDITIVE, "toy", registry.RegularizerEntry("toy:penalty", "step"))
    assert_improves(
        CASES[kind].invert(Settings("dbim", iterations=8, regularizer=Regularization("toy"))).history
    )
