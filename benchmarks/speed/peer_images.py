"""The time to an image of Austria of equal quality, beside eispy2d with its best method and settings.

    python -m benchmarks.speed.peer_images        tries its methods, and prints how near each comes and when

Both sides get the same data, one thread and double precision. The truth tells each when to stop.
eispy2d has no bounds, so its image is raised to a permittivity of 1 before it is scored.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import emivert
from benchmarks.papers import CONFIGS
from benchmarks.speed import Comparison
from emivert.io.data_csv import write_data_csv

SPEC = CONFIGS / "austria.yaml"
CELLS, SOURCES, RECEIVERS = 32, 16, 32
CHANGES = [f"geometry.cells={CELLS}", "target.refine=4", "solver.precision=double"]
TRIED = [
    ("CSI", None, (64, 256, 1024)),
    ("ECSI", None, (16, 64)),
    ("MRCSI", None, (4, 16)),
    *(("SOM", cutoff, (8, 16, 64)) for cutoff in (10, 15, 20)),
    *(("DBIM", weight, (1, 2, 4)) for weight in (0.1, 0.3)),
]
BEST = {1.2: ("SOM", 20, 16), 2: ("CSI", None, 1024)}
"""For each permittivity, the quickest of those tried that comes within a tenth of the least error."""
_COMPILING = 3
"""Iterations before the clock starts, in which eispy2d compiles its kernels."""


def comparisons() -> Iterator[Comparison]:
    for permittivity, (method, setting, iterations) in BEST.items():
        ours = _emivert(permittivity)
        _eispy2d(ours, method, setting, _COMPILING)
        theirs, error = _eispy2d(ours, method, setting, iterations)
        errors = ours.history["contrast_error"]
        seconds = _timed(ours, int(np.flatnonzero(errors <= error)[0]))
        work = f"Austria at {permittivity} on {CELLS}² cells, to a contrast error of {error:.2f}"
        peer = f"eispy2d's {method}{f' at {setting}' if setting else ''}, {iterations} iterations"
        remark = f"emivert goes on to {errors[-1]:.2f}, in {_timed(ours, len(errors) - 1):.2g} s"
        yield Comparison(work, peer, seconds, theirs, remark=remark)


def _emivert(permittivity: float) -> emivert.Result:
    shapes = [f"target.shapes.{number}.permittivity={permittivity}" for number in range(3)]
    return emivert.invert(emivert.load(SPEC, [*CHANGES, *shapes]), threads=1)


def _timed(synthetic: emivert.Result, iterations: int) -> float:
    """A whole run on its data, from reading the spec to the verdict and the error bars."""
    with tempfile.TemporaryDirectory() as folder:
        write_data_csv(table := Path(folder, "data.csv"), synthetic.data, ("x", "y"), 1, None)
        changes = [f"data.file={table}", "noise=null", "target=null", f"solver.iterations={iterations}"]
        start = time.perf_counter()
        emivert.invert(emivert.load(SPEC, [*CHANGES, *changes]), threads=1)
        return time.perf_counter() - start


def _eispy2d(
    ours: emivert.Result, method: str, setting: float | None, iterations: int
) -> tuple[float, float]:
    """Its seconds, and its contrast error. Conjugated, the data are what its own solver gives."""
    vars(np).setdefault("trapz", np.trapezoid)  # Its MRCSI uses this name, which NumPy 2.4 has dropped.
    from eispy2d.core import configuration, inputdata
    from eispy2d.discretization.richmond import Richmond
    from eispy2d.solvers.forward.mom_cg_fft import MoM_CG_FFT
    from eispy2d.solvers.inverse import csi, dbim, ecsi, mrcsi, regularization, som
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
        scattered_field=ours.data.observed.reshape(SOURCES, RECEIVERS).T.conj().copy(),
        indicators=[],
    )
    stop, forward = StopCriteria(max_iterations=iterations), MoM_CG_FFT(parallelization=False)
    solver = {
        "CSI": lambda: csi.ContrastSourceInversion(stop, forward),
        "ECSI": lambda: ecsi.ExtendedContrastSourceInversion(stop, forward),
        "MRCSI": lambda: mrcsi.MRContrastSourceInversion(stop, forward_solver=forward),
        "SOM": lambda: som.SubspaceBasedOptimizationMethod(stop, setting, forward),
        "DBIM": lambda: dbim.DistortedBornIterativeMethod(forward, regularization.Tikhonov(setting), stop),
    }[method]()
    grid = Richmond(setup, (CELLS, CELLS), state=True)
    with threadpool_limits(1):
        start = time.perf_counter()
        image = solver.solve(measured, grid, print_info=False).rel_permittivity.T
        seconds = time.perf_counter() - start
    truth = ours.target.permittivity
    return seconds, float(np.linalg.norm(image.clip(1) - truth) / np.linalg.norm(truth - 1))


if __name__ == "__main__":
    for permittivity in BEST:
        result = _emivert(permittivity)
        for method, setting, counts in TRIED:
            _eispy2d(result, method, setting, _COMPILING)
            for count in counts:
                seconds, error = _eispy2d(result, method, setting, count)
                print(f"{permittivity}: {method} {setting or ''} × {count}: {error:.3f} in {seconds:.1f} s")
