"""A reference scan tells which layer is misstated."""

from dataclasses import replace

import numpy as np
import pytest

from emivert.calibration.agreement import Agreement
from emivert.calibration.layers import misstated_layer
from tests.gprmax import B_SCAN, PIPE
from tests.spec.specs import ready

LAYERS = "geometry.background.layers"


def doubt(spec, change, gains=None, noise=0.003):
    """Of the spec with this change, where the reference was measured in the spec as it is."""
    true, stated = (ready(spec, "receivers.line.count=10", *changes) for changes in ([], change))
    survey, direct_field, random = true.scene.survey, true.geometry.direct_field, np.random.default_rng(0)
    measured = direct_field(true.scene) * (1 + noise * random.standard_normal((len(survey), 2)) @ [1, 1j])
    if gains:
        measured *= np.exp(1j * survey.source + survey.frequency_index)
    scene = replace(stated.scene, survey=survey)
    return misstated_layer(Agreement.of(survey, measured, direct_field(scene), gains), scene, direct_field)


@pytest.mark.parametrize(
    ("name", "change", "gains", "key", "words"),
    [
        ("buried_mines", "0.permittivity=5.5", None, ".0", "a permittivity of 5.01 in place of 5.5:"),
        ("buried_mines", "0.permittivity=4.5", "antenna", ".0", "in place of 4.5:"),
        ("buried_mines", "0.y=[-.inf, -1 cm]", None, "", "the interface at y = -0.01 m lies 1 cm higher"),
        ("crosshole", "1.permittivity=10.8", "antenna", ".1", "a permittivity of 12 in place of 10.8:"),
        ("through_wall", "0.conductivity=0.05", None, ".0", "conductivity of 15 mS/m in place of 50 mS/m"),
    ],
)
def test_the_fault_is_found(configs, name, change, gains, key, words):
    found = doubt(configs / f"{name}.yaml", [f"{LAYERS}.{change}"], gains)
    assert found.key == LAYERS + key
    assert words in found.message


@pytest.mark.parametrize(("change", "noise"), [([], 0.1), ([f"{LAYERS}.0.permittivity=5.04"], 0)])
def test_noise_and_harmless_errors_pass(configs, change, noise):
    assert doubt(configs / "buried_mines.yaml", change, noise=noise) is None


@pytest.mark.parametrize("permittivity", [4.5, 5.5])
def test_one_shot_of_gprmax_shows_a_soil_that_is_a_tenth_wrong(caplog, permittivity):
    assert ready(PIPE, f"data.file={B_SCAN}", f"{LAYERS}.0.permittivity={permittivity}").data
    assert f"{LAYERS}.0: the reference scan suggests a permittivity of 4.98" in caplog.text
