"""Two MPI ranks against one, a thread each, as whole commands:  python -m benchmarks.ranks [ROUNDS]"""

import statistics
import sys
import tempfile
from pathlib import Path
from unittest import mock

import emivert
from benchmarks.commands import difference, mpiexec, run
from benchmarks.papers import CONFIGS
from emivert.numerics.communicator import Communicator

CASES = {
    "csi, 160² cells, 32 sources": [
        "geometry.cells=[160, 160]",
        "illumination.count=32",
        "solver.iterations=200",
    ],
    "csi, 256² cells, 32 sources": [
        "geometry.cells=[256, 256]",
        "illumination.count=32",
        "solver.iterations=200",
    ],
    "gauss_newton, 96² cells, 32 sources, 4 frequencies": [
        "geometry.cells=[96, 96]",
        "illumination.count=32",
        "frequencies=[100 MHz, 150 MHz, 200 MHz, 250 MHz]",
        "solver={method: gauss_newton, iterations: 4, stop: {}}",
        "regularizer={kind: roughness_l2, schedule: cooling}",
    ],
}


def compare(name: str, folder: Path, rounds: int) -> None:
    command = ["invert", CONFIGS / "austria.yaml", "-q", "--threads=1", "--overwrite"]
    command += [f"--set={change}" for change in CASES[name]]
    costs = [
        [run(*command, "-o", folder / f"{ranks}.h5", launcher=mpiexec(ranks)) for ranks in (1, 2)]
        for _ in range(rounds)
    ]
    one, two = (statistics.median(cost.seconds for cost in column) for column in zip(*costs, strict=True))
    memory = " and ".join(f"{cost.peak_bytes / 1e6:.0f}" for cost in costs[0])
    gap = difference(folder / "1.h5", folder / "2.h5")
    speed = f"{one:.1f} s and {two:.1f} s, {one / two:.2f}× faster"
    print(f"{name}: {speed}; {memory} MB a rank; differ by {gap:.0e}")


def traffic(name: str) -> None:
    """Count the sums over ranks in a run of one, which makes the same calls."""
    spec = emivert.load(CONFIGS / "austria.yaml", [*CASES[name], "solver.iterations=4", "target.refine=1"])
    sizes = []
    with mock.patch.object(Communicator, "sum", lambda comm, values: sizes.append(values.nbytes) or values):
        cells = emivert.invert(spec, threads=1).grid.size
    print(f"{name}: {len(sizes) / 4:.0f} sums an iteration, of {sum(sizes) / 4 / cells:.0f} bytes a cell")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for case in CASES:
            compare(case, Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 3)
    # Last, for a child's peak memory counts what its parent held.
    for case in CASES:
        traffic(case)
