"""The functions of the Python API. They write no file, print nothing and use no MPI."""

import logging
import os
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from emivert.io.result_file import Result, read_result
from emivert.numerics.communicator import SERIAL
from emivert.numerics.threads import using_threads
from emivert.run.allocation import Allocation
from emivert.run.experiment import prepare
from emivert.run.inversion import InversionRun, chosen_settings
from emivert.run.memory import peak_memory, require_memory
from emivert.run.provenance import inputs_of
from emivert.run.synthesis import run_forward, stand_in_data
from emivert.spec import Spec, load

logger = logging.getLogger(__name__)

SpecLike = Spec | str | os.PathLike[str] | Mapping[str, Any]


def forward(spec: SpecLike, *, threads: int | None = None) -> Result:
    """Synthesise data from the target of a spec, which may also be given as a path or a dict.

    Raises `InputError` on bad input, and `ComputationError` if the fields cannot be solved.
    """
    started = time.perf_counter()
    experiment = prepare(_loaded(spec), "forward")
    inputs = inputs_of(experiment.spec)
    require_memory(peak_memory(experiment, None))
    with using_threads(Allocation.of(SERIAL, threads).threads):
        result = run_forward(experiment, SERIAL)
    return replace(result, inputs=inputs, seconds=time.perf_counter() - started)


def invert(spec: SpecLike, *, threads: int | None = None) -> Result:
    """Invert the data of a spec, or data synthesised from its target. It may also be a path or a dict.

    Raises `InputError` on bad input, and `ComputationError` if the run cannot begin. One that fails
    later returns its best iterate, with the status "failed" and the cause as `stop_reason`.
    """
    started = time.perf_counter()
    experiment = prepare(_loaded(spec), "invert")
    inputs = inputs_of(experiment.spec)
    require_memory(peak_memory(experiment, chosen_settings(experiment, stand_in_data(experiment))))
    with using_threads(Allocation.of(SERIAL, threads).threads):
        run = InversionRun(experiment, SERIAL)
        while run.driver.stop_reason is None:
            run.driver.step()
        result = run.finish()
    if result.status == "failed":
        logger.warning(f"the inversion failed: {result.stop_reason}")
    return replace(result, inputs=inputs, seconds=time.perf_counter() - started)


def read(path: str | os.PathLike[str]) -> Result:
    """Read a result file, finished or not. Raises `InputError` on any other file."""
    return read_result(path)


def _loaded(spec: SpecLike) -> Spec:
    return spec if isinstance(spec, Spec) else load(spec)
