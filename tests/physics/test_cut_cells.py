"""Targets whose edges cut the cells, against exact series."""

import numpy as np
import pytest

import emivert
from benchmarks.series import disc, sphere
from emivert.model.cuts import edges_of_image
from emivert.model.grid import Grid
from emivert.model.medium import Background, Material
from emivert.model.shapes import Ball, Box, Gaussian
from emivert.model.target import Stroke, Target
from emivert.run.experiment import prepare

GRID = Grid.even({"x": (-0.5, 0.5), "y": (-0.5, 0.5)}, (20, 20))


def cuts_of(*shapes):
    return Target(GRID, Background(), tuple(Stroke(shape, {"permittivity": 4}) for shape in shapes)).cuts()


def data_of(shape, cells, **geometry):
    spec = {
        "geometry": {"kind": "te2d", "x": [-0.5, 0.5], "y": [-0.5, 0.5], "cells": cells, **geometry},
        "frequencies": "300 MHz",
        "illumination": {"kind": "plane_wave", "count": 3},
        "receivers": {"circle": {"radius": 1.5, "count": 12}},
        "target": {"refine": 1, "shapes": [shape]},
    }
    return emivert.forward(spec).data.observed


def difference(ours, theirs):
    return np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)


def test_the_normals_of_a_disc_are_radial():
    cuts = cuts_of(Ball((0.03, -0.02), 0.3))
    outwards = GRID.points()[cuts.cells] - (0.03, -0.02)
    assert np.abs(np.vecdot(cuts.normals, outwards) / np.linalg.norm(outwards, axis=1)).min() > 0.999


def test_smooth_shapes_and_boxes_along_the_faces_cut_nothing():
    assert cuts_of(Gaussian((0, 0), (0.1, 0.1)), Box(((-0.2, 0.1), (0, 0.35)))) is None


def test_a_box_typed_to_a_few_digits_lies_along_the_faces():
    assert cuts_of(Box(((-0.20001, 0.09999), (0, 0.35)))) is None


@pytest.mark.parametrize("name", ["cube_large_anomaly", "cube_three_anomalies", "cube_frequencies"])
def test_lam_s_cubes_are_inverted_on_whole_cells(configs, name):
    assert prepare(emivert.load(configs / f"{name}.yaml"), "invert").grid_error_cancels


def test_a_cut_cell_knows_the_mean_of_its_inverse():
    edges = cuts_of(Box(((-1, 0.01), (-1, 1)))).at(1e9)
    means, inverses = edges.halves, edges.inverses()
    assert means[0] == pytest.approx([0.4 * 4 + 0.6, 1, 1.6, 1.6])
    assert inverses[0] == pytest.approx([0.4 / 4 + 0.6, 1, 0.85, 0.85])


def test_the_error_of_a_disc_is_of_second_order():
    coarse, fine = (disc(Material(4, 0.02), cells) for cells in (32, 64))
    assert coarse < 0.004
    assert fine < coarse / 3


@pytest.mark.parametrize(("conductivity", "bound"), [(1.67, 0.04), (17, 0.06), (1e7, 0.08)])
def test_a_conducting_disc(conductivity, bound):
    assert disc(Material(1, conductivity), 53, Material()) < bound


@pytest.mark.parametrize(("permittivity", "bound"), [(2, 0.012), (3, 0.03), (8 + 2j, 0.06)])
def test_a_sphere(permittivity, bound):
    assert sphere(permittivity, 16) < bound


def test_a_void_in_brine():
    assert disc(Material(), 32, Material(81, 0.01), frequency=3e7) < 0.01


def test_a_box_between_the_faces_is_like_one_along_them():
    box = {"shape": "box", "x": [-0.225, 0.175], "y": [-0.125, 0.275], "permittivity": 3}
    assert difference(data_of(box, 20), data_of(box, 80)) < 0.02


def test_a_sheet_of_metal_far_thinner_than_a_cell_still_reflects():
    thin, thick = (
        {"shape": "box", "x": [0.01, 0.01 + width], "y": [-0.3, 0.3], "conductivity": 1e6}
        for width in (1e-3, 0.02)
    )
    assert difference(data_of(thin, 20), data_of(thick, 20)) < 0.3


def test_subcells_follow_an_edge_as_cells_do():
    shape = {"shape": "disc", "center": [0, 0.1], "radius": 0.3, "permittivity": 3}
    assert difference(data_of(shape, 12, subcells=2), data_of(shape, 24)) < 1e-4


def test_an_image_shows_the_edges_of_its_disc():
    target = Target(GRID, Background(), (Stroke(Ball((0.03, -0.02), 0.3), {"permittivity": 4}),))
    true, found = target.cuts().at(1e9), edges_of_image(target.paint().complex_permittivity(1e9), GRID, 1)
    _, theirs, ours = np.intersect1d(true.cells, found.cells, return_indices=True)
    assert len(ours) == len(found.cells) > 40
    assert np.abs(np.vecdot(true.normals[theirs], found.normals[ours])).min() > 0.99
    assert np.abs(true.halves[theirs] - found.halves[ours]).max() < 0.25


def test_an_image_of_blocks_has_no_edges_within_its_cells():
    checkerboard = 1 + 3.0 * (np.indices(GRID.shape).sum(axis=0) // 3 % 2)
    assert not len(edges_of_image(checkerboard.ravel() + 0j, GRID, 1).cells)


def test_following_edges_keeps_the_grid_s_error_out_of_an_image(configs):
    small = ["geometry.cells=20", "frequencies=1 GHz", "solver.method=gauss_newton", "solver.iterations=8"]
    small += ["regularizer.kind=roughness_adaptive", "output.appraisal=false"]
    followed, whole = (
        emivert.invert(emivert.load(configs / "te_pipe.yaml", small + changes), threads=1)
        for changes in ([], ["solver.edges=false"])
    )
    assert followed.history["contrast_error"][-1] < 0.8 * whole.history["contrast_error"][-1]
