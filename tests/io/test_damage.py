"""A file that is cut short or shuffled is refused by name, or read rightly, or read with a warning."""

import logging
import random

import pytest
import scipy.io

from emivert.io.touchstone.network import read_network
from emivert.model.errors import InputError
from tests.io.samples import FIELDS, SAMPLES, TABLES

BINARY = (".mat", ".npy", ".npz", ".h5")
WITHOUT_AN_END = ("a.s2p", "a.s5p", *TABLES)
"""Nothing in these tells that their last lines are lost."""


def cuts(content, draw):
    """Anywhere, and at each of the last bytes, where a number may lose its last digits."""
    ends = [*draw.sample(range(len(content)), 25), *range(len(content) - 12, len(content))]
    return [content[:end] for end in ends]


def shuffles(name, content, draw):
    """Of all the lines or blocks, and of all but the first few, so that the format is still recognised.

    Two rows of a matrix that change places make another sound file, so the pieces are many.
    """
    if name == "a.npy":  # It is one row of numbers, with no checksum.
        return []
    size = max(64, len(content) // 50)
    blocks = [content[start : start + size] for start in range(0, len(content), size)]
    pieces = blocks if name.endswith(BINARY) else content.splitlines(keepends=True)
    kept = [0, 2] * 12
    return [b"".join(pieces[:n] + draw.sample(pieces[n:], len(pieces) - n)) for n in kept]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_cut_or_shuffled_file_is_never_misread_in_silence(name, tmp_path, caplog):
    sample, path, draw = SAMPLES[name], tmp_path / name, random.Random(0)
    sample.write(path)
    content, truth = path.read_bytes(), sample.read(path)
    assert truth
    caplog.set_level(logging.WARNING)
    assert not caplog.text
    for damaged in cuts(content, draw) + shuffles(name, content, draw):
        path.write_bytes(damaged)
        caplog.clear()
        try:
            found = sample.read(path)
        except InputError as error:
            found, told = set(), str(error)
        else:
            told = caplog.text
        may_be_shorter = name in WITHOUT_AN_END and content.startswith(damaged) and not told
        assert name in told or (found <= truth if may_be_shorter else found == truth), damaged[:2000]


def test_a_matlab_file_whose_end_was_never_written_is_refused(tmp_path):
    """A copy that stops early may leave zeros, which SciPy's parser does not survive."""
    scipy.io.savemat(path := tmp_path / "a.mat", {"S": FIELDS})
    content = path.read_bytes()
    for end in range(128, len(content) - FIELDS.imag.nbytes, 8):
        path.write_bytes(content[:end].ljust(len(content), b"\0"))
        with pytest.raises(InputError, match=r"a\.mat: the file is damaged"):
            SAMPLES["a.mat"].read(path)


@pytest.mark.parametrize("name", ["log.las", *TABLES])
def test_a_row_above_its_header_is_not_lost_in_silence(name, tmp_path, caplog):
    SAMPLES[name].write(path := tmp_path / name)
    lines = path.read_text().splitlines(keepends=True)
    lines.insert(-4, lines.pop(-2))
    path.write_text("".join(lines))
    SAMPLES[name].read(path)
    assert caplog.text.count(f"{name}, line {len(lines) - 4}: ") == 1


def test_a_cut_in_the_one_port_file_of_a_switch_is_told(tmp_path, caplog):
    (path := tmp_path / "t1_r2.s1p").write_text("# GHz S RI R 50\n1 0.25 0.1")
    read_network(path, 1)
    assert "0.1, may have been cut short" in caplog.text
