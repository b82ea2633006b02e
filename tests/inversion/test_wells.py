"""Logs inverted with no settings. benchmarks/wells.py has the whole cases."""

import numpy as np

import emivert
from tests import logs


def test_the_reference_beds_come_back_from_r_alone(tmp_path):
    (depths, readings), (edges, resistivity) = logs.reference_log(), logs.reference_beds()
    result = emivert.invert(
        logs.arrays_spec(data=logs.write_noisy(tmp_path / "log.csv", depths, readings[:3]))
    )
    assert result.verdict == "fitted"
    assert logs.count_within(logs.at_middles(result, edges), resistivity[1:-1]) >= 21


def test_a_spike_is_set_aside_but_not_the_readings_at_a_boundary_inside_a_row(tmp_path, caplog):
    (depths, _), (edges, resistivity) = logs.reference_log(), logs.reference_beds()
    depths = depths[120:210] + 0.25 * logs.FOOT
    readings = logs.log_of(depths, edges, resistivity)
    readings[1, 60] *= 1.5
    result = emivert.invert(logs.arrays_spec(data=logs.write_noisy(tmp_path / "log.csv", depths, readings)))
    assert np.flatnonzero(result.data.weight < 1).tolist() == [90 + 60]
    assert "A39 at 27.5082 m" in caplog.text


def test_invaded_beds_give_both_resistivities(tmp_path):
    depths, edges = np.arange(0, 9, 0.3), np.array([-np.inf, 1.5, 4.5, 7.5, np.inf])
    resistivity = np.array([5, 45, 2, 5.0])
    data = logs.write_noisy(tmp_path / "log.csv", depths, logs.invaded_log(depths, edges, resistivity))
    result = emivert.invert(logs.arrays_spec(geometry=logs.INVADED, data=data))
    np.testing.assert_allclose(logs.at_middles(result, edges), [45, 2], rtol=0.25)
    np.testing.assert_allclose(logs.at_middles(result, edges, 0), [15, 8], rtol=0.25)


def test_a_real_log_is_fitted(measured_data):
    data = {"file": str(measured_data / "las/kansas.las"), "interval": ["2560 ft", "2680 ft"]}
    sonde = {"kind": "sonde", "name": "ILD", "preset": "6FF40"}
    assert (
        emivert.invert({"geometry": {"kind": "well"}, "illumination": sonde, "data": data}).verdict
        == "fitted"
    )
