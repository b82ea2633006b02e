"""Receivers that move with each source."""

import numpy as np
import pytest

import emivert
from emivert.model.errors import InputError

LINE = {"kind": "line_source", "at": {"line": {"from": [-1, 2], "to": [1, 2], "count": 3}}}


def positions(offsets, illumination=LINE):
    spec = {
        "geometry": {"kind": "tm2d", "x": [-0.1, 0.1], "y": [-0.1, 0.1], "cells": [2, 2]},
        "frequencies": "100 MHz",
        "illumination": illumination,
        "receivers": {"offsets": offsets},
    }
    return emivert.forward(spec).data.survey.position


@pytest.mark.parametrize(
    ("offsets", "vectors"),
    [
        ("4 cm", [[0.04, 0]]),
        ([0, "4 cm"], [[0, 0], [0.04, 0]]),
        ({"from": 0.1, "to": 0.3, "count": 3}, [[0.1, 0], [0.2, 0], [0.3, 0]]),
        ([["4 cm", -1], [0, 1]], [[0.04, -1], [0, 1]]),
    ],
)
def test_offsets_are_distances_along_x_or_vectors(offsets, vectors):
    expected = [np.add([x, 2], vector) for x in (-1, 0, 1) for vector in vectors]
    np.testing.assert_allclose(positions(offsets), expected)


def test_what_may_be_one_vector_or_two_distances_is_refused():
    with pytest.raises(InputError, match=r"ambiguous: write \[\[4 cm, 0\]\] for one receiver"):
        positions(["4 cm", 0])


def test_nothing_moves_with_a_plane_wave():
    with pytest.raises(InputError, match=r"receivers\.offsets.*plane wave has no position"):
        positions("4 cm", {"kind": "plane_wave", "count": 2})
