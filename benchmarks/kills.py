"""kill -9 at 20 random moments, and what checkpoints cost:  python -m benchmarks.kills

The killed runs write a checkpoint after every iteration, so most kills strike in the middle of a write.
"""

import random
import re
import subprocess
import tempfile
import time
from pathlib import Path

import emivert
from benchmarks.commands import PROGRAM, difference, run
from benchmarks.papers import CONFIGS

KILLS = 20
AUSTRIA = ["invert", str(CONFIGS / "austria.yaml"), "--threads=1"]
SMALL = [*AUSTRIA, "-q", "--set=geometry.cells=[32, 32]", "--set=solver.precision=double"]


def kill_and_resume(folder: Path) -> None:
    command = [*SMALL, "--set=solver.iterations=30"]
    duration = run(*command, "--checkpoint-every=0", "-o", folder / "whole.h5").seconds
    moments, worst = random.Random(0), 0.0
    print("killed at  found        iteration  in a write  difference after --resume")
    for trial in range(KILLS):
        path, moment = folder / f"{trial}.h5", moments.uniform(0, duration)
        arguments = [*PROGRAM, *command, "--checkpoint-every=0", "-o", str(path)]
        with subprocess.Popen(arguments, stdout=subprocess.DEVNULL) as process:
            time.sleep(moment)
            process.kill()
        found = emivert.read(path) if path.exists() else None
        status, iteration = (found.status, found.history["iteration"][-1]) if found else ("no file", "-")
        in_write = "yes" if any(folder.glob(".*.tmp")) else "no"
        run(*command, "--resume", "-o", path)
        worst = max(worst, gap := difference(path, folder / "whole.h5"))
        print(f"{moment:7.2f} s  {status:11}  {iteration:>9}  {in_write:10}  {gap:.1e}")
    print(f"every file opened; the largest difference from the uninterrupted run is {worst:.1e}")
    assert worst <= 1e-10


def checkpoint_cost(folder: Path) -> None:
    for cells, iterations in (64, 1024), (256, 100):
        size = f"--set=geometry.cells=[{cells}, {cells}]", f"--set=solver.iterations={iterations}"
        path = folder / f"cost{cells}.h5"
        command = [*PROGRAM, *AUSTRIA, *size, "--set=target.refine=1", "-v", "-o", str(path)]
        log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        costs = [float(seconds) for seconds in re.findall(r"checkpoint at .* in ([\d.]+) s", log)]
        total = emivert.read(path).seconds
        print(f"{cells}² cells: {len(costs)} checkpoints took {sum(costs) / total:.1%} of {total:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        kill_and_resume(Path(scratch))
        checkpoint_cost(Path(scratch))
