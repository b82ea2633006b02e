"""Every reader refuses what is too large, by name and before reading it, and docs/spec.md says how large."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from emivert.io import array_files, file_sets, material_table, text
from emivert.io.gprmax import output
from emivert.io.logs import curves, las_header
from emivert.io.soundings import emtf_xml, zfile
from emivert.io.soundings.edi import blocks
from emivert.io.touchstone import network
from emivert.model.errors import InputError
from emivert.model.stations import MAX_STATIONS
from tests.gprmax import GROUND, edited
from tests.io.samples import FIELDS, SAMPLES
from tests.spec.specs import PLANE, refusal

SIZES = {
    ("a.s2p",): network.MAX_BYTES,
    ("a.mat", "a73.mat", "a.npy", "a.npz", "a.h5", "gprmax.h5"): array_files.MAX_BYTES,
    ("log.las", "log.csv"): curves.MAX_BYTES,
    ("site.edi",): blocks.MAX_BYTES,
    ("site.xml",): emtf_xml.MAX_BYTES,
    ("site.zmm",): zfile.MAX_BYTES,
    ("site.csv",): text.MAX_BYTES,
    ("material.csv",): material_table.MAX_BYTES,
}


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refused(name):
    with pytest.raises(InputError, match=name) as caught:
        SAMPLES[name].read(Path(name))
    return str(caught.value)


def test_the_page_states_each_limit():
    page = (Path(__file__).parents[2] / "docs/spec.md").read_text("utf-8").partition("## Limits")[2]
    stated = {cell.strip() for cell in page.replace(";", "|").split("|")}
    counts = (
        *(network.MAX_PORTS, network.MAX_DATA, array_files.MAX_VALUES, output.MAX_SAMPLES, output.MAX_TRACES),
        *(curves.MAX_READINGS, las_header.MAX_HEADER_LINES, blocks.MAX_BLOCKS, zfile.MAX_CHANNELS),
        *(MAX_STATIONS, material_table.MAX_ROWS, file_sets.MAX_FILES),
    )
    assert {f"{count:,}" for count in counts} <= stated
    assert {f"{size // 10**6:,} MB" for size in (*SIZES.values(), array_files.MAX_UNPACKED_BYTES)} <= stated


@pytest.mark.skipif(os.name == "nt", reason="the files would not be sparse")
@pytest.mark.parametrize(("name", "size"), [(name, size) for names, size in SIZES.items() for name in names])
def test_a_large_file_is_refused(name, size):
    SAMPLES[name].write(Path(name))
    with Path(name).open("ab") as file:
        file.write(b"\n" * 400_000)
        file.truncate(size + 1)
    assert f"larger than the limit of {size // 10**6:,} MB" in refused(name)


@pytest.mark.parametrize(
    ("name", "limit", "most", "words"),
    [
        ("a.s2p", "touchstone.network.MAX_PORTS", 1, "from 1 to 1 are read"),
        ("a.s2p", "touchstone.network.MAX_DATA", 11, "limit of 11"),
        ("version2.s3p", "touchstone.network.MAX_DATA", 26, "limit of 26"),
        ("a.npz", "array_files.MAX_VALUES", 17, "limit of 17"),
        ("log.las", "logs.las.MAX_READINGS", 3, "limit of 3 depths"),
        ("log.las", "logs.las.MAX_HEADER_LINES", 11, "limit of 11 lines"),
        ("log.csv", "logs.table.MAX_READINGS", 3, "limit of 3 rows"),
        ("site.edi", "soundings.edi.blocks.MAX_BLOCKS", 9, "limit of 9 blocks"),
        ("site.zmm", "soundings.zfile.MAX_CHANNELS", 4, "at most 4 channels"),
        ("site.xml", "soundings.reading.MAX_STATIONS", 0, "more stations than the limit of 0"),
        ("site.csv", "soundings.table.MAX_STATIONS", 0, "more stations than the limit of 0"),
        ("material.csv", "material_table.MAX_ROWS", 3, "limit of 3 rows"),
    ],
)
def test_too_many_of_anything_are_refused(monkeypatch, name, limit, most, words):
    SAMPLES[name].write(Path(name))
    monkeypatch.setattr(f"emivert.io.{limit}", most)
    monkeypatch.setattr("skrf.io.touchstone.Touchstone", None)
    assert words in refused(name)


@pytest.mark.parametrize("is_compressed", [True, False])
def test_a_large_matlab_structure_is_not_unpacked(monkeypatch, is_compressed):
    held = {"first": 1, "scan": {"S": FIELDS, "padding": np.zeros(200_000)}}
    scipy.io.savemat("a.mat", held, do_compression=is_compressed)
    monkeypatch.setattr(array_files, "MAX_UNPACKED_BYTES", 10**6)
    monkeypatch.setattr(scipy.io, "loadmat", None)
    assert "scan unpacks to more than the limit of 1 MB" in refused("a.mat")


def test_a_survey_too_large_for_an_array_is_not_made():
    np.save("a.npy", FIELDS)
    ring = {"kind": "line_source", "at": {"circle": {"radius": 9, "count": 10_000}}}
    spec = {"geometry": PLANE["geometry"], "frequencies": 1e9, "illumination": ring}
    assert "limit of 50,000,000" in refusal(spec | {"data": {"file": "a.npy"}})


def test_too_many_traces_are_refused_in_one_file_or_in_all(monkeypatch):
    with edited(GROUND, "gprmax.h5") as file:
        del file["rxs/rx1/Ez"]
        file.create_dataset("rxs/rx1/Ez", (2, output.MAX_TRACES + 1), "f4", chunks=True)
    assert "more traces than the limit of 100,000" in refused("gprmax.h5")
    shutil.copyfile(GROUND, "gprmax.h5")
    monkeypatch.setattr("emivert.io.gprmax.MAX_TRACES", 1)
    spec = {"geometry": PLANE["geometry"], "data": {"file": [str(GROUND), "gprmax.h5"]}}
    assert "gprmax.h5: the files hold more traces than the limit of 1" in refusal(spec)


def test_a_pattern_that_finds_too_many_files_does_not_pass_some_of_them_on(monkeypatch):
    for name in "1.npy", "2.npy", "3.npy", "1 old.npy", "2 old.npy", "3 old.npy":
        Path(name).touch()
    monkeypatch.setattr(file_sets, "MAX_FILES", 4)
    with pytest.raises(InputError, match="more files than the limit of 4"):
        file_sets.members([Path("{source}.npy")])
