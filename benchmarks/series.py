"""vector3d and te2d against exact series:  python -m benchmarks.series

Each figure is the relative L2 error of the scattered field over all receivers.
"""

import logging

import numpy as np

import emivert
from benchmarks.papers import CONFIGS
from emivert.model.constants import SPEED_OF_LIGHT
from emivert.model.dispersion import loss_scale
from emivert.model.medium import Material
from emivert.model.survey import Data
from tests.physics.scattering_series import sphere_field, te_disc_field

SPHERES = [(3, 9), (3, 16), (3, 32), (3, 64), (1.5, 32), (2, 32), (2.5 + 0.75j, 32), (5, 32), (8 + 2j, 32)]
BACKGROUND = Material(2, 0.004)
DISCS = [(Material(4, 0.02), cells, BACKGROUND) for cells in (32, 64, 128)]
DISCS += [(Material(1, conductivity), 53, Material()) for conductivity in (1.67, 1e7)]


def sphere(permittivity: complex, cells: int) -> float:
    overrides = [
        f"geometry.cells={[cells] * 3}",
        f"target.shapes.0.permittivity={permittivity.real}",
        f"target.shapes.0.conductivity={permittivity.imag / loss_scale(SPEED_OF_LIGHT)}",
    ]
    return from_mie(emivert.forward(emivert.load(CONFIGS / "sphere.yaml", overrides)).data, permittivity)


def from_mie(data: Data, permittivity: complex) -> float:
    """The error of data of `sphere.yaml`."""
    exact = sphere_field(2 * np.pi, np.sqrt(complex(permittivity)), 0.5, data.survey.position[::3])
    return _error(data.observed, exact.ravel())


def disc(
    material: Material, cells: int, background: Material = BACKGROUND, frequency: float = SPEED_OF_LIGHT
) -> float:
    centre, radius, square = np.array([0.12, -0.07]), 0.3, dict.fromkeys("xy", (-0.5, 0.5))
    spec = {
        "geometry": {"kind": "te2d", **square, "cells": [cells] * 2, "background": _keys(background)},
        "frequencies": frequency,
        "illumination": {"kind": "plane_wave", "angles": 0},
        "receivers": {"circle": {"radius": 1.5, "count": 72}},
        "target": {
            "refine": 1,
            "shapes": [{"shape": "disc", "center": centre, "radius": radius, **_keys(material)}],
        },
    }
    data = emivert.forward(spec).data
    outer, inner = background.wavenumber(frequency), material.wavenumber(frequency)
    exact = te_disc_field(outer, inner / outer, radius, data.survey.position - centre, direction=(1, 0))
    return _error(data.observed, np.exp(1j * outer * centre[0]) * exact)


def _keys(material: Material) -> dict[str, float]:
    return {"permittivity": material.permittivity, "conductivity": material.conductivity}


def _error(ours: np.ndarray, exact: np.ndarray) -> float:
    return float(np.linalg.norm(ours - exact) / np.linalg.norm(exact))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for permittivity, cells in SPHERES:
        print(f"sphere of {permittivity} on {cells}³ cells: {sphere(permittivity, cells):.2%}", flush=True)
    for material, cells, background in DISCS:
        name = f"{material.permittivity} and {material.conductivity} S/m"
        print(f"TE disc of {name} on {cells}² cells: {disc(material, cells, background):.2%}", flush=True)
