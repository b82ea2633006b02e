"""A sweep as a Slurm job array."""

import math
import re
import shlex
from collections.abc import Sequence

MEMORY_MARGIN = 1.5
MOST_TASKS = 1001
"""Slurm's default MaxArraySize."""


def array_script(name: str, command: Sequence[str], points: int, threads: int, memory: int) -> str:
    """A batch script whose task K runs `command --index K`. No path goes into an #SBATCH line."""
    tasks = math.ceil(points / math.ceil(points / MOST_TASKS))
    stride = f" --stride {tasks}" if tasks < points else ""
    lines = [
        "#!/bin/bash",
        f"#SBATCH --job-name={re.sub(r'[^A-Za-z0-9_.-]', '_', name)}",
        f"#SBATCH --array=0-{tasks - 1}",
        "#SBATCH --ntasks=1",
        f"#SBATCH --cpus-per-task={threads}",
        "#SBATCH --signal=B:USR1@60",
        "# Give sbatch your site's --time, --partition and --account, and the memory for a point:",
        f"##SBATCH --mem={math.ceil(memory * MEMORY_MARGIN / 2**20)}M",
        "# Submitting again is safe: a finished point is left alone, and a stopped one continues.",
        "# A task is one process, whatever it inherits from a shell that srun or mpiexec started.",
        "export EMIVERT_NO_MPI=1",
        f'exec {shlex.join(command)} --index "$SLURM_ARRAY_TASK_ID"{stride}',
    ]
    return "\n".join(lines) + "\n"
