from functools import cache

import pytest

from tests.laboratory import cables, saved, sweep

LIQUID = {"permittivity": 10, "conductivity": 0.05}
RING = {"circle": {"radius": 0.1, "count": 12}}
TANK = {
    "geometry": {"kind": "tm2d", "x": [-0.05, 0.05], "y": [-0.05, 0.05], "cells": 12, "background": LIQUID},
    "frequencies": [0.7e9, 1e9],
    "illumination": {"kind": "line_source", "at": RING},
}
ROD = {"shape": "disc", "center": [0.015, -0.01], "radius": 0.022, "permittivity": 15}
KNOWN = {"shape": "disc", "center": [0, 0.005], "radius": 0.03, "permittivity": 6}


@cache
def sweeps():
    """With the target, without it, and with a known object."""
    return sweep(TANK, [ROD]), sweep(TANK, []), sweep(TANK, [KNOWN])


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sweeps()  # Here their warning of an empty tank reaches no test's log.


@pytest.fixture
def tank():
    """Writes target.s12p, empty.s12p and known.s12p, and gives the spec of the first two."""

    def write(noise=0.0, gain=None, **data):
        for name, network in zip(("target", "empty", "known"), sweeps(), strict=True):
            saved(f"{name}.s12p", network, cables(network) if gain is None else gain, noise)
        data = {"file": "target.s12p", "reference": "empty.s12p"} | data
        return {key: TANK[key] for key in ("geometry", "illumination")} | {"data": data}

    return write
