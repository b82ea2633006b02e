import pickle
from pathlib import Path

import numpy as np
import pytest

from emivert.io.file_sets import members
from emivert.io.touchstone.network import Network, read_network
from emivert.io.touchstone.ports import read_ports
from emivert.io.touchstone.writing import write_network
from emivert.model import points
from emivert.model.errors import InputError
from emivert.model.survey import LineSource

FREQUENCIES = np.array([1e9, 1.5e9, 2e9])
TWO_PORT = "1 .11 0 .21 0 .12 0 .22 0\n"
VERSION_2 = (
    "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] {ports}\n{keywords}\n[Network Data]\n{numbers}[End]\n"
)


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def matrices(ports, seed=0):
    return np.random.default_rng(seed).standard_normal((len(FREQUENCIES), ports, ports, 2)) @ [0.1, 0.1j]


def written(name, values, frequencies=FREQUENCIES):
    write_network(Path(name), Network(frequencies, values), "a test")
    return Path(name)


def typed(name, text, encoding="utf-8"):
    Path(name).write_text(text, encoding)
    return Path(name)


def ports_of(name, count):
    """As (frequency, receiver, source), with a diagonal of zeros."""
    ring = points.circle(1, count)
    data = read_ports(members([Path(name)]), [LineSource(tuple(point)) for point in ring], 2)
    receiver = np.linalg.norm(data.survey.position[:, None] - ring, axis=2).argmin(axis=1)
    table = np.zeros((len(data.survey.frequencies), count, count), complex)
    table[data.survey.frequency_index, receiver, data.survey.source] = data.observed
    return table


def switch_files(values, pairs, first=1):
    for source, receiver in pairs:
        pair = [source, receiver]
        written(f"t{source + first}_r{receiver + first}.s2p", values[:, pair][:, :, pair])
    return "t{source}_r{receiver}.s2p"


@pytest.mark.parametrize("ports", [2, 3, 9])
def test_what_is_written_reads_back_exactly_here_and_in_scikit_rf(ports):
    from skrf.io.touchstone import Touchstone

    path = written(f"a.s{ports}p", matrices(ports))
    np.testing.assert_array_equal(read_network(path, 0).matrices, matrices(ports))
    np.testing.assert_array_equal(Touchstone(path).s, matrices(ports))
    np.testing.assert_array_equal(ports_of(path, ports), matrices(ports) * (1 - np.eye(ports)))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.S2P", "! Gamma = 3, at 25 °C\r\n  #ri  R 50 s\tGHZ ! in any order\r\n" + TWO_PORT),
        ("a.s2p", "#\n" + TWO_PORT),
        ("a.txt", "# MHz S RI R 50,0\n1000 0,11 0 0,21 0 0,12 0 0,22 0\n"),
        ("a.s2p", "# GHz S RI R 50\n0 0 0 1 0 1 0 0 0\n" + TWO_PORT * 2 + "0.5 1 0.5 30 0.2\n"),
        ("a.ts", VERSION_2.format(ports=2, keywords="[Two-Port Data Order] 21_12", numbers=TWO_PORT)),
        (
            "a.ts",
            VERSION_2.format(
                ports=2,
                keywords="[two-port data order] 12_21\n[Reference] 50\n75\n"
                "[Begin Information]\nx\n[End Information]",
                numbers="1 .11 0 .12 0\n.21 0 .22 0\n[Noise Data]\n1 1 .5 30 .2\n",
            ),
        ),
    ],
)
def test_every_spelling_gives_the_same_matrix(name, text):
    found = read_network(typed(name, text, "cp1252"), 2)
    assert found.frequencies.tolist() == [1e9]
    np.testing.assert_allclose(found.matrices[0], [[0.11, 0.12], [0.21, 0.22]])


@pytest.mark.parametrize("shape", ["Upper", "Lower"])
def test_half_a_matrix_is_mirrored(shape):
    keywords = f"[Two-Port Data Order] 21_12\n[Matrix Format] {shape}"
    path = typed("a.ts", VERSION_2.format(ports=2, keywords=keywords, numbers="1 .1 0 .2 0 .3 0\n"))
    np.testing.assert_allclose(read_network(path, 2).matrices[0], [[0.1, 0.2], [0.2, 0.3]])


def test_decibels_and_their_stand_ins_for_zero():
    path = typed("a.s2p", "# Hz S DB R 50\n5 -inf 0 -20 90 -200 45 -6 0\n")
    np.testing.assert_allclose(read_network(path, 2).matrices[0], [[0, 0], [0.1j, 0.501187]], 1e-6)


