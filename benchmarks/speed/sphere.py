"""G_D for a sphere on 64³ cells, against its bare FFTs."""

from collections.abc import Iterator

import numpy as np

import emivert
from benchmarks.papers import CONFIGS
from benchmarks.speed import Comparison, alternate
from emivert.numerics.communicator import SERIAL
from emivert.numerics.transforms import plan, scratch, uses_fftw
from emivert.run.experiment import prepare

SPHERE = CONFIGS / "sphere.yaml"
FINE = "geometry.cells=[64, 64, 64]"


def comparisons() -> Iterator[Comparison]:
    experiment = prepare(emivert.load(SPHERE, [FINE]), "forward")
    (operators,) = experiment.geometry.build(experiment.scene, experiment.accuracy, SERIAL).operators()
    # As many lines as the pruned transforms of three components have, always in the cache.
    lines = 3 * (65 * 65 + 128 * 65 + 128 * 128)
    slab = scratch((128, 128), np.dtype(np.complex64))[:, :128]
    transforms = [plan(slab, axis, inverse, uses_fftw()) for axis in (0, 1) for inverse in (False, True)]

    def bare() -> None:
        for _ in range(lines // 256):
            for transform in transforms:
                transform()

    seconds = alternate(lambda: operators.domain(operators.incident), bare)
    yield Comparison("vector3d, G_D on 64³ cells, one thread", "its bare FFTs", *seconds)
