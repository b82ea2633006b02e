"""EMTF XML, Z-files and tables of the tensor: units, signs, angles, and files that are damaged."""

import numpy as np
import pytest

from emivert.io.soundings.impedance_units import ohms_in
from emivert.model.errors import InputError
from emivert.model.sounding import apparent_resistivity, phase
from tests.soundings import (
    MU_0,
    OHMS,
    WRITERS,
    as_sensors_read,
    edi_text,
    layered,
    read_files,
    xml_text,
    zfile_text,
)

FREQUENCY = np.geomspace(0.01, 10, 4)
TENSOR = layered(FREQUENCY, [30, 300], [900]) * [[0, 1], [2j**0.1, 0]] @ np.array([[1, 0.2], [-0.1, 1]])
"""In axes to the north and the east."""
ERROR = 0.02 * abs(TENSOR[:, 0, 1])
XML, ZFILE = xml_text(FREQUENCY, TENSOR, ERROR), zfile_text(FREQUENCY, TENSOR, ERROR)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "site").write_text(text, "utf-8")
        return read_files(tmp_path / "site", **options)

    return read


def assert_is_the_tensor(data):
    np.testing.assert_allclose(data.survey.frequency, FREQUENCY)
    np.testing.assert_allclose(data.tensor, OHMS * TENSOR.conj(), rtol=1e-6)


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format_gives_the_same_station(read, suffix):
    data = read(WRITERS[suffix](FREQUENCY, TENSOR, ERROR, "K7", (-33.5, -70.25, 812)), mode="yx")
    assert_is_the_tensor(data)
    np.testing.assert_allclose(data.observed, -OHMS * TENSOR[:, 1, 0].conj(), rtol=1e-6)
    np.testing.assert_allclose(data.error, OHMS * ERROR, rtol=1e-6)
    (station,) = data.survey.stations
    assert (station.name, station.latitude, station.longitude) == ("K7", -33.5, -70.25)


def turned(*azimuths):
    return FREQUENCY, as_sensors_read(TENSOR, *azimuths), ERROR


TURNED = {
    "ZROT": edi_text(*turned(25, 115, 25, 115), rotation=25),
    "orthogonal": xml_text(*turned(-40, 50, -40, 50), rotation=-40),
    "site layout": xml_text(*turned(16, 95, -9, 81), sensors=(16, 95, -9, 81)),
    "declination": zfile_text(*turned(13, 103, 13, 103), declination=13),
    "askew": zfile_text(*turned(33, 108, 8, 98), declination=13, sensors=(20, 95, -5, 85)),
    "an electrode to the west": zfile_text(*turned(0, 270, 0, 90), sensors=(0, 270, 0, 90)),
}


@pytest.mark.parametrize("form", TURNED)
def test_rotation_turns_the_axes_from_wherever_the_file_has_them(read, form, caplog):
    assert_is_the_tensor(data := read(TURNED[form], rotation=0))
    assert not data.rotation.any()
    np.testing.assert_allclose(read(TURNED[form]).observed, data.observed, rtol=1e-6)
    assert not caplog.records


def test_a_quarter_turn_exchanges_the_modes_and_keeps_equal_errors(read):
    data = read(XML, rotation=90, mode="xy")
    np.testing.assert_allclose(data.observed, read(XML, mode="yx").observed)
    np.testing.assert_allclose(read(XML, rotation=31, mode="xy").error, OHMS * ERROR, rtol=1e-6)


def test_xml_is_read_in_its_own_unit_and_sign_convention(read):
    text = xml_text(FREQUENCY, 1000 * TENSOR.conj(), 1000 * ERROR)
    assert_is_the_tensor(read(text.replace("[mV/km]/[nT]", "[V/m]/[T]").replace("exp(+", "exp(-")))


@pytest.mark.parametrize(
    ("unit", "ohms"),
    [
        ("Ohms", 1),
        ("[V/m]/[A/m]", 1),
        ("[V/m]/[T]", MU_0),
        ("km/s", OHMS),
        ("µV/m/nT", OHMS),
        ("volts", None),
    ],
)
def test_units_are_known_as_files_spell_them(unit, ohms):
    assert ohms_in(unit) == pytest.approx(ohms)


