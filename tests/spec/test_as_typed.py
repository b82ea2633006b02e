"""Values as people type them."""

import math

import pytest

from emivert.spec import load
from tests.spec.specs import PLANE, ready, refusal, written

LOG = {
    "geometry": {"kind": "well"},
    "illumination": {"kind": "sonde", "preset": "6FF40"},
    "data": {"file": "a.las"},
}


@pytest.mark.parametrize("typed", ["-.inf, .inf", "-inf, +Inf", "−∞, ∞", "−inf ft, infinity m"])
def test_infinity_has_many_spellings(typed):
    assert load(LOG, [f"data.interval=[{typed}]"]).data.interval == (-math.inf, math.inf)


@pytest.mark.parametrize("name", ["007", "1.10", "1E3", "true"])
def test_a_name_is_not_made_a_number(tmp_path, name):
    text = (
        f"geometry: {{kind: well}}\nillumination: {{kind: sonde, preset: 6FF40, name: {name}, curve: {name}}}"
    )
    sonde = load(written(tmp_path / "a.yaml", text + "\ndata: {file: a.las}")).illumination[0]
    assert (sonde.name, sonde.curve) == (name, name)


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("interval=[2400, 2600 ft]", "give each its unit"),
        ("interval=[2,400 ft, 2,600 ft]", "a comma separates entries"),
        ("interval=[0, inf Hz]", "a unit of frequency"),
        ("flip=ex, ey", "square brackets"),
        ("axes=source, receiver", "square brackets"),
    ],
)
def test_a_slip_is_refused_with_its_remedy(typed, advice):
    assert advice in refusal(LOG, f"data.{typed}")


@pytest.mark.parametrize(
    ("typed", "is_in_doubt"),
    [("-30, -10 cm", True), ("-30 cm, -10 cm", False), ("-0.3, -10 cm", False), ("-3, -1 m", False)],
)
def test_a_unit_that_seems_meant_for_both_numbers_is_doubted(caplog, typed, is_in_doubt):
    ready(PLANE, f"geometry.background.layers=[{{y: [{typed}], permittivity: 2}}]")
    assert ("layers.0.y: -30 has no unit, so it is in SI; if -30 cm is meant" in caplog.text) == is_in_doubt
    assert ("has no unit" in caplog.text) == is_in_doubt
