import math
import re
from dataclasses import replace

import pytest

import emivert
from emivert.io.data_csv import write_data_csv
from emivert.run.advice import resolution
from emivert.spec import load
from tests.spec.specs import EARTH, PLANE, SPACE, WELL, ready, written


def test_sound_specs_draw_no_warning(configs, caplog):
    shipped = [path for path in configs.rglob("*.yaml") if not load(path).data]
    for source in PLANE, SPACE, WELL, EARTH, *shipped:
        ready(source)
    # Lam's nine cells across really are too few, which his inverse crime hides.
    assert [text for text in caplog.messages if not re.search(r"cube_\w+\.yaml.*too coarse", text)] == []


def test_resolution_is_that_of_the_most_demanding_material():
    found = resolution(ready(PLANE, "frequencies=299792458", "target.shapes.0.permittivity=4"))
    assert (found.scale, found.place, found.cells) == ("wavelength", "target", pytest.approx(6))
    found = resolution(ready(WELL, "geometry.subcells=2"))
    skin_depth = 1 / math.sqrt(math.pi * 2e5 * 4e-7 * math.pi)
    assert (found.scale, found.cells) == ("skin depth", pytest.approx(skin_depth / 0.05, rel=1e-4))


@pytest.mark.parametrize(
    ("base", "override", "scale"),
    [(PLANE, "frequencies=1 GHz", "wavelength"), (WELL, "target.shapes.0.conductivity=500", "skin depth")],
)
def test_a_coarse_grid_is_told_what_would_do(caplog, base, override, scale):
    ready(base, override)
    cells, subcells = re.search(
        rf"cells per {scale} .* cells: (\[.*\]), or subcells: (\d+)", caplog.text
    ).groups()
    caplog.clear()
    ready(base, override, f"geometry.cells={cells}")
    ready(base, override, f"geometry.subcells={subcells}")
    assert caplog.messages == []


@pytest.mark.parametrize(
    ("base", "override", "doubt"),
    [
        (PLANE, "geometry={kind: tm2d, x: [3, 50], y: [3, 50], cells: 12}", "not meant to be 47 m × 47 m"),
        (PLANE, "frequencies=300", "a bare frequency is in Hz"),
        (PLANE, "frequencies=300 mHz", "millihertz"),
        (EARTH, "solver.unknowns=[permittivity, conductivity]", "cannot show permittivity"),
        (PLANE, "target.shapes.0.center=[10, 0]", "target.shapes.0: lies outside the grid"),
        (PLANE, "target.shapes.0.radius=30", "write centimetres as in"),
        (PLANE, "target.shapes={shape: checkerboard, size: 5, permittivity: 2}", "one square covers"),
        (PLANE, "target.shapes={shape: gaussian, center: [0, 0], width: 12, permittivity: 2}", "flat on it"),
        (PLANE, "target.shapes={shape: gaussian, center: [0, 0], width: 1 cm, permittivity: 2}", "its tail"),
        (PLANE, "target=null", "every scattered field is zero"),
        (
            PLANE,
            "illumination={kind: line_source, at: [[2, 0], [0.1, 0.2]]}",
            "source 1, at [0.1, 0.2], is inside",
        ),
        (PLANE, "receivers.circle.radius=0.4", "a receiver, at [0.4, 0], is inside"),
        (PLANE, "noise.relative=5", "5 means 500 %"),
        (WELL, "geometry.rho=[20, 21]", "the region begins 20 m out"),
        (WELL, "geometry.cells=[4, 2]", "cells of 30 cm are coarse for a region 20 cm from the tool"),
        (WELL, "illumination.radius=5", "a coil's radius is 5 m"),
        (EARTH, "target.shapes.0.depth=[900, 2000]", "last cell goes on for ever"),
        (EARTH, "geometry.cells=null", "without regard to the target"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else value["geometry"]["kind"],
)
def test_a_likely_mistake_draws_a_warning(caplog, base, override, doubt):
    ready(base, override)
    assert doubt in caplog.text


def test_a_soundings_phase_tells_its_convention(tmp_path, caplog):
    spec = {
        "geometry": {"kind": "layered1d"},
        "data": {"file": written(tmp_path / "z.csv", "frequency,re,im\n1,0.01,0.01\n")},
    }
    ready(spec, "data.time_convention=exp(+iwt)")
    assert caplog.messages == []
    ready(spec)
    assert "set data.time_convention: exp(+iwt)" in caplog.text


@pytest.mark.parametrize("is_conjugated", [False, True])
def test_a_table_under_the_wrong_convention_is_found_out(tmp_path, caplog, is_conjugated):
    data = emivert.forward(PLANE | {"noise": {"relative": 0.02}}, threads=1).data
    data = replace(data, observed=data.observed.conj()) if is_conjugated else data
    write_data_csv(tmp_path / "d.csv", data, ("x", "y"))
    # One step fits poorly under either convention, so the poor fit alone proves nothing.
    solver = {"method": "csi", "iterations": 1}
    emivert.invert(PLANE | {"data": {"file": tmp_path / "d.csv"}, "solver": solver}, threads=1)
    assert ("set data.time_convention: exp(+iwt)" in caplog.text) == is_conjugated
