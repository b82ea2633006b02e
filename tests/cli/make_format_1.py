"""Write the files in format_1/:  python -m tests.cli.make_format_1

They stand for what users have on their disks, so they must not be written again once format 1 is released.
"""

import signal
from contextlib import chdir
from pathlib import Path
from unittest import mock

from emivert.inversion.driver import Inversion
from tests.cli.running import emivert, write_spec

# Every setting is given, so that a later change of the defaults is not taken for a change of the spec.
SOLVER = {
    "method": "dbim",
    "unknowns": ["permittivity"],
    "iterations": 3,
    "stop": {},
    "start": "background",
    "bounds": {},
    "log": False,
    "data_norm": "l2",
    "data_weights": "errors",
    "frequency_hopping": False,
    "precision": "double",
}
REGULARIZER = {"kind": "tikhonov", "acts_on": "step", "weight": 0.1, "schedule": "constant"}


def step_and_interrupt(self, step=Inversion.step):
    step(self)
    signal.raise_signal(signal.SIGTERM)


if __name__ == "__main__":
    folder = Path(__file__).parent / "format_1"
    folder.mkdir(exist_ok=True)
    with chdir(folder):
        spec = write_spec(solver=SOLVER, regularizer=REGULARIZER)
        emivert("invert", spec, "-o", "result.h5", "--overwrite")
        with mock.patch.object(Inversion, "step", step_and_interrupt):
            emivert("invert", spec, "-o", "checkpoint.h5", "--overwrite", status=75)
