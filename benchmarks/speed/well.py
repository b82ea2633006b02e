"""The reference log of 25 beds, by three arrays over 61 m, beside empymod."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import empymod
import numpy as np

import emivert
from benchmarks.speed import Comparison, alternate
from emivert.model.constants import MU_0
from emivert.physics.well.log import Well
from tests.logs import ARRAYS, arrays_spec, reference_beds, reference_log, rock, scene_of, write_noisy

OFF_AXIS = 1e-3
"""Metres. empymod's Hankel transform needs an offset."""
FILTER = {"dlf": "key_201_2012"}
"""The shortest of its filters that is right so near the axis. Its default is 45 % off there."""


def by_empymod(depths: np.ndarray, edges: np.ndarray, resistivity: np.ndarray) -> np.ndarray:
    """R + iX as (sondes, depths). It takes one depth of source and one of receiver at a time."""

    def field(source: float, receiver: float, interfaces: list, resistivities: list) -> complex:
        ends = [0, 0, source], [OFF_AXIS, 0, receiver]
        return empymod.dipole(
            *ends, interfaces, resistivities, 2e4, ab=66, verb=0, xdirect=True, htarg=FILTER
        )

    readings = np.zeros((len(ARRAYS), len(depths)), complex)
    for row, sonde in zip(readings, ARRAYS, strict=True):
        (transmitter,) = sonde.transmitters
        for coil, spacing in zip(sonde.receivers, sonde.spacings[0], strict=True):
            in_air = field(transmitter.at, coil.at, [], [1e14])
            in_rock = np.array(
                [field(z + transmitter.at, z + coil.at, edges[1:-1], resistivity) for z in depths]
            )
            row += coil.turns / spacing**3 * np.conj(in_rock / in_air - 1)
        row *= -2j / (2 * np.pi * sonde.frequency * MU_0 * sonde.constant)
    return readings


def comparisons() -> Iterator[Comparison]:
    (depths, expected), (edges, resistivity) = reference_log(), reference_beds()
    scene, medium = scene_of(ARRAYS, depths, edges), rock(1 / resistivity)
    with tempfile.TemporaryDirectory() as folder:
        spec = arrays_spec(data=write_noisy(Path(folder, "log.csv"), depths, expected[:3]))
        found = {}
        ours, inversion, theirs = alternate(
            lambda: found.update(ours=Well(scene).linearise(medium).predicted.reshape(3, -1)),
            lambda: emivert.invert(spec, threads=1),
            lambda: found.update(theirs=by_empymod(depths, edges, resistivity)),
            rounds=3,
        )
    errors = (f"{100 * np.abs(found[side] / expected[:3] - 1).max():.1g} %" for side in ("ours", "theirs"))
    remark = f"within {' and '.join(errors)} of the reference table; one thread each"
    peer = f"empymod {empymod.__version__}"
    yield Comparison("A log of 25 beds, 1203 readings", peer, ours, theirs, remark=remark)
    remark = "the whole inversion of that log, from its file to its appraisal"
    yield Comparison("Inverting that log", f"{peer}, one forward log", inversion, theirs, remark=remark)
