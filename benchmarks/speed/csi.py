"""One iteration of contrast source inversion on austria.yaml, and the memory of a large run.

An iteration is a whole step of the driver, with the contrast's update and the history. The NumPy loop does
only the 32 convolutions that it needs, in double precision, and runs in a warm process.
"""

import os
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
from emivert.numerics import transforms
from emivert.numerics.communicator import SERIAL
from emivert.numerics.threads import using_threads
from emivert.run.experiment import prepare
from emivert.run.inversion import InversionRun

SPEC = CONFIGS / "austria.yaml"
WORK = "A CSI iteration, 64 × 64, 16 sources"
CELLS, SOURCES = 64, 16
RUN = 100
LARGE = ("geometry.cells=[256, 256]", "illumination.count=32", "target.refine=1", "solver.iterations=128")


def comparisons() -> Iterator[Comparison]:
    for path in ("fast", "plain") if transforms.uses_fftw() else ("plain",):
        with mock.patch.dict(os.environ, {transforms.PLAIN_VARIABLE: str(int(path == "plain"))}):
            for threads in (2, 1):
                with using_threads(threads):
                    ours, loop, bare = _seconds(_inversion().step, _numpy_loop(), _bare_ffts())
                work = f"{WORK}, {path}, {threads} thread{'s' * (threads > 1)}"
                yield Comparison(work, "32 numpy.fft.fft2 convolutions", ours, loop)
            yield Comparison(work, "its own bare FFTs", ours, bare, remark="a limit, not a peer")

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


def _inversion() -> Inversion:
    return InversionRun(prepare(emivert.load(SPEC), "invert"), SERIAL).driver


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
