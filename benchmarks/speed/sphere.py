"""A sphere on 64³ cells: the whole command against NumPy's FFT, and its hot loop against its bare FFTs."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import emivert
from benchmarks.commands import run
from benchmarks.papers import CONFIGS
from benchmarks.speed import Comparison, alternate
from emivert.numerics.communicator import SERIAL
from emivert.numerics.transforms import plan, scratch, uses_fftw
from emivert.run.experiment import prepare
from tests.physics.scattering_series import sphere_field

SPHERE = CONFIGS / "sphere.yaml"
FINE = "geometry.cells=[64, 64, 64]"
ADDA_IN_FFTS = 150


def comparisons() -> Iterator[Comparison]:
    yield _whole_command()
    yield _hot_loop()


def _whole_command() -> Comparison:
    cube = np.random.default_rng(0).standard_normal((128, 128, 256)).view(complex)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sphere.h5")
        ours, ten = alternate(
            lambda: run("forward", SPHERE, "--set", FINE, "-o", path, "--overwrite", "-q"),
            lambda: [np.fft.fftn(cube).size for _ in range(10)],
            rounds=3,
        )
        data = emivert.read(path).data
    exact = sphere_field(2 * np.pi, np.sqrt(3), 0.5, data.survey.position[::3]).ravel()
    error = np.linalg.norm(data.observed - exact) / np.linalg.norm(exact)
    return Comparison(
        "emivert forward sphere.yaml, 64³ cells",
        f"{ADDA_IN_FFTS} numpy.fft.fftn of 128³, which stand for ADDA",
        ours,
        ten / 10 * ADDA_IN_FFTS,
        remark=f"the time of {10 * ours / ten:.0f} such FFTs; {error:.2%} from the Mie series",
    )


def _hot_loop() -> Comparison:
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
    return Comparison("vector3d, G_D on 64³ cells, one thread", "its bare FFTs", *seconds)
