"""A run that ends in a file, and that survives being stopped on the way."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from emivert.inversion.method import State
from emivert.io.atomic import require_writable
from emivert.io.result_file import Result, saved_state, write_result
from emivert.model.errors import ComputationError, InputError
from emivert.numerics.threads import using_threads
from emivert.run.allocation import Allocation
from emivert.run.convention import check_time_convention
from emivert.run.experiment import Experiment
from emivert.run.interruption import Interruption, signal_name
from emivert.run.inversion import InversionRun, chosen_settings
from emivert.run.memory import format_bytes, peak_memory, require_memory
from emivert.run.resume import earlier_run
from emivert.run.synthesis import failure_of, run_forward, stand_in_data

logger = logging.getLogger(__name__)


class CheckpointTimer:
    """Due after a tenth of the time run so far, within bounds, but never so often as to cost 3 % of it."""

    SHORTEST, LONGEST, PATIENCE = 2.0, 60.0, 33

    def __init__(self, interval: float | None) -> None:
        """A given `interval`, in seconds, replaces that rule."""
        self._interval = interval
        self._start = time.monotonic()
        self.restart(0.0)

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._next

    def restart(self, cost: float) -> None:
        now = time.monotonic()
        usual = max(self.SHORTEST, min((now - self._start) / 10, self.LONGEST), self.PATIENCE * cost)
        self._next = now + (usual if self._interval is None else self._interval)


@dataclass
class Job:
    """Every rank makes the same calls; rank 0 writes, and only its results are whole."""

    experiment: Experiment
    path: Path
    allocation: Allocation
    overwrite: bool = False
    checkpoint_every: float | None = None
    interruption: Interruption = field(default_factory=Interruption)

    def forward(self) -> Result:
        self._require_room(peak_memory(self.experiment, None, self.allocation.team.size))
        try:
            with using_threads(self.allocation.threads), self.interruption.at_once():
                result = run_forward(self.experiment, self.allocation.team)
        except ComputationError as error:
            result = failure_of(self.experiment, "forward", error)
        self._write(result)
        return result

    def invert(self, resume: bool = False, watch: Callable[[InversionRun], None] | None = None) -> Result:
        """Run until the end or a signal, calling `watch` before the first iteration and after each."""
        experiment, team = self.experiment, self.allocation.team
        earlier = None
        if resume and (found := earlier_run(experiment, self.path)):
            earlier, has_more = found
            if not self._can_continue(earlier, has_more):
                return earlier
        settings = chosen_settings(experiment, stand_in_data(experiment))
        self._require_room(peak_memory(experiment, settings, team.size))
        with using_threads(self.allocation.threads):
            try:
                run = InversionRun(experiment, team) if earlier is None else self._continued(earlier)
            except ComputationError as error:
                result = failure_of(experiment, "invert", error)
                self._write(result)
                return result
            del earlier
            result, state = self._iterate(run, watch or (lambda run: None))
            self._write(result, state)
            del run, state
            if result.predicted is not None:
                check_time_convention(experiment, result.predicted, team)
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
                run = InversionRun(self.experiment, self.allocation.team, earlier, state)
            except KeyError as error:
                raise InputError(f"cannot resume {self.path}: its checkpoint lacks {error}") from None
        self.overwrite |= earlier.status != "finished"
        return run

    def _iterate(
        self, run: InversionRun, watch: Callable[[InversionRun], None]
    ) -> tuple[Result, State | None]:
        team, timer = self.allocation.team, CheckpointTimer(self.checkpoint_every)
        watch(run)
        while run.driver.stop_reason is None:
            # A signal may reach one rank only, and clocks differ, so the ranks decide together.
            signalled, is_due = team.sum(np.array([self.interruption.number, timer.is_due], float))
            if signalled:
                name = signal_name(max(team.broadcast(team.gather(self.interruption.number))))
                state = run.state()
                return run.snapshot("interrupted", f"interrupted by {name}"), state
            if is_due:
                self._checkpoint(run, timer)
            run.driver.step()
            watch(run)
        last_state = run.state() if run.could_go_on else None
        return run.finish(), last_state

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
        for role, file in ("spec", spec.path), ("data", spec.data and spec.data.file):
            if file and self.path.exists() and self.path.samefile(file):
                raise InputError(f"cannot write the result to {self.path}: that is the {role} file")
        require_memory(memory, allocation.sharing_node)
        allocation.on_first_rank(lambda: require_writable(self.path))
        share = f"ranks: {allocation.team.size}; threads: {allocation.threads}"
        logger.debug(f"{share}; memory: about {format_bytes(memory)}")

    def _write(self, result: Result, state: State | None = None) -> None:
        try:
            self.allocation.on_first_rank(
                lambda: write_result(result, self.path, overwrite=self.overwrite, state=state)
            )
        except OSError as error:
            raise OSError(f"cannot write {self.path}: {error.strerror or error}") from None
        # From here on the file is this run's own.
        self.overwrite = True
