"""Layers in a spec: what is refused, and what is warned of."""

import numpy as np
import pytest

import emivert
from tests.spec.specs import SPACE, ready, refusal

SOIL = "{y: [-.inf, 0], permittivity: 5, conductivity: 10 mS/m}"


@pytest.fixture
def mines(configs):
    return configs / "buried_mines.yaml"


def test_overlapping_layers_are_named(mines):
    message = refusal(mines, "geometry.background.layers.1={y: [-5 cm, 1], permittivity: 2}")
    assert "layer 1 overlaps layer 0 from y = -0.05 m to 0 m" in message


def test_the_other_geometries_refuse_layers(mines):
    assert "the background of te2d is one material; it has no layers" in refusal(mines, "geometry.kind=te2d")
    assert "vector3d is one material" in refusal(SPACE, f"geometry.background={{layers: [{SOIL}]}}")


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ("illumination={kind: plane_wave, count: 4}", "plane wave 0 runs along the layers"),
        ("illumination={kind: plane_wave, angles: [-90, 60]}", "plane wave 1 rises from the depths"),
        ("geometry.background.layers.0.y=[-.inf, 36]", "the nearest interface is 35.9 m"),
        ("geometry.background.layers.0.permittivity=30", "too coarse"),
    ],
)
def test_likely_mistakes_are_warned_of(mines, caplog, change, warning):
    ready(mines, change)
    assert warning in caplog.text


@pytest.mark.parametrize(
    "change",
    [
        "illumination={kind: plane_wave, angles: [-90, -45, 200]}",
        "geometry.background={conductivity: 1 MS/m, layers: [{y: [-1, 0], permittivity: 5}, "
        "{y: [0, .inf], permittivity: 1}]}",
    ],
    ids=["waves from the air", "metal beneath the grid"],
)
def test_what_is_sound_draws_no_warning(mines, caplog, change):
    ready(mines, change)
    assert not caplog.text


def test_a_dispersive_layer_acts_as_its_permittivity_at_each_frequency(mines):
    def data(soil):
        small = ["geometry.cells=[10, 5]", "frequencies=200 MHz", "noise=null"]
        shape = "target.shapes=[{shape: box, x: [0, 0.1], permittivity: 3, conductivity: 0, debye: []}]"
        layer = f"geometry.background.layers.0={{y: [-.inf, -7 cm], {soil}}}"
        return emivert.forward(emivert.load(mines, [*small, shape, layer])).data.observed

    omega = 2 * np.pi * 200e6
    same = 4 + 3 / (1 - 1j * omega * 1e-9)
    np.testing.assert_allclose(
        data("permittivity: 4, debye: {strength: 3, time: 1 ns}"),
        data(f"permittivity: {same.real}, conductivity: {same.imag * omega * 8.8541878e-12}"),
        rtol=1e-3,
    )
