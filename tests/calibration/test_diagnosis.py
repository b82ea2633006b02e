"""What `check` makes of a reference scan, and of data that are not what the spec says."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

import emivert
from emivert.io.data_csv import write_data_csv
from emivert.io.touchstone.network import Network
from tests.calibration.conftest import ROD, sweeps
from tests.cli.running import emivert as command
from tests.laboratory import cables, saved, tank_readings
from tests.spec.specs import ready


def test_check_tells_what_was_done_and_draws_it(tank):
    Path("tank.yaml").write_text(yaml.safe_dump(tank(noise=0.01)))
    outcome = command("check", "tank.yaml", "--plot")
    lines = dict(line.split(None, 1) for line in outcome.stdout.splitlines())
    assert "target.s12p, a Touchstone file: 264 total fields" in lines["read"]
    assert "the reference is subtracted" in lines["calibration"]
    assert float(lines["reference"].split()[0]) == pytest.approx(1, abs=0.2)
    assert Path(lines["picture"]).stat().st_size > 10_000
    assert not outcome.stderr


@pytest.mark.parametrize(
    ("override", "advice"),
    [
        ("geometry.background={permittivity: 20, conductivity: 0.3}", "liquid of permittivity 10 and"),
        ("illumination.at.circle.radius=12 cm", "a radius of 10 cm in place of 12 cm"),
        ("illumination.at.circle.radius=20 cm", "a radius of 10 cm in place of 20 cm"),
        ("data.time_convention=exp(-iwt)", "the other time convention"),
    ],
)
def test_a_wrong_spec_is_named_with_the_right_value(tank, override, advice, caplog):
    ready(tank(noise=0.005), override)
    assert advice in caplog.text


@pytest.mark.parametrize(
    ("order", "advice"),
    [
        ([0, 1, 6, 3, 4, 5, 2, 7, 8, 9, 10, 11], "port 3 at antenna 7, port 7 at antenna 3, counted"),
        ([0, 2, 4, 6, 8, 10, 1, 3, 5, 7, 9, 11], "fall to 0.51 % with the ports in another order"),
    ],
)
def test_cables_on_the_wrong_ports_are_named(tank, order, advice, caplog):
    spec = tank()
    for name, (frequencies, matrices) in zip(("target.s12p", "empty.s12p"), sweeps(), strict=False):
        network = Network(frequencies, matrices[:, order][:, :, order])
        saved(name, network, cables(network), 0.005)
    ready(spec)
    assert advice in caplog.text


@pytest.mark.parametrize("is_mirrored", [False, True], ids=["both ways", "one way"])
@pytest.mark.parametrize("noise", [0.01, 0.04])
def test_the_estimated_errors_are_the_true_ones(tank, noise, is_mirrored):
    clean, spec = ready(tank()).data, tank(noise=noise)
    for name, network in zip(("target.s12p", "empty.s12p"), sweeps(), strict=False) if is_mirrored else ():
        draws = np.random.default_rng(len(name)).normal(size=(2, 12, 12, 2)) @ [1, 1j]
        saved(name, network, cables(network) * (1 + noise * (draws + draws.swapaxes(1, 2)) / 2))
    data = ready(spec).data
    assert np.sqrt(np.mean(np.abs((data.observed - clean.observed) / data.error) ** 2)) == pytest.approx(
        1, 0.25
    )


def test_what_no_source_could_radiate_raises_the_errors(tank):
    """Both scans are reciprocal, and the reference is perfect. But the target's has drifted, pair by pair."""
    spec = tank()
    spec["geometry"] = spec["geometry"] | {
        "region": [{"shape": "disc", "center": ROD["center"], "radius": 0.025}]
    }
    clean = ready(spec).data
    draws = np.random.default_rng(0).normal(size=(2, 12, 12, 2)) @ [1, 1j]
    saved("target.s12p", sweeps()[0], cables(sweeps()[0]) * (1 + 0.02 * (draws + draws.swapaxes(1, 2))))
    experiment = ready(spec)
    assert "no source in the region could radiate" in experiment.calibration.notes["errors"]
    assert (
        0.5
        < np.linalg.norm(experiment.data.error) / np.linalg.norm(experiment.data.observed - clean.observed)
        < 2
    )


def test_a_sweep_with_nothing_to_calibrate_it_is_warned_of(tank, caplog):
    assert ready(tank(reference=None)).data.gains == "antenna"
    assert "nothing calibrates these data" in caplog.text
    ready(tank(reference=None, calibration="none"))
    assert "from the background's own, for sources of unit strength" in caplog.text


class TestTables:
    @pytest.fixture
    def table(self, tank):
        """The scattered fields, and a function that writes others in their place and reads them."""
        spec = tank()
        data = ready(spec).data

        def read(*overrides, **changes):
            write_data_csv("d.csv", replace(data, error=0 * data.error, **changes), "xy")
            return ready(spec | {"data": {"file": "d.csv"}}, *overrides).data

        return data, read

    def test_total_fields_are_recognised(self, table, caplog):
        data, read = table
        read()
        assert not caplog.messages
        total = sweeps()[0].matrices.swapaxes(1, 2)[:, ~np.eye(12, dtype=bool)].conj().ravel()
        np.testing.assert_allclose(read("data.quantity=total", observed=total).observed, data.observed, 1e-8)
        assert not caplog.messages
        for values, remedy in (total, "set data.quantity: total"), (1e-3j * total, "give data.reference"):
            read(observed=values)
            assert "look like total fields" in caplog.messages[-1]
            assert remedy in caplog.messages[-1]

    def test_exact_zeros_are_dropped_and_counted(self, table, caplog):
        data, read = table
        kept = np.arange(264) % 11 != 1
        np.testing.assert_array_equal(read(observed=data.observed * kept).observed, data.observed[kept])
        assert "24 values are exactly zero" in caplog.text

    def test_jitter_is_merged_but_close_frequencies_are_not(self, table):
        data, read = table
        survey = data.survey
        jittered = replace(survey, frequency=survey.frequency * (1 + 1e-7 * (survey.source % 3 - 1)))
        assert read(survey=jittered).survey.frequencies.tolist() == [0.7e9, 1e9]
        close = replace(survey, frequency=1e9 + survey.frequency_index)
        assert len(read(survey=close).survey.frequencies) == 2


def test_the_measured_tank_shows_its_two_objects(measured_data, configs):
    files = {"file": "two_objects.s12p", "reference": "empty.s12p"}
    overrides = [f"data.{key}={measured_data / 'tank' / name}" for key, name in files.items()]
    result = emivert.invert(emivert.load(configs / "tank.yaml", [*overrides, "geometry.cells=20"]), threads=1)
    lowest, spread = tank_readings(result)
    assert max(lowest) < 30
    assert spread < 5
