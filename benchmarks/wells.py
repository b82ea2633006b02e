"""Well logs, with no solver settings:  python -m benchmarks.wells [forward|beds|invasion|measured|length ...]

$EMIVERT_TEST_DATA names a folder with the files in las/. `python -m benchmarks.speed well` times empymod.
"""

import logging
import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

import emivert
from benchmarks.commands import run
from emivert.model.medium import Borehole, Material
from emivert.physics.well.log import Well
from tests import logs
from tests.physics.well.references import by_finite_volumes, rings_of

SEEDS = range(8)
STEP = 0.5 * logs.FOOT


def forward(folder: Path) -> None:
    (depths, expected), (edges, resistivity) = logs.reference_log(), logs.reference_beds()
    scene = logs.scene_of([*logs.ARRAYS, logs.array("C40", 40)], depths, edges)
    found = Well(scene).linearise(logs.rock(1 / resistivity)).predicted
    print(f"25 beds, against empymod: {_worst(found, expected)}")
    scene = logs.scene_of(scene.survey.sondes, depths, edges, radii=(0, 0.1, 0.4, np.inf))
    found = Well(scene).linearise(logs.rock([1 / resistivity] * 3)).predicted
    print(f"the same by mode matching: {_worst(found, expected)}")

    sondes, depths = [replace(sonde, radius=0.04) for sonde in logs.ARRAYS], np.linspace(-0.9, 1.5, 7)
    medium = logs.rock([[0.4, 0.1, 0.25], [0.4, 0.02, 1.0]])
    for mud in 0.1, 1.0, 10.0:
        hole = Borehole(0.1, Material(1, 1 / mud))
        scene = logs.scene_of(sondes, depths, [-np.inf, -0.3, 0.5, np.inf], (0.1, 0.4, np.inf), hole)
        expected = np.array(
            [by_finite_volumes(sonde, depths, rings_of(scene, medium), 0.025) for sonde in sondes]
        )
        found = Well(scene).linearise(medium).predicted
        print(f"invaded beds, mud of {mud:g} Ω·m, against finite volumes: {_worst(found, expected)}")


def beds(folder: Path) -> None:
    (depths, readings), (edges, resistivity) = logs.reference_log(), logs.reference_beds()
    true, middles = resistivity[1:-1], (edges[1:-2] + edges[2:-1]) / 2
    raw = 1 / np.interp(middles, depths, readings[2].real)
    print(f"the raw A72 has {logs.count_within(raw, true)} of {len(true)} inner beds within 25 %")
    between = depths + STEP / 2
    for name, at, clean in (
        ("empymod's log", depths, readings[:3]),
        (
            "our own, with every boundary in the middle of a row",
            between,
            logs.log_of(between, edges, resistivity),
        ),
    ):
        counts, covered, worst = [], [], 1.0
        for seed in SEEDS:
            result = _invert(logs.arrays_spec(data=logs.write_noisy(folder / "log.csv", at, clean, seed)))
            found = logs.at_middles(result, edges)
            counts.append(logs.count_within(found, true))
            covered.append(_in_band(result, edges, true, -1))
            worst = max(worst, np.exp(np.abs(np.log(found / true))).max())
        print(f"{name}: within 25 % {counts}; within the band {covered}; worst factor {worst:.2g}")


def invasion(folder: Path) -> None:
    """The data come from the inversion's own solver, and the rows can hold the beds: an inverse crime."""
    (depths, _), (edges, resistivity) = logs.reference_log(), logs.reference_beds()
    for radius in 0.4, 0.6:
        data = logs.write_noisy(
            folder / "log.csv", depths, logs.invaded_log(depths, edges, resistivity, radius)
        )
        result = _invert(logs.arrays_spec(geometry=logs.INVADED, data=data))
        print(
            f"invaded to {radius} m, inverted with a zone to 0.4 m: {result.verdict}, {result.seconds:.0f} s"
        )
        for name, zone, true in ("Rt", -1, resistivity[1:-1]), ("Rxo", 0, logs.invaded(resistivity)[1:-1]):
            found = logs.at_middles(result, edges, zone)
            errors = np.abs(np.log(found / true))
            print(
                f"  {name}: {logs.count_within(found, true)} of {len(true)} within 25 %, "
                f"{np.sum(errors < np.log(2))} within a factor of 2, {_in_band(result, edges, true, zone)} "
                f"within the band; median error {100 * np.expm1(np.median(errors)):.0f} %"
            )


