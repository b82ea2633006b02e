import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emivert.model import units
from emivert.model.units import ANGLE, CONDUCTIVITY, FREQUENCY, LENGTH, PURE, RESISTIVITY, SHARE


@pytest.mark.parametrize(
    ("dimension", "spellings", "value"),
    [
        (FREQUENCY, ["400MHz", "0.4 GHz", "4e8", "4D8 Hz", "400 MHZ", "400 Mhz", "4e5 khz", " .4GHz "], 4e8),
        (FREQUENCY, ["400 mHz"], 0.4),
        (
            LENGTH,
            ["6 in", "15.24 cm", "0.5 ft", '6"', "152400 µm", "152400 μm", "152400um", "152.4 MM"],
            0.1524,
        ),
        (LENGTH, ["−2 ft"], -0.6096),
        (
            RESISTIVITY,
            ["10 ohm m", "10 Ω·m", "10 \u2126m", "10 Ohm-m", "10 ohm.m", "10 ohm*m", "0.01 kΩ m"],
            10,
        ),
        (CONDUCTIVITY, ["10 mS/m", "0.01 S/m", "10 mmho/m", "100 µS/cm"], 0.01),
        (SHARE, ["5%", "5 %", "0.05"], 0.05),
        (ANGLE, ["90°", "90 deg", "90"], 90),
    ],
)
def test_quantities_as_people_type_them(dimension, spellings, value):
    assert [dimension.parse(text) for text in spellings] == [value] * len(spellings)


@pytest.mark.parametrize(
    ("dimension", "text", "cause"),
    [
        (FREQUENCY, "400 mhz", "mHz or MHz"),
        (CONDUCTIVITY, "1 ms/m", "mS/m or MS/m"),
        (FREQUENCY, "3 cm", "a unit of length, not of frequency"),
        (CONDUCTIVITY, "10 ohm m", "a unit of resistivity"),
        (LENGTH, "1 Mm", "not a unit of length"),
        (LENGTH, "10² m", "not a unit"),
        (LENGTH, "1,5 m", "with a point"),
        (LENGTH, "1 000", "separator of thousands"),
        (PURE, "2 m", "bare number"),
    ],
)
def test_what_is_ambiguous_or_of_the_wrong_kind_is_refused(dimension, text, cause):
    with pytest.raises(ValueError, match=cause):
        dimension.parse(text)


EVERY_UNIT = [(dimension, unit) for dimension in units.DIMENSIONS for unit in dimension.units]


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(st.sampled_from(EVERY_UNIT), st.floats(1e-12, 1e12), st.sampled_from(["", " "]))
def test_a_value_survives_any_unit(unit_of, value, gap):
    dimension, unit = unit_of
    typed = f"{value / float(dimension.units[unit])!r}{gap}{unit}"
    assert dimension.parse(typed) == pytest.approx(value, rel=1e-14)


def test_values_are_shown_in_a_handy_unit():
    assert [LENGTH.format(x) for x in (0.53, 0.99999, 1500, 0)] == ["53 cm", "1 m", "1.5 km", "0 m"]
