"""Many files as one line of stations."""

import numpy as np
import pytest

from emivert.model.errors import InputError
from emivert.run.experiment import prepare
from emivert.spec import load
from tests.soundings import OHMS, DippingLine, edi_text, layered, read_files

FREQUENCY = np.array([1.0, 10, 100])
TENSOR = layered(FREQUENCY, [100])


@pytest.fixture
def stations_at(tmp_path):
    def read(places, tensors=None, **options):
        paths = [tmp_path / f"{name}.edi" for name in places]
        for path, (name, place) in zip(paths, places.items(), strict=True):
            tensor = (tensors or {}).get(name, TENSOR)
            path.write_text(edi_text(FREQUENCY, tensor, np.ones(3), name, place and (*place, 0)), "utf-8")
        return read_files(*paths, kind="section", **options)

    return read


def distances(data):
    return {station.name: station.distance for station in data.survey.stations}


def test_stations_differ_in_format_and_frequencies_and_come_in_order_of_distance(tmp_path, caplog):
    line = DippingLine(4, noise=0, spikes=False)
    paths = line.write(tmp_path, ("edi", "xml", "zmm"))
    line.frequency = line.frequency[3:9] * 1.1
    (tmp_path / "again").mkdir()
    paths[2] = line.write(tmp_path / "again", ("zmm",))[2]
    data = read_files(*(paths[n] for n in (2, 0, 3, 1)), kind="section")
    assert distances(data) == pytest.approx({"L01": 0, "L02": 1000, "L03": 2000, "L04": 3000}, abs=0.1)
    assert np.bincount(data.survey.source).tolist() == [26, 26, 6, 26]
    assert len(data.survey.frequencies) == 32
    third = data.select(data.survey.source == 2)
    expected = OHMS * layered(line.frequency, *line.layers(2))[:, 0, 1].conj()
    np.testing.assert_allclose(third.observed, expected, rtol=1e-6)
    np.testing.assert_allclose(third.survey.position, [[2000, 0]] * 6, atol=0.1)
    assert not caplog.records


@pytest.mark.parametrize(
    ("places", "metres"),
    # The lengths of a hundredth of a degree on WGS 84.
    [([(60, 179.995), (60, -179.995)], 558.0), ([(44.995, 7), (45.005, 7)], 1111.3)],
    ids=["across the 180th meridian", "northwards"],
)
def test_distance_is_measured_on_the_ellipsoid(stations_at, places, metres):
    assert distances(stations_at(dict(zip("ab", places, strict=True)))) == pytest.approx(
        {"a": 0, "b": metres}, abs=0.1
    )


ROW = {name: (5, 20 + n / 100) for n, name in enumerate("abcdefgh")}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"c": None}, "no coordinates for c; each is placed by its file's neighbours"),
        (dict.fromkeys(ROW), "no coordinates for a, b, c"),
        ({"d": (5.02, 20.03)}, "far from the line that best fits the stations, though drawn on it: d ("),
        ({"h": (5, 29.07)}, "far from every other station, and perhaps from the line: h ("),
        ({"b": ROW["a"]}, "side by side: a and b"),
    ],
)
def test_a_station_whose_place_is_in_doubt_is_named(stations_at, caplog, changes, words):
    found = distances(stations_at(ROW | changes))
    assert list(found) == list(ROW)
    assert np.diff(list(found.values())).min() > 0
    assert words in caplog.text


def test_one_station_of_a_line_can_be_flipped(stations_at, caplog):
    tensors = {"c": TENSOR * [[1], [-1]]}
    stations_at(ROW, tensors)
    assert caplog.messages[0].endswith("set data.flip: [c.ey]")
    np.testing.assert_allclose(stations_at(ROW, tensors, flip=["c.ey"]).observed, stations_at(ROW).observed)
    with pytest.raises(InputError, match="names the station 'z', but the stations are a, b"):
        stations_at(ROW, flip=["z.ey"])


def test_every_file_that_cannot_be_read_is_named_at_once(tmp_path):
    paths = DippingLine(5).write(tmp_path, ("edi", "xml"))
    paths[0].write_text("nothing of use")
    for path in paths[3:]:
        path.write_text(path.read_text("utf-8")[:900], "utf-8")
    with pytest.raises(InputError, match="3 of the 5 files cannot be read") as refusal:
        prepare(load({"geometry": {"kind": "section"}, "data": {"file": f"{tmp_path}/site*"}}), "invert")
    assert [path.name in str(refusal.value) for path in paths] == [True, False, False, True, True]


def test_one_sounding_takes_one_station_and_says_what_takes_more(tmp_path):
    with pytest.raises(InputError, match=r"2 stations.*geometry\.kind: section"):
        read_files(*DippingLine(2).write(tmp_path))
