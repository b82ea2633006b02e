"""The accuracy and the cost of tm2d in layers:  python -m benchmarks.layers

An error is the relative L2 error of the scattered field over the receivers, for the worst source.
Times are CPU times on one thread.
"""

import logging
import statistics
import time
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

import emivert
from benchmarks.papers import CONFIGS
from emivert.model.medium import Background, Bed, Material
from emivert.model.survey import LineSource, PlaneWave
from emivert.numerics.communicator import SERIAL
from emivert.numerics.threads import using_threads
from emivert.physics.protocol import Accuracy
from emivert.physics.tm2d import GEOMETRY
from emivert.run.experiment import prepare
from tests.physics import test_tm2d as disc
from tests.physics import test_tm2d_layers as layered

SQUARE = ["geometry.cells=[64, 64]", "geometry.y=[-42 cm, -2 cm]", "target.refine=1"]
ACROSS = "geometry.y=[-38 cm, 2 cm]"


def errors():
    outside, inside = disc.LOSSY
    # Layers that were exactly equal would be merged, and so not tried at all.
    layer = Bed((-inf, 0.013), replace(outside, permittivity=outside.permittivity + 1e-6))
    for name, beds in ("uniform", ()), ("equal layers", (layer,)):
        each = (disc.error([source], outside, inside, beds=beds) for source in [*disc.LINES, disc.WAVES[1]])
        yield f"{name}, against the series", max(each)
    for name, background in {"uniform": Background(Material(5, 0.01)), **layered.BACKGROUNDS}.items():
        found = layered.predicted(background, [LineSource(point) for point in layered.ANTENNAS])
        expected = layered.by_finite_differences(background, layered.ANTENNAS)
        yield f"{name}, against finite differences", layered.worst_source(found, expected)
    slab, angles = layered.BACKGROUNDS["guiding slab"], [-90, -20, 130]
    found = layered.predicted(slab, [PlaneWave((np.cos(a), np.sin(a))) for a in np.radians(angles)])
    expected = layered.by_finite_differences(slab, [layered.slab_wave(a) for a in angles])
    yield "plane waves on the slab, against finite differences", layered.worst_source(found, expected)


def seconds(*jobs, rounds):
    """The median CPU time of each job, run in turn."""
    times = [[] for _ in jobs]
    for _ in range(rounds):
        for job, spent in zip(jobs, times, strict=True):
            start = time.process_time()
            job()
            spent.append(time.process_time() - start)
    return [statistics.median(spent) for spent in times]


def mines(*changes):
    return emivert.load(CONFIGS / "buried_mines.yaml", [*SQUARE, *changes])


def set_up(scene):
    """All that the background gives: the incident fields, G_S and G_D, at every frequency."""
    operators = GEOMETRY.build(scene, Accuracy(), SERIAL).operators()
    for each in operators:
        each.radiate(each.domain(each.incident[:1]))
    return operators


def csi(iterations):
    solver = f"solver={{method: csi, iterations: {iterations}, stop: {{}}, frequency_hopping: false}}"
    emivert.invert(mines(solver, "output={fields: false, appraisal: false}"), threads=1)


def costs():
    within, across = (prepare(mines(*change), "check").scene for change in ([], [ACROSS]))
    scenes = replace(within, background=Background(Material(5, 0.01))), within, across
    highest = [set_up(scene)[-1] for scene in scenes]
    applications = seconds(*(partial(each.domain, each.incident) for each in highest), rounds=200)
    set_ups = seconds(*(partial(set_up, scene) for scene in scenes), rounds=3)
    longer, shorter = seconds(partial(csi, 110), partial(csi, 10), rounds=1)
    names = "uniform", "within one layer", "across the surface"
    for name, application, setting_up in zip(names, applications, set_ups, strict=True):
        ratio, iterations = application / applications[0], 100 * setting_up / (longer - shorter)
        yield (
            f"{name}: G_D on 11 fields {1e3 * application:.2f} ms, {ratio:.2f} times the uniform; "
            f"set-up {setting_up:.2f} s, or {iterations:.0f} CSI iterations"
        )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with using_threads(1):
        for case, error in errors():
            print(f"{case}: {error:.2%}", flush=True)
        print(*costs(), sep="\n")
