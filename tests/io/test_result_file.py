import dataclasses
import resource
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest

from emivert.io.atomic import require_writable
from emivert.io.result_file import Result, read_outline, read_result, saved_state, write_result
from emivert.model.appraisal import Appraisal
from emivert.model.dispersion import Relaxation, Tabulated
from emivert.model.errors import InputError
from emivert.model.grid import Grid
from emivert.model.medium import Background, Bed, Borehole, Material, Medium
from emivert.model.result import InputFile, Iterates
from emivert.model.survey import Data, Dipole, PlaneWave, Survey

STATE = {
    "w/0/1": np.arange(6, dtype=np.complex64).reshape(2, 3).T,
    "count": np.array(3),
    "none": np.zeros((0, 2)),
    "flags": np.array([True, False]),
}


@pytest.fixture
def result():
    random = np.random.default_rng(0)
    grid = Grid.even({"x": (0, 1), "y": (0, 2), "z": (-1, 1)}, (2, 2, 4))
    sources = [PlaneWave((1.0, 0.0, 0.0), (0.0, 0.0, 1.0)), Dipole((0.0, 0.0, 3.0), (1.0, 0.0, 0.0))]
    survey = Survey.complete(sources, [random.normal(size=(n, 3)) for n in (2, 3)], [2e8, 1e8], 3)
    observed = random.normal(size=len(survey)) + 1j
    terms = Relaxation(2e-11), Tabulated("conductivity", (1e8, 2e8), (0.1, 0.3), 0.2), Relaxation(1e-11)
    dispersive = Material(3, 1, tuple(zip(terms, (30.0, 1.0, 5.0), strict=True)))
    each_datum = random.random(len(survey))
    return Result(
        command="invert",
        geometry="vector3d",
        spec="title: é\n",
        title="é",
        stop_reason="enough",
        seconds=1.5,
        inverse_crime=True,
        inputs=(InputFile("data.file", "/données/a.csv", "ab12"),),
        grid=grid,
        background=Background(dispersive, (Bed((-np.inf, 0.0), dispersive),), Borehole(0.1, Material(4, 2))),
        data=Data(
            survey, observed, each_datum, 5 * each_datum, each_datum < 0.5, each_datum, "antenna", observed
        ),
        data_units="V/m",
        field_units="A/m",
        region=random.random(grid.shape) < 0.5,
        gain=observed / 2,
        verdict="poor",
        diagnosis="why",
        appraisal=Appraisal(*random.random((2, *grid.shape)), {"conductivity": random.random(grid.shape)}),
        target=Medium(*random.random((2, *grid.shape))),
        fields=random.random((2, 2, 3, *grid.shape)) * 1j,
        method="csi",
        unknowns=("permittivity", "conductivity"),
        model=Medium(*random.random((2, *grid.shape)), {term: random.random(grid.shape) for term in terms}),
        model_iteration=1,
        predicted=observed * 0.9,
        iterates=Iterates(np.array([0, 2]), Medium(*random.random((2, 2, *grid.shape)))),
        history={"iteration": np.arange(3), "rre": np.array([1, 0.1, 0.2]), "rms": np.full(3, np.nan)},
    )


def plain(value):
    if not dataclasses.is_dataclass(value):
        return value
    return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}


def test_everything_comes_back(result, tmp_path):
    write_result(result, tmp_path / "a.h5", state=STATE.items())
    back = read_result(tmp_path / "a.h5")
    np.testing.assert_equal(plain(back), plain(result))
    assert list(back.model.amounts) == list(result.model.amounts)
    with saved_state(tmp_path / "a.h5") as state:
        assert list(state) == list(STATE)
        for name, values in STATE.items():
            np.testing.assert_array_equal(state[name], values, strict=True)


def test_the_outline_gives_the_metrics_of_the_model_and_not_of_the_last_row(result, tmp_path):
    result.save(tmp_path / "a.h5")
    outline = read_outline(tmp_path / "a.h5")
    assert (outline.iterations, outline.metrics["rre"]) == (2, 0.1)


