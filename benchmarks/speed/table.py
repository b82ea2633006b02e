"""Reading a data table of a million rows, with every check, beside NumPy's bare parser."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.speed import Comparison, alternate
from emivert.io.data_csv import read_data_csv, write_data_csv
from emivert.model import points
from emivert.model.survey import Data, PlaneWave, Survey
from emivert.physics.registry import geometry


def comparisons() -> Iterator[Comparison]:
    sources = [PlaneWave(tuple(direction)) for direction in points.circle(1, 100)]
    survey = Survey.complete(sources, [points.circle(3, 1000)] * 100, np.linspace(1e8, 4e8, 10).tolist())
    observed = np.random.default_rng(0).standard_normal((len(survey), 2)) @ [1, 1j]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        write_data_csv(path, Data(survey, observed, np.abs(observed) / 20), ("x", "y"))
        ours, theirs = alternate(
            lambda: read_data_csv(path, geometry("tm2d"), sources),
            lambda: np.loadtxt(path, delimiter=",", skiprows=1),
            rounds=3,
        )
    remark = "7 columns of up to 17 digits; loadtxt reads one dialect and checks no datum"
    yield Comparison("Reading a table of a million rows", "numpy.loadtxt", ours, theirs, remark=remark)
