"""A run that ends in a file, and that survives being stopped on the way."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from emivert.inversion.method import State
from emivert.io.atomic import claimed, require_writable, stamp
from emivert.io.inputs import require_not_input
from emivert.io.result_file import Result, read_result, saved_state, write_result
from emivert.model.errors import ComputationError, InputError
from emivert.numerics.threads import using_threads
from emivert.run.allocation import Allocation
from emivert.run.checkpoints import CheckpointTimer, streamed
from emivert.run.experiment import Experiment
from emivert.run.interruption import Interrupted, Interruption, signal_name
from emivert.run.inversion import InversionRun, chosen_settings
from emivert.run.memory import INTERPRETER, format_bytes, peak_memory, require_memory
from emivert.run.provenance import digests, inputs_of
from emivert.run.resume import EarlierRun, earlier_run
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
    started: float = field(default_factory=time.perf_counter)
    """When the work began, by `time.perf_counter`. All since then counts in the result's `seconds`."""

    def __post_init__(self) -> None:
        self.inputs = inputs_of(self.experiment.spec)
        self.allocation.require_alike(digests(self.inputs))
        self.allocation.on_first_rank(lambda: require_not_input(self.path, self.inputs))
        self._has_checkpoint = False
        self._found = stamp(self.path)
        self._replaceable = self._found if self.overwrite else None
        """The one file that may be written over. Any other that turns up at `path` is set aside."""

    def forward(self) -> Result:
        with self._room(peak_memory(self.experiment, None, self.allocation.comm.size)):
            try:
                with self.interruption.at_once():
                    result = run_forward(self.experiment, self.allocation.comm)
            except ComputationError as error:
                result = failure_of(self.experiment, "forward", error)
            return self._write(result)

    def invert(self, resume: bool = False, watch: Watch | None = None) -> Result:
        """Run until the end or a signal, calling `watch` before the first iteration and after each."""
        comm = self.allocation.comm
        earlier = self._to_resume() if resume else None
        if earlier and not earlier.has_work_left:
            result = earlier.result
            logger.info(f"nothing to resume: {self.path} has {result.status} ({result.stop_reason})")
            return result
        self.experiment = experiment = earlier.experiment if earlier else self.experiment
        settings = chosen_settings(experiment, stand_in_data(experiment))
        memory = peak_memory(experiment, settings, comm.size)
        with self._room(memory):
            timer = CheckpointTimer(self.checkpoint_every, (memory - INTERPRETER) * comm.size)
            try:
                with self.interruption.soon(comm.size == 1):
                    run = self._continued(earlier.result) if earlier else InversionRun(experiment, comm)
            except ComputationError as error:
                return self._write(failure_of(experiment, "invert", error))
            del earlier
            return self._iterate(run, timer, watch or (lambda run: None))

    def _to_resume(self) -> EarlierRun | None:
        earlier = earlier_run(self.experiment, self.path)
        standing = earlier and (earlier.result.status, earlier.result.seconds)
        self.allocation.require_alike({"result to resume": standing})
        if earlier is None:
            self._replaceable = self._found  # All that can be there is the record of a run that never began.
        return earlier

    def _continued(self, earlier: Result) -> InversionRun:
        logger.info(f"resuming {self.path} from iteration {earlier.history['iteration'][-1]}")
        if self.allocation.on_first_rank(lambda: stamp(self.path) != self._found):
            raise InputError(f"cannot resume {self.path}: another run has just written it; try again")
        with saved_state(self.path) as state:
            if state is None:
                raise InputError(f"cannot resume {self.path}: this copy of the result holds no checkpoint")
            try:
                run = InversionRun(self.experiment, self.allocation.comm, earlier, state)
            except KeyError as error:
                raise InputError(f"cannot resume {self.path}: its checkpoint lacks {error}") from None
        if earlier.status != "finished":
            self._replaceable = self._found
        self.started -= earlier.seconds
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
        if not self._has_checkpoint or stamp(self.path) != self._found:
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

    @contextmanager
    def _room(self, memory: int) -> Iterator[None]:
        """Hold the threads and the result's name, once it is sure that the memory and the folder will do."""
        allocation = self.allocation
        require_memory(memory, allocation.sharing_node)
        allocation.on_first_rank(lambda: require_writable(self.path))
        share = f"ranks: {allocation.comm.size}; threads: {allocation.threads}"
        logger.debug(f"{share}; memory: about {format_bytes(memory)}")
        with ExitStack() as held, using_threads(allocation.threads):
            allocation.on_first_rank(lambda: held.enter_context(claimed(self.path)))
            yield

    def _write(self, result: Result, state: State | None = None) -> Result:
        result = replace(result, inputs=self.inputs, seconds=time.perf_counter() - self.started)
        arrays = None if state is None else streamed(state, self.allocation.comm)

        def write() -> None:
            try:
                is_own = stamp(self.path) == self._replaceable
                write_result(result, self.path, overwrite=is_own, state=arrays)
                self._found = self._replaceable = stamp(self.path)
            except OSError as error:
                raise OSError(f"cannot write {self.path}: {error.strerror or error}") from None
            finally:
                deque(arrays or (), maxlen=0)  # The other ranks send all they have, whatever happens here.

        if self.allocation.comm.rank > 0:
            deque(arrays or (), maxlen=0)
        self.allocation.on_first_rank(write)
        self._has_checkpoint = True
        return result