def measured(folder: Path) -> None:
    import lasio

    for name, shallow in ("kansas", "SFL"), ("texas", "SGRD"):
        path = Path(os.environ["EMIVERT_TEST_DATA"], "las", f"{name}.las")
        sonde = {"kind": "sonde", "name": "ILD", "preset": "6FF40"}
        result = _invert({"geometry": {"kind": "well"}, "illumination": sonde, "data": {"file": str(path)}})
        las = lasio.read(path)
        # A logged depth is an edge, so it takes the mean of the rows on either side.
        found = -np.interp(las.depth_m, result.grid.centres[1], np.log(result.model.conductivity[0]))
        before, other = np.log(las["ILD"]), np.log(las[shallow])
        both = np.isfinite(before + other)
        correlations = (f"{np.corrcoef(each[both], other[both])[0, 1]:.3f}" for each in (before, found))
        ratios = (f"{np.exp(np.median(np.abs(each - other)[both])):.2f}" for each in (before, found))
        print(
            f"{name}: {len(result.data.survey)} readings, {result.verdict} at rms {_rms(result):.2f} in "
            f"{result.seconds:.1f} s; against {shallow}, before and after, the correlation of logarithms is "
            f"{' and '.join(correlations)}, and the median factor {' and '.join(ratios)}"
        )


def length(folder: Path) -> None:
    """The whole command, on one thread. The shorter log is the top of the longer."""
    costs = []
    for metres in 100, 1000:
        depths, (edges, resistivity) = np.arange(0, metres, STEP), logs.random_beds(metres)
        data = logs.write_noisy(folder / "log.csv", depths, logs.log_of(depths, edges, resistivity))
        (folder / "log.yaml").write_text(yaml.safe_dump(logs.arrays_spec(data=data)))
        output = folder / f"{metres}.h5"
        cost = run("invert", folder / "log.yaml", "-o", output, "--threads", 1, "--quiet")
        result = emivert.read(output)
        costs.append([cost.cpu_seconds, result.seconds, cost.peak_bytes])
        within = logs.count_within(logs.at_middles(result, edges), resistivity[1:-1])
        print(
            f"{metres} m: {cost.cpu_seconds:.1f} s of CPU, {result.seconds:.1f} s without the start, "
            f"{cost.peak_bytes / 1e6:.0f} MB, {len(result.history['rms']) - 1} iterations, {result.verdict} "
            f"at rms {_rms(result):.2f}; {within} of {len(resistivity) - 2} beds within 25 %"
        )
    print(
        "ratios: {:.1f} in CPU, {:.1f} without the start, {:.1f} in memory".format(*np.divide(*costs[::-1]))
    )


def _invert(spec: dict) -> emivert.Result:
    return emivert.invert(spec, threads=1)


def _rms(result: emivert.Result) -> float:
    return result.history["rms"][result.model_iteration]


def _in_band(result: emivert.Result, edges: np.ndarray, true: np.ndarray, zone: int) -> int:
    low, high = (end[zone, logs.middle_rows(result, edges)] for end in result.appraisal.band(result.model))
    return int(np.sum((low <= 1 / true) & (1 / true <= high)))


def _worst(found: np.ndarray, expected: np.ndarray) -> str:
    errors = np.abs(found.view(float) / expected.ravel().view(float) - 1).reshape(-1, 2).max(axis=0)
    return "R within {:.2g} %, X within {:.2g} %".format(*100 * errors)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    cases = {case.__name__: case for case in (forward, beds, invasion, measured, length)}
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or cases:
            cases[chosen](Path(scratch))
