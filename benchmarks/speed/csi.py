"""One iteration of contrast source inversion on austria.yaml, and the memory of a large run.

An iteration is a whole step of the driver, with the contrast's update and the history. The NumPy loop does
only the 32 convolutions that it needs, and runs in a warm process. In a fresh one it is slower, because its
temporaries are mapped anew each time; a remark gives that time. Every row says how many threads emivert had.
"""

import importlib.util
import os
import statistics
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from unittest import mock

import numpy as np

import emivert
from benchmarks.commands import run
from benchmarks.papers import CONFIGS
from benchmarks.speed import Comparison, alternate
from emivert.inversion.driver import Inversion
from emivert.inversion.method import Problem
from emivert.model.survey import Data
from emivert.numerics import transforms
from emivert.numerics.communicator import SERIAL
from emivert.numerics.threads import using_threads
from emivert.run.experiment import prepare
from emivert.run.inversion import chosen_settings

SPEC = CONFIGS / "austria.yaml"
WORK = "A CSI iteration, 64 × 64, 16 sources"
CELLS, SOURCES, RECEIVERS = 64, 16, 32
REPEATS, RUN = 10, 100
LARGE = ("geometry.cells=[256, 256]", "illumination.count=32", "target.refine=1", "solver.iterations=128")


def comparisons() -> Iterator[Comparison]:
    data = emivert.forward(SPEC).data
    fresh = f"in a fresh process the loop takes {1000 * _in_a_fresh_process(_loop_seconds):.1f} ms"
    for path in ("fast", "plain") if transforms.uses_fftw() else ("plain",):
        with mock.patch.dict(os.environ, {transforms.PLAIN_VARIABLE: str(int(path == "plain"))}):
            for threads in (2, 1):
                with using_threads(threads):
                    ours, loop, bare = _seconds(_inversion(data).step, _numpy_loop(), _bare_ffts())
                work = f"{WORK}, {path}, {threads} thread{'s' * (threads > 1)}"
                yield Comparison(work, "32 numpy.fft.fft2 convolutions", ours, loop, remark=fresh)
            yield Comparison(work, "its own bare FFTs", ours, bare, remark="a limit, not a peer")

    if importlib.util.find_spec("eispy2d"):
        with using_threads(2):
            theirs, error = _eispy2d(data)
            inversion = _inversion(data)
            (ours,) = _seconds(inversion.step)
        remark = (
            f"mse after {REPEATS} iterations: {inversion.history['mse'][REPEATS]:.3f} against {error:.3f}"
        )
        yield Comparison(f"{WORK}, 2 threads", "eispy2d's CSI", ours, theirs, remark=remark)

    # A child's peak counts its parent's, so a small process stands between this one and the command.
    with tempfile.TemporaryDirectory() as folder:
        changes = (f"--set={change}" for change in LARGE)
        cost = _in_a_fresh_process(run, "invert", SPEC, "-q", "-o", Path(folder, "large.h5"), *changes)
    bound = 5 * 32 * 256**2 * 16 / 1e6
    work = "CSI on 256 × 256 cells with 32 sources, the whole command"
    yield Comparison(work, "the paper's count of its fields alone", cost.peak_bytes / 1e6, bound, "MB")


def _in_a_fresh_process(function: Callable, *arguments: object):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _seconds(*jobs: Callable[[], object]) -> list[float]:
    """In runs long enough for the scheduler to spread the threads over the cores."""
    repeated = (lambda job=job: [job() for _ in range(RUN)] for job in jobs)
    return [seconds / RUN for seconds in alternate(*repeated, rounds=5)]


def _loop_seconds() -> float:
    return alternate(_numpy_loop(), rounds=30)[0]


def _inversion(data: Data) -> Inversion:
    experiment = prepare(emivert.load(SPEC), "invert")
    physics = experiment.geometry.build(experiment.scene, experiment.accuracy, SERIAL)
    return Inversion(Problem(physics, data, chosen_settings(experiment, data)), experiment.target)


def _numpy_loop() -> Callable[[], None]:
    generator = np.random.default_rng(0)
    fields = generator.normal(size=(2 * SOURCES, CELLS, CELLS, 2)) @ [1, 1j]
    spectrum = generator.normal(size=(2 * CELLS, 2 * CELLS, 2)) @ [1, 1j]
    results = np.empty_like(fields)

    def loop() -> None:
        for field, result in zip(fields, results, strict=True):
            result[...] = np.fft.ifft2(np.fft.fft2(field, spectrum.shape) * spectrum)[:CELLS, :CELLS]

    return loop


def _bare_ffts() -> Callable[[], object]:
    """The pruned transforms of 32 convolutions in single precision, with nothing in between."""
    padded = transforms.scratch((2 * CELLS, 2 * CELLS), np.dtype(np.complex64))
    plans = [
        transforms.plan(padded[:, :columns], axis, inverse, transforms.uses_fftw())
        for axis, columns in enumerate((CELLS, 2 * CELLS))
        for inverse in (False, True)
    ]
    return lambda: [transform() for transform in plans * 2 * SOURCES]


def _eispy2d(data: Data) -> tuple[float, float]:
    """Its seconds an iteration, and its mse. Conjugated, the data are what its own solver gives."""
    from eispy2d.core import configuration, inputdata, result
    from eispy2d.discretization.richmond import Richmond
    from eispy2d.solvers.inverse.csi import ContrastSourceInversion
    from eispy2d.utils.stopcriteria import StopCriteria

    setup = configuration.Configuration(
        name="austria",
        number_measurements=RECEIVERS,
        number_sources=SOURCES,
        observation_radius=3.0,
        frequency=4e8,
        image_size=[2.0, 2.0],
        wavelength_unit=False,
        perfect_dielectric=True,
    )
    measured = inputdata.InputData(
        name="austria",
        configuration=setup,
        resolution=(CELLS, CELLS),
        scattered_field=data.observed.reshape(SOURCES, RECEIVERS).T.conj().copy(),
        indicators=[result.EXECUTION_TIME],
    )
    grid = Richmond(setup, (CELLS, CELLS), state=False)

    def solve(iterations: int) -> result.Result:
        solver = ContrastSourceInversion(StopCriteria(max_iterations=iterations))
        return solver.solve(measured, grid, print_info=False)

    solve(1)
    pairs = [(solve(1), solve(REPEATS)) for _ in range(3)]
    seconds = statistics.median(long.execution_time - short.execution_time for short, long in pairs)
    truth = prepare(emivert.load(SPEC), "invert").target.permittivity
    error = np.linalg.norm(pairs[0][1].rel_permittivity.T - truth) / np.linalg.norm(truth)
    return seconds / (REPEATS - 1), float(error)
