"""A new geometry, format, method or regularizer is a module and a registry line, and then runs everywhere."""

import sys
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
import yaml

import emivert
from emivert.inversion import registry
from emivert.inversion.linearised.engine import LinearisedMethod
from emivert.inversion.linearised.penalty import Penalty
from emivert.inversion.settings import Regularization, Settings
from emivert.io import formats
from emivert.model.errors import InputError
from emivert.physics.registry import GEOMETRIES
from tests.cli import running
from tests.scenes import CASES


def add_module(monkeypatch, name, **contents):
    module = ModuleType(name)
    vars(module).update(contents)
    monkeypatch.setitem(sys.modules, name, module)


def assert_improves(history):
    assert history["mse"][-1] < history["mse"][0]
    assert history["rre"][-1] < 0.5 * history["rre"][0]


class HalfSteps(LinearisedMethod):
    def advance(self):
        return self.moved(self.subproblem().solve(self.next_weight()) / 2)


def root_of_diagonal(context):
    diagonal = context.jacobian.diagonal(context.weights)
    return Penalty.of_diagonal(np.sqrt(diagonal * diagonal.max()))


BOREHOLES = {
    "geometry": {
        "kind": "rays",
        "east": [0, 4],
        "up": [-6, 0],
        "cells": [4, 6],
        "background": {"conductivity": 0.1},
    },
    "target": {"shapes": [{"shape": "box", "east": [1, 3], "up": [-4, -2], "conductivity": 0.3}]},
}
SURVEY = {
    "frequencies": "1 kHz",
    "illumination": {"kind": "line_source", "at": [[0, -0.3 - 0.75 * n] for n in range(8)]},
    "receivers": [[4, -0.3 - 0.75 * n] for n in range(8)],
}


@pytest.fixture
def rays(monkeypatch, tmp_path):
    monkeypatch.setitem(GEOMETRIES, "rays", "tests.rays")
    monkeypatch.setattr(formats, "FORMATS", [*formats.FORMATS, ("rays", "tests.rays")])
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("rays")
@pytest.mark.parametrize("method", ["auto", *registry.METHODS])
def test_every_method_runs_on_a_new_geometry_or_says_why_not(method):
    spec = (
        BOREHOLES | SURVEY | {"noise": {"per_datum": "1 %"}, "solver": {"method": method, "iterations": 12}}
    )
    if method == "auto" or registry.METHODS[method].is_linearised:
        assert_improves(emivert.invert(spec).history)
    else:
        with pytest.raises(InputError, match="rays"):
            emivert.invert(spec)


@pytest.mark.usefixtures("rays")
def test_a_new_format_leads_from_a_file_to_a_picture():
    data = emivert.forward(BOREHOLES | SURVEY | {"noise": {"per_datum": "1 %"}}).data
    starts = np.array([source.position for source in data.survey.sources])[data.survey.source]
    np.savetxt("rays.txt", np.column_stack([starts, data.survey.position, data.observed.real]), header="rays")
    Path("rays.yaml").write_text(
        yaml.safe_dump(BOREHOLES | {"data": {"file": "rays.txt", "error_floor": "1 %"}})
    )
    for command in "check rays.yaml", "invert rays.yaml --plot", "export rays.invert.h5 -o rays.csv":
        running.emivert(*command.split())
    result = emivert.read("rays.invert.h5")
    assert result.verdict == "fitted"
    assert result.history["contrast_error"][-1] < 0.8
    assert result.appraisal.std["conductivity"].min() > 0
    assert Path("rays.csv").read_text().startswith("east,up,")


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