def test_a_table_may_hold_the_curves_of_both_modes(read):
    text = "period,rho_xy,phase_xy,rho_yx,phase_yx\n1,100,50,25,-140\n10,100,50,25,-140\n"
    for mode, resistivity, degrees in ("xy", 100, 50), ("yx", 25, 40), ("det", 50, 45):
        data = read(text, mode=mode)
        np.testing.assert_allclose(apparent_resistivity(data.survey.frequency, data.observed), resistivity)
        np.testing.assert_allclose(phase(data.observed), degrees)
    with pytest.raises(InputError, match="cannot be turned"):
        read(text, mode="xy", rotation=30)
    with pytest.raises(InputError, match=r"data\.units has no effect"):
        read(text, units="ohm")


def test_a_repeated_period_is_kept_and_named(read, caplog):
    assert len(read(xml_text(FREQUENCY[[0, 1, 1]], TENSOR[:3], ERROR[:3])).survey) == 3
    assert "period 10 s is repeated" in caplog.text


REFUSALS = {
    "ModEM": "# data\n# Period(s) Code\n> Full_Impedance\n> exp(-i\\omega t)\n",
    "J-file": "# a comment\n>LATITUDE = 3.2\n>LONGITUDE = 4\nsite\nZXY S.I.\n2\n",
    "Zonge": "$Survey.Type=NSAMT\nSkp,Freq, E.mag\n",
    "announces 5 periods, but holds 4": XML.replace('count="4"', 'count="5"'),
    "no impedance, only the tipper": XML.replace("<Z ", "<T ").replace("</Z>", "</T>"),
    "entities": XML.replace("<EM_TF>", '<!DOCTYPE EM_TF [<!ENTITY a "b">]><EM_TF>'),
    "'gauss', is not known": XML.replace("[mV/km]/[nT]", "gauss"),
    "announces 3 frequencies, but here is another": ZFILE.replace("frequencies 4", "frequencies 3"),
    "needs the channels Ex and Ey": ZFILE.replace("Ey", "Rx"),
    "nearly in line": zfile_text(FREQUENCY, TENSOR, ERROR, sensors=(0, 0, 0, 90)),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_file_that_cannot_serve_is_refused_with_the_cause(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSALS[message])


@pytest.mark.parametrize(
    ("name", "period", "impedance"),
    [
        ("USMTArray.CAS04.2020.edi", 68.2667, 4.87788e-4 - 3.46425e-4j),
        ("gv106.edi", 0.170054, 1.81878e-2 - 1.12806e-2j),
        ("tf_xml_emtf_xml_iris.xml", 85.3333, 2.80474e-3 - 3.74177e-3j),
        ("tf_xml_complete_remote_info.xml", 85.3333, 2.51057e-3 - 1.24760e-3j),
        ("tf_zmm.zmm", 21.3333, 2.09984e-3 - 3.08379e-3j),
        ("CAS04bcd_REV06.zrr", 68.2667, 3.56131e-4 - 4.07904e-4j),
    ],
)
def test_measured_files_give_what_mt_metadata_reads(measured_data, name, period, impedance):
    data = read_files(measured_data / "mt" / name, mode="xy")
    assert data.observed[abs(1 / data.survey.frequency - period).argmin()] == pytest.approx(
        impedance, rel=1e-5
    )


def test_a_measured_zfile_turned_to_the_north_is_the_archives_own_tensor(measured_data):
    """The archive turned the same station from geomagnetic north, and took its longer periods elsewhere."""
    names = "CAS04bcd_REV06.zrr", "USMTArray.CAS04.2020.edi"
    ours, theirs = (read_files(measured_data / "mt" / name, mode="xy", rotation=0) for name in names)
    np.testing.assert_allclose(ours.observed[-6:], theirs.observed[-6:], rtol=1e-5)
    np.testing.assert_allclose(ours.error[-6:], theirs.error[-6:], rtol=1e-3)
