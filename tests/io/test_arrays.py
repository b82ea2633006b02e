from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

from emivert.io import array_files
from emivert.io.arrays import read_arrays
from emivert.io.file_sets import members
from emivert.model import points
from emivert.model.errors import InputError
from emivert.model.survey import LineSource, Survey
from tests.io.samples import SAVERS, save_hdf5, save_matlab_73

SHAPE = (2, 3, 5, 1)
SURVEY = Survey.complete(
    [LineSource(tuple(p)) for p in points.circle(1, 3)], [points.circle(2, 5)] * 3, [1e9, 2e9]
)
FIELDS = np.random.default_rng(0).standard_normal((*SHAPE[:3], 2)) @ [1, 1j]
AXES = ["frequency", "source", "receiver"]


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name, variable=None, axes=AXES):
    return read_arrays(members([Path(name)]), variable, axes, SURVEY, SHAPE).observed.reshape(SHAPE[:3])


@pytest.mark.parametrize("name", SAVERS)
def test_every_kind_of_file_gives_the_same_data(name):
    stacked = np.stack([0 * FIELDS, FIELDS], axis=-1).transpose(2, 1, 3, 0)
    SAVERS[name](name, {"f": np.ones((1, 2)), "S": stacked})
    np.testing.assert_array_equal(read(name, "S", ["receiver", "source", 1, "frequency"]), FIELDS)
    with pytest.raises(InputError, match=r"data.variable is missing.* holds .*S \(5, 3, 2, 2\)"):
        read(name)


def test_fields_of_structures_and_datasets_in_groups():
    scipy.io.savemat("a.mat", {"scan": {"note": "text", "tank": {"S": FIELDS}}})
    save_matlab_73("a73.mat", {"scan/tank/S": FIELDS})
    save_hdf5("a.h5", {"scan/tank/S": FIELDS})
    for name in "a.mat", "a73.mat", "a.h5":
        for variable in "scan.tank.S", "/scan/tank/S", None:
            np.testing.assert_array_equal(read(name, variable), FIELDS)


def test_several_files_each_hold_a_part():
    for source in range(3):
        np.save(f"shot{source + 1}.npy", FIELDS[:, source])
    for name in "shot*.npy", "shot{source}.npy":
        np.testing.assert_array_equal(read(name, axes=["frequency", "receiver"]), FIELDS)
    Path("shot2.npy").unlink()
    with pytest.raises(InputError, match="2 such files for the spec's 3 sources; none is for source 1"):
        read("shot{source}.npy", axes=["frequency", "receiver"])


@pytest.mark.parametrize(
    ("variable", "axes", "cause"),
    [
        ("Sx", AXES, "no array called Sx"),
        ("S", None, "data.axes is missing"),
        ("S", ["source", "receiver"], "names 2 axes, but S has 3"),
        ("S", ["frequency", "receiver", "source"], "the receiver axis of S, by data.axes, is 3 long"),
        ("S", [2, "source", "receiver"], "takes index 2, but that axis of S runs from 0 to 1"),
        ("S", [0, "source", "receiver"], "has no frequency, but the spec has 2 frequencies"),
        ("S", ["frequency", "source", "source"], "has source twice"),
        ("power", AXES, "power is real"),
    ],
)
def test_a_wrong_key_is_answered_with_what_the_file_holds(variable, axes, cause):
    np.savez("a.npz", S=FIELDS, power=abs(FIELDS))
    with pytest.raises(InputError, match=rf"a.npz: .*{cause}.* holds S \(2, 3, 5\), power \(2, 3, 5\)"):
        read("a.npz", variable, axes)


def test_nan_counts_as_not_measured(caplog):
    np.save("a.npy", np.where(FIELDS[1, 2, 4] == FIELDS, np.nan, FIELDS))
    assert read("a.npy")[1, 2, 4] == 0
    assert "frequency 1, source 2, receiver 4" in caplog.text


def test_objects_links_and_large_arrays_are_not_read(monkeypatch):
    np.save("objects.npy", FIELDS.astype(object))
    save_hdf5("a.h5", {"S": FIELDS})
    with h5py.File("link.h5", "w") as file:
        file["S"] = h5py.ExternalLink("a.h5", "S")
    for name in "objects.npy", "link.h5":
        with pytest.raises(InputError, match="holds no array of numbers"):
            read(name, "S")
    monkeypatch.setattr(array_files, "MAX_VALUES", 29)
    with pytest.raises(InputError, match="limit of 29"):
        read("a.h5")