@pytest.mark.filterwarnings("error")
def test_every_group_opens_in_xarray_with_units_and_named_dimensions(result, tmp_path):
    import xarray

    write_result(result, tmp_path / "a.h5", state=STATE.items())
    with xarray.open_datatree(tmp_path / "a.h5", engine="h5netcdf") as tree:
        assert tree["fields/total"].dims == ("frequency", "source", "component", "x", "y", "z")
        assert tree["iterates/conductivity"].dims == ("iteration", "x", "y", "z")
        np.testing.assert_array_equal(tree["data/observed"], result.data.observed)
        np.testing.assert_array_equal(tree["model/permittivity"].z, result.grid.centres[2])
        for group in tree.children.values():
            for variable in group.variables.values():
                assert "units" in variable.attrs
                assert not any("phony" in dimension for dimension in variable.dims)


def test_an_earlier_result_is_never_lost(result, tmp_path):
    for title in "abc":
        dataclasses.replace(result, title=title).save(tmp_path / "r.invert.h5")
    dataclasses.replace(result, title="d").save(tmp_path / "r.invert.h5", overwrite=True)
    titles = {path.name: read_outline(path).title for path in tmp_path.iterdir()}
    assert titles == {"r.invert.1.h5": "a", "r.invert.2.h5": "b", "r.invert.h5": "d"}


def test_a_file_that_a_reader_has_locked_can_be_read_and_replaced(result, tmp_path):
    result.save(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", locking=True):
        assert read_result(tmp_path / "a.h5").title == "é"
        dataclasses.replace(result, title="new").save(tmp_path / "a.h5", overwrite=True)
    assert read_result(tmp_path / "a.h5").title == "new"


@pytest.mark.parametrize("room", [100, 5000, 30000])
def test_a_write_that_runs_out_of_room_leaves_the_last_file_whole(result, tmp_path, room):
    result.save(tmp_path / "a.h5")
    before = (tmp_path / "a.h5").read_bytes()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            write_result(result, tmp_path / "a.h5", state=STATE.items())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_an_unwritable_place_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Not a directory"):
        require_writable(tmp_path / "file" / "a.h5")
    with pytest.raises(InputError, match="a folder"):
        require_writable(tmp_path)


def _cut(path):
    path.write_bytes(path.read_bytes()[:9000])


def _edit(change):
    def spoil(path):
        with h5py.File(path, "r+") as file:
            change(file)

    return spoil


def _reshape(file):
    del file["model/permittivity"]
    file["model/permittivity"] = np.ones(3)


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (_cut, "cut short"),
        (lambda path: path.write_bytes(b""), "empty"),
        (lambda path: path.write_text("frequency,re,im"), "not HDF5"),
        (lambda path: path.unlink(), "no such file"),
        (lambda path: h5py.File(path, "w").close(), "not an emivert result"),
        (_edit(lambda file: file.attrs.modify("format_version", 99)), "newer emivert"),
        (_edit(lambda file: file.pop("data")), "damaged"),
        (_edit(_reshape), "/model/permittivity has the wrong shape"),
    ],
)
def test_a_bad_file_is_refused_with_a_reason(result, tmp_path, spoil, reason):
    result.save(tmp_path / "a.h5")
    spoil(tmp_path / "a.h5")
    with pytest.raises(InputError, match=reason):
        read_result(tmp_path / "a.h5")


def test_damage_anywhere_is_noticed(result, tmp_path):
    path = tmp_path / "a.h5"
    write_result(result, path, state=STATE.items())
    whole = path.read_bytes()
    zeroed = (whole[:start] + bytes(512) + whole[start + 512 :] for start in range(0, len(whole), 512))
    places = [*np.random.default_rng(0).integers(len(whole), size=100), *range(len(whole) - 12, len(whole))]
    flipped = (whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :] for place in places)
    for damaged in {each[: len(whole)] for each in (*zeroed, *flipped)} - {whole}:
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=r"damaged|not HDF5"):
            read_outline(path)


def test_a_file_edited_on_purpose_opens_and_keeps_the_checksums_of_its_arrays(result, tmp_path):
    path = tmp_path / "a.h5"
    result.save(path)
    with h5py.File(path, "r+") as file:
        file["model/permittivity"][0, 0, 0] = 7
    edited = read_result(path).model.permittivity
    assert edited[0, 0, 0] == 7
    path.write_bytes(path.read_bytes().replace(edited.tobytes()[:16], bytes(16)))
    with pytest.raises(InputError, match="damaged"):
        read_result(path)


def test_results_saved_at_once_under_one_name_are_all_kept(result, tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda title: dataclasses.replace(result, title=title).save(tmp_path / "r.h5"), "abcd"))
    assert sorted(read_outline(path).title for path in tmp_path.iterdir()) == list("abcd")
