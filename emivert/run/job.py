"""A run that ends in a file, and that survives being stopped on the way."""

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from emivert.inversion.method import State
from emivert.io.atomic import require_writable
from emivert.io.result_file import Result, read_result, saved_state, write_result
from emivert.model.errors import ComputationError, InputError
from emivert.numerics.threads import using_threads
from emivert.run.allocation import Allocation
from emivert.run.checkpoints import CheckpointTimer, streamed
from emivert.run.convention import check_time_convention
from emivert.run.experiment import Experiment
from emivert.run.interruption import Interrupted, Interruption, signal_name
from emivert.run.inversion import InversionRun, chosen_settings
from emivert.run.memory import INTERPRETER, format_bytes, peak_memory, require_memory
from emivert.run.resume import earlier_run
from emivert.run.synthesis import failure_of, run_forward, stand_in_data

logger = logging.getLogger(__name__)

Watch = Callable[[InversionRun], None]


@dataclass
class Job:
    """Every rank makes the same calls; rank 0 writes, and only its results are whole."""

    experiment: Experiment
    path: Path
    allocation: Allocation
    overwrite: bool = False
    checkpoint_every: float | None = None
    interruption: Interruption = field(default_factory=Interruption)
    _has_checkpoint: bool = field(default=False, init=False)

    def forward(self) -> Result:
        self._require_room(peak_memory(self.experiment, None, self.allocation.comm.size))
        try:
            with using_threads(self.allocation.threads), self.interruption.at_once():
                result = run_forward(self.experiment, self.allocation.comm)
        except ComputationError as error:
            result = failure_of(self.experiment, "forward", error)
        return self._write(result)

    def invert(self, resume: bool = False, watch: Watch | None = None) -> Result:
        """Run until the end or a signal, calling `watch` before the first iteration and after each."""
        experiment, comm = self.experiment, self.allocation.comm
        earlier = None
        if resume and (found := earlier_run(experiment, self.path)):
            earlier, has_more = found
            if not self._can_continue(earlier, has_more):
                return earlier
        elif resume:
            self.overwrite = True  # All that can be there is the record of a run that failed to begin.
        settings = chosen_settings(experiment, stand_in_data(experiment))
        memory = peak_memory(experiment, settings, comm.size)
        self._require_room(memory)
        timer = CheckpointTimer(self.checkpoint_every, (memory - INTERPRETER) * comm.size)
        with using_threads(self.allocation.threads):
            try:
                with self.interruption.soon(comm.size == 1):
                    run = InversionRun(experiment, comm) if earlier is None else self._continued(earlier)
            except ComputationError as error:
                return self._write(failure_of(experiment, "invert", error))
            del earlier
            result = self._iterate(run, timer, watch or (lambda run: None))
            del run
            if result.predicted is not None and not self.interruption.number:
                check_time_convention(experiment, result.predicted, comm)
        return result

    def _can_continue(self, earlier: Result, has_more: bool) -> bool:
        with saved_state(self.path) as state:
            has_state = state is not None
        if earlier.status in ("finished", "failed") and not (has_more and has_state):
            logger.info(f"nothing to resume: {self.path} has {earlier.status} ({earlier.stop_reason})")
            return False
        if not has_state:
            raise InputError(f"cannot resume {self.path}: this copy of the result holds no checkpoint")
        return True

    def _continued(self, earlier: Result) -> InversionRun:
        logger.info(f"resuming {self.path} from iteration {earlier.history['iteration'][-1]}")
        with saved_state(self.path) as state:
            try:
                run = InversionRun(self.experiment, self.allocation.comm, earlier, state)
            except KeyError as error:
                raise InputError(f"cannot resume {self.path}: its checkpoint lacks {error}") from None
        self.overwrite |= earlier.status != "finished"
        self._has_checkpoint = True
        return run

    def _iterate(self, run: InversionRun, timer: CheckpointTimer, watch: Watch) -> Result:
        comm = self.allocation.comm
        watch(run)
        while run.driver.stop_reason is None:
            # A signal may reach one rank only, and clocks differ, so the ranks decide together.
            signalled, is_due = comm.sum(np.array([self.interruption.number, timer.is_due], float))
            if signalled:
                return self._interrupt(run)
            if is_due:
                self._checkpoint(run, timer)
            try:
                with self.interruption.soon(comm.size == 1):
                    run.driver.step()
            except Interrupted:
                if comm.size > 1:
                    raise
                return self._abandon_step(run)
            watch(run)
        state = run.state() if run.could_go_on else None
        return self._write(run.finish(), state)

    def _interrupt(self, run: InversionRun) -> Result:
        state = run.state()
        return self._write(run.snapshot("interrupted", self._signal_reason()), state)

    def _abandon_step(self, run: InversionRun) -> Result:
        """Fall back on the last checkpoint or, in a run too young to have one, on its start."""
        if not self._has_checkpoint:
            run.restart()
            return self._interrupt(run)
        last = replace(read_result(self.path), status="interrupted", stop_reason=self._signal_reason())
        with saved_state(self.path) as state:
            return self._write(replace(last, predicted=None, fields=None), state)

    def _signal_reason(self) -> str:
        comm = self.allocation.comm
        return f"stopped by {signal_name(max(comm.broadcast(comm.gather(self.interruption.number))))}"

    def _checkpoint(self, run: InversionRun, timer: CheckpointTimer) -> None:
        start = time.monotonic()
        try:
            state = run.state()
            self._write(run.snapshot("running"), state)
        except OSError as error:
            logger.warning(f"{error}; the run goes on, and any earlier checkpoint is whole")
        else:
            logger.debug(
                f"checkpoint at iteration {run.driver.iteration} in {time.monotonic() - start:.3f} s"
            )
        timer.restart(time.monotonic() - start)

    def _require_room(self, memory: int) -> None:
        spec, allocation = self.experiment.spec, self.allocation
        data_file = spec.data.file if spec.data and self.experiment.data else None
        for role, file in ("spec", spec.path), ("data", data_file):
            if isinstance(file, Path) and self._would_replace(file):
                raise InputError(f"cannot write the result to {self.path}: that is the {role} file")
        if self._would_replace(getattr(spec.solver.start, "file", None)):
            logger.warning(
                f"the result takes the name of its own start, {self.path}, so the spec that it records "
                "will not repeat the run; give another name with -o"
            )
        require_memory(memory, allocation.sharing_node)
        allocation.on_first_rank(lambda: require_writable(self.path))
        share = f"ranks: {allocation.comm.size}; threads: {allocation.threads}"
        logger.debug(f"{share}; memory: about {format_bytes(memory)}")

    def _would_replace(self, file: Path | None) -> bool:
        return file is not None and self.path.exists() and file.exists() and self.path.samefile(file)

    def _write(self, result: Result, state: State | None = None) -> Result:
        arrays = None if state is None else streamed(state, self.allocation.comm)

        def write() -> None:
            try:
                write_result(result, self.path, overwrite=self.overwrite, state=arrays)
            except OSError as error:
                raise OSError(f"cannot write {self.path}: {error.strerror or error}") from None
            finally:
                deque(arrays or (), maxlen=0)  # The other ranks send all they have, whatever happens here.

        if self.allocation.comm.rank > 0:
            deque(arrays or (), maxlen=0)
        self.allocation.on_first_rank(write)
        # From here on the file is this run's own.
        self.overwrite = self._has_checkpoint = True
        return result