def test_admittances_become_scattering_parameters():
    """A series resistor of 100 Ω in a line of 50 Ω passes half of the wave."""
    path = typed("a.y2p", "# Hz Y RI R 50\n5 .5 0 -.5 0 -.5 0 .5 0\n")
    np.testing.assert_allclose(read_network(path, 2).matrices[0], 0.5, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.s2p", TWO_PORT, "no option line"),
        ("a.s2p", "# GHz S XY R 50\n" + TWO_PORT, "option line `# GHz S XY R 50` is not understood"),
        ("a.s2p", "# GHz S RI R 50\n", "holds no data"),
        ("a.s2p", "# GHz S RI R 50\n1 .1 0", "cut short: the frequency at line 2 has 2 numbers"),
        ("a.s2p", "# GHz S RI R 50\n\n1 .1 0 x 0 0 0 0 0", "line 3 holds 'x'"),
        ("a.s2p", "# GHz S RI R 50\n2" + TWO_PORT + TWO_PORT, "line 3 should begin with the next frequency"),
        ("a.s2p", "# GHz S RI R 50\n1 0 0 nan 0 0 0 0 0", "S2,1 at 1 GHz is not a finite number"),
        ("a.s3p", "# GHz S RI R 50\n" + TWO_PORT * 3, "3 ports need 18"),
        ("a.s99999p", "# GHz S RI R 50\n", "claims 99999 ports"),
        ("a.ts", VERSION_2.format(ports=2, keywords="", numbers=TWO_PORT), "Two-Port Data Order"),
        ("a.ts", VERSION_2.format(ports=1, keywords="", numbers="1 0 0\n")[:-6], r"no \[End\]"),
        (
            "a.ts",
            VERSION_2.format(ports=1, keywords="[Number of Frequencies] 2", numbers="1 0 0\n"),
            "holds 1",
        ),
        (
            "a.ts",
            VERSION_2.format(ports=2, keywords="[Mixed-Mode Order] D1,2 C1,2", numbers=""),
            "mixed-mode",
        ),
    ],
)
def test_faults_are_refused_with_the_file_and_the_cause(name, text, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        read_network(typed(name, text), 2)


def test_a_pickle_is_not_loaded(monkeypatch):
    Path("a.s2p").write_bytes(pickle.dumps({"s": [1, 2]}, protocol=0))
    monkeypatch.setattr(pickle, "load", None)
    with pytest.raises(InputError, match="no option line"):
        read_network(Path("a.s2p"), 2)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("is_wanted", [lambda s, r: s != r, lambda s, r: s < r])
def test_a_switch_gives_the_same_matrix_as_one_file(first, is_wanted):
    pairs = [(s, r) for s in range(5) for r in range(5) if is_wanted(s, r)]
    found = ports_of(switch_files(matrices(5), pairs, first), 5)
    np.testing.assert_array_equal(found, matrices(5) * (1 - np.eye(5)))


def test_a_switch_may_leave_out_pairs_by_a_rule():
    pairs = [(s, r) for s in range(6) for r in range(6) if (r - s) % 6 in (2, 3, 4)]
    assert np.count_nonzero(ports_of(switch_files(matrices(6), pairs), 6)[0]) == len(pairs)


@pytest.mark.parametrize("is_wanted", [lambda s, r: s != r, lambda s, r: s < r])
def test_every_lost_pair_is_noticed(is_wanted):
    pairs = [(s, r) for s in range(5) for r in range(5) if is_wanted(s, r)]
    pattern = switch_files(matrices(5), pairs)
    for source, receiver in pairs:
        path = Path(f"t{source + 1}_r{receiver + 1}.s2p").rename("away")
        with pytest.raises(InputError, match=f"missing.* {source + 1} to .*{receiver + 1}"):
            ports_of(pattern, 5)
        path.rename(f"t{source + 1}_r{receiver + 1}.s2p")


def test_files_that_disagree_are_named():
    pattern = switch_files(matrices(3), [(0, 1), (0, 2), (1, 2)])
    with pytest.raises(InputError, match="the files name 3 antennas, but the spec's illumination has 4"):
        ports_of(pattern, 4)
    with pytest.raises(InputError, match=r"t1_r3\.s2p: its name gives an antenna beyond the 2"):
        ports_of(pattern, 2)
    with pytest.raises(InputError, match=r"2 ports, but .* 3 antennas; for a switch's files write a pattern"):
        ports_of("t*.s2p", 3)
    written("t2_r3.s2p", matrices(2), FREQUENCIES * 1.01)
    with pytest.raises(InputError, match=r"t2_r3\.s2p: its frequencies differ from those of t1_r2\.s2p"):
        ports_of(pattern, 3)


def test_several_files_are_bands_or_repeats(caplog):
    written("band1.s3p", matrices(3), FREQUENCIES * 2)
    written("band2.s3p", matrices(3))
    assert len(ports_of("band*.s3p", 3)) == 5
    written("repeat1.s3p", matrices(3))
    written("repeat2.s3p", 3 * matrices(3))
    np.testing.assert_allclose(ports_of("repeat*.s3p", 3), 2 * matrices(3) * (1 - np.eye(3)))
    assert "averaged as repeats" in caplog.text
