"""A tiny spec, and two ways to run the program on it: in this process, or in one of its own."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import yaml
from click.testing import CliRunner

from emivert.cli import main

DISC = {
    "title": "A small disc",
    "geometry": {"kind": "tm2d", "x": [-0.25, 0.25], "y": [-0.25, 0.25], "cells": [8, 8]},
    "frequencies": ["300 MHz", "200 MHz"],
    "illumination": {"kind": "plane_wave", "count": 4},
    "receivers": {"circle": {"radius": 1, "count": 6}},
    "target": {"shapes": [{"shape": "disc", "center": [0.03, 0], "radius": 0.15, "permittivity": 1.5}]},
    "noise": {"relative": "1 %"},
    "solver": {"method": "csi", "iterations": 6, "stop": {}, "precision": "double"},
}
PROGRAM = [sys.executable, "-m", "emivert"]


def write_spec(name="disc.yaml", **changes):
    """The disc with these blocks replaced, or for None left out."""
    spec = {key: value for key, value in (DISC | changes).items() if value is not None}
    Path(name).write_text(yaml.safe_dump(spec, sort_keys=False))
    return name


def emivert(*arguments, status=0):
    outcome = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert outcome.exit_code == status, outcome.output
    return outcome


def start(*arguments, launcher=(), **options):
    command = [*launcher, *PROGRAM, *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def finish(process, status=0):
    try:
        stdout, stderr = process.communicate(timeout=120)
    finally:
        process.terminate()
    assert process.returncode == status, stderr
    return stdout, stderr


def wait_for(name, process):
    while not Path(name).exists():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)


def assert_same_run(first, second, tolerance=1e-10):
    def close(ours, theirs):
        scale = np.nanmax(np.abs(theirs), initial=0)
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance * scale)

    assert (first.status, first.stop_reason) == (second.status, second.stop_reason)
    assert first.history.keys() == second.history.keys()
    for name in sorted(first.history.keys() - {"seconds"}):
        close(first.history[name], second.history[name])
    for name in ("permittivity", "conductivity"):
        close(getattr(first.model, name), getattr(second.model, name))
        close(getattr(first.iterates.models, name), getattr(second.iterates.models, name))
    close(first.data.observed, second.data.observed)
    close(first.predicted, second.predicted)
    close(first.fields, second.fields)
