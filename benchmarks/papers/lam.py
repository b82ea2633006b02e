"""Lam (2009), chapters 4 and 5: cubes of 9 × 9 × 9 cells, by cooled roughness and its rivals.

The thesis's experiments are inverse crimes, and all but three have no noise. The last two here are neither.
"""

import json
from collections.abc import Iterator, Sequence

import numpy as np
import yaml

import emivert
from benchmarks.papers import CONFIGS, Figure

LARGE, THREE, CHECKERS = "cube_large_anomaly", "cube_three_anomalies", "cube_checkerboard"
BANDS = "cube_frequencies"
METHODS = {
    "CRL1": [],
    "CRL2": ["regularizer.kind=roughness_l2"],
    "levenberg_marquardt": ["regularizer=null", "solver.method=levenberg_marquardt"],
    "gradient": ["regularizer=null", "solver.method=gradient"],
}
TABLES_4_3_TO_4_7 = {
    "large": ("0.217", "13.16", "237.85", "105.79"),
    "small": ("0.218", "43.46", "425.43", "206.98"),
}
TABLE_4_7_BY_FREQUENCIES = "0.746", "0.408", "0.241"
TABLE_5_2 = "1054", "986", "731"
AT_ONCE = ["solver.frequency_hopping=false", "regularizer.weight=1e7"]
"""As in the thesis, the first weight is so heavy that the first steps find the best uniform cube."""
HONEST = ["target.refine=2", "geometry.subcells=2", "noise.relative=1 %", "target.jitter=null"]


def figures() -> Iterator[Figure]:
    for (anomaly, table), shape in zip(
        TABLES_4_3_TO_4_7.items(), _swept(LARGE, "target.shapes.1"), strict=True
    ):
        for (method, overrides), theirs in zip(METHODS.items(), table, strict=True):
            yield _figure(f"{anomaly} anomaly, {method}", LARGE, [shape, *overrides], theirs)
    bands = zip((1, 3, 6), _swept(BANDS, "frequencies"), TABLE_4_7_BY_FREQUENCIES, strict=True)
    for count, band, theirs in bands:
        yield _figure(f"small anomaly, one view, {count} of 6 frequencies", BANDS, [band], theirs)
    yield _figure("the same six with no hopping", BANDS, [band, *AT_ONCE], theirs)

    random, paraboloid = _swept(THREE, "target")
    yield _figure("three anomalies, CRL1", THREE, [], "0.5865")
    yield _figure("random medium, CRL1", THREE, [random], "4340")
    yield _figure("paraboloid, CRL1", THREE, [paraboloid], "136.6")
    yield _figure("paraboloid, CRL2", THREE, [paraboloid, *METHODS["CRL2"]], "152.2")
    yield _figure("checkerboard, CRL1", CHECKERS, [], "0.0057")
    for noise, theirs in zip(_swept(CHECKERS, "noise.snr_db"), TABLE_5_2, strict=True):
        yield _figure(f"checkerboard at {noise.split('=')[1]} dB, CRL1", CHECKERS, [noise], theirs)

    yield _figure("large anomaly, refined grid, 1 % noise, CRL1", LARGE, HONEST, "")
    yield from _two_spheres()


def _swept(name: str, key: str) -> list[str]:
    """The overrides that one key of a spec's sweep stands for."""
    values = yaml.safe_load((CONFIGS / f"{name}.yaml").read_text("utf-8"))["sweep"][key]
    return [f"{key}={json.dumps(value)}" for value in values]


def _figure(experiment: str, name: str, overrides: Sequence[str], theirs: str) -> Figure:
    result = emivert.invert(emivert.load(CONFIGS / f"{name}.yaml", [*overrides, "sweep=null"]))
    ours = float(result.history["model_error"][result.model_iteration])
    return Figure(experiment[0].upper() + experiment[1:], "model_error", ours, theirs, result.inverse_crime)


def _two_spheres() -> Iterator[Figure]:
    result = emivert.invert(CONFIGS / "two_spheres.yaml")
    for truth in 2, 2.8:
        ours = float(np.median(result.model.permittivity[np.isclose(result.target.permittivity, truth)]))
        measure = f"median permittivity of the sphere of {truth}"
        yield Figure("Two spheres on 32³ cells, 5 % noise, defaults", measure, ours, "", result.inverse_crime)
