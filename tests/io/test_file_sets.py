import os
from pathlib import Path

import pytest

from emivert.io import file_sets
from emivert.io.file_sets import Member, members
from emivert.model.errors import InputError


@pytest.fixture
def folder(tmp_path):
    """Its name would be a glob, if it were not taken as it is."""
    (folder := tmp_path / "run [2]").mkdir()
    return folder


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).touch()


def test_a_glob_is_in_natural_order_without_folders_or_hidden_files(folder):
    touch(folder, "shot10.h5", "Shot2.h5", "shot1.h5", "._shot1.h5", "old.h5/x")
    assert [member.path.name for member in members([folder / "*.h5"])] == [
        "shot1.h5",
        "Shot2.h5",
        "shot10.h5",
    ]


def test_a_list_keeps_its_order_and_a_plain_name_need_not_exist(folder):
    touch(folder, "a[1].csv", "b1.csv")
    names = [folder / "z.csv", folder / "b?.csv", folder / "a[1].csv"]
    assert members(names) == [Member(folder / name) for name in ("z.csv", "b1.csv", "a[1].csv")]


@pytest.mark.parametrize(
    ("pattern", "names", "numbers"),
    [
        ("t{source}_r{receiver}.s2p", ["t1_r2.s2p", "t10_r03.s2p", "t1_r2b.s2p"], [(0, 1), (9, 2)]),
        ("t{source}_r{receiver}.s2p", ["t0_r1.s2p", "t1_r2.s2p"], [(0, 1), (1, 2)]),
        ("S{receiver}{source}.s2p", ["S21.s2p", "S0312.s2p"], [(0, 1), (11, 2)]),
        ("S{source:02d}{receiver}.s2p", ["S012.s2p", "S0112.s2p"], [(0, 1), (0, 11)]),
        (
            "tx{source}/*_{source}.npy",
            ["tx12/a_12.npy", "tx2/b_2.npy", "tx2/b_3.npy"],
            [(1, None), (11, None)],
        ),
        ("*{source}.npy", ["shot12.npy"], [(11, None)]),
    ],
)
def test_a_pattern_numbers_its_files_from_zero(folder, pattern, names, numbers):
    touch(folder, *names)
    assert [member[1:] for member in members([folder / pattern])] == numbers


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["*.s2p", "S12.s2p"], "S12.s2p: this file is named twice"),
        (["*.edi"], "no file matches this; .* holds .*, S12.s2p and 1 more"),
        (["S{tx}.s2p"], "but not {tx}"),
        (["S{source}{receiver}.s2p"], "112 can be split"),
        (["a{source}.csv"], "its numbers are also those of"),
    ],
)
def test_refusals_give_the_cause(folder, names, cause):
    touch(folder, "S12.s2p", "S112.s2p", "a1.csv", "a01.csv")
    with pytest.raises(InputError, match=cause):
        members([folder / name for name in names])


def test_too_many_files_are_refused(folder, monkeypatch):
    monkeypatch.setattr(file_sets, "MAX_FILES", 2)
    monkeypatch.chdir(folder)
    touch(folder, "1", "2", "3")
    with pytest.raises(InputError, match="limit of 2"):
        members([Path("*")])


def test_a_suffix_is_found_in_any_case(folder):
    touch(folder, "s1.edi", "s2.EDI", "s3.edit")
    for pattern in "*.edi", "s{source}.Edi":
        assert [member.path.name for member in members([folder / pattern])] == ["s1.edi", "s2.EDI"]


@pytest.mark.skipif(os.name == "nt", reason="there a backslash separates folders")
def test_a_path_from_windows_is_refused_with_the_remedy(folder):
    touch(folder, "line/s1.edi")
    with pytest.raises(InputError, match="write / between folders"):
        members([folder / "line\\*.edi"])
