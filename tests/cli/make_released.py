"""Write the files that stand for what users have on their disks:  python -m tests.cli.make_released FOLDER

Those of format_1/ and format_2/ were written by the releases that brought in those formats, and must never
be written again. In format_1/, disc.yaml states every setting, and has a result and a checkpoint.
"""

import signal
import sys
from contextlib import chdir
from pathlib import Path
from unittest import mock

from emivert.inversion.driver import Inversion
from tests.cli.running import emivert, write_spec

SOUNDING = """\
geometry: {kind: layered1d, depth: [0, 3000], cells: [10], background: {conductivity: 0.01}}
frequencies: {from: 0.01, to: 1000, count: 10, spacing: log}
target: {shapes: [{shape: box, depth: [500, 800], conductivity: 0.1}]}
noise: {per_datum: 1 %}
sweep: {noise.per_datum: [1 %, 3 %, 10 %]}
"""


def step_and_interrupt(self, step=Inversion.step):
    step(self)
    if self.iteration == 2:
        signal.raise_signal(signal.SIGTERM)


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(exist_ok=True)
    with chdir(sys.argv[1]):
        Path("sounding.yaml").write_text(SOUNDING)
        emivert("sweep", "sounding.yaml", "--index", 0)
        with mock.patch.object(Inversion, "step", step_and_interrupt):
            emivert("sweep", "sounding.yaml", "--index", 1, status=75)
            for name, solver in ("csi", {"method": "csi", "iterations": 40}), ("auto", None):
                emivert("invert", write_spec(f"{name}.yaml", solver=solver), status=75)
