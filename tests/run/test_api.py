import time

import numpy as np
import pytest

import emivert
from emivert.run import api
from tests.cli.running import DISC, assert_same_run, write_spec


def test_every_public_name_exists():
    assert all(getattr(emivert, name).__name__ == name for name in emivert.__all__)


def test_a_path_a_dict_and_a_spec_are_the_same_run(tmp_path):
    path = write_spec(tmp_path / "disc.yaml")
    result = emivert.invert(emivert.load(path))
    assert isinstance(result, emivert.Result)
    assert_same_run(emivert.invert(DISC), result)
    np.testing.assert_array_equal(emivert.forward(path).data.observed, result.data.observed)
    result.save(tmp_path / "r.h5")
    assert_same_run(emivert.read(tmp_path / "r.h5"), result, 0)


def test_bad_input_raises():
    with pytest.raises(emivert.InputError, match="frequencies"):
        emivert.forward(DISC | {"frequencies": "3 cm"})


def test_the_time_of_a_result_covers_the_reading_of_its_inputs(monkeypatch):
    def slowly(*arguments, prepare=api.prepare):
        time.sleep(0.3)
        return prepare(*arguments)

    monkeypatch.setattr(api, "prepare", slowly)
    assert emivert.invert(DISC).seconds > 0.3
