"""The points of a sweep: where each is written, whether it is valid, and how one is run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from emivert.io.result_file import Result
from emivert.model.errors import InputError
from emivert.run.allocation import Allocation
from emivert.run.experiment import prepare
from emivert.run.interruption import Interruption
from emivert.run.inversion import chosen_settings
from emivert.run.job import Job, Watch
from emivert.run.memory import peak_memory
from emivert.run.resume import earlier_run
from emivert.run.synthesis import stand_in_data
from emivert.spec import SweepPoint

MOST_REPORTED = 5


@dataclass(frozen=True)
class Workload:
    """What validation found: the points with work left, and the most memory that one of them needs."""

    unfinished: list[int]
    memory: int


@dataclass(frozen=True)
class Sweep:
    points: Sequence[SweepPoint]
    folder: Path
    overwrite: bool = False
    """Start each point afresh, where otherwise it is resumed."""
    checkpoint_every: float | None = None

    def path(self, index: int) -> Path:
        return self.folder / f"{index:03}.h5"

    def label(self, index: int) -> str:
        values = ", ".join(f"{key}={value}" for key, value in self.points[index].values.items())
        return f"point {index} ({values})"

    def validate(self, indices: Iterable[int], ranks: int = 1) -> Workload:
        """Raises `InputError` for the points that are invalid, or whose files are of another run."""
        unfinished, memory, refusals = [], 0, []
        for index in indices:
            try:
                experiment = prepare(self.points[index].spec, "invert")
                settings = chosen_settings(experiment, stand_in_data(experiment))
                earlier = None if self.overwrite else earlier_run(experiment, self.path(index))
            except InputError as error:
                refusals.append(f"{self.label(index)}: {error}")
                continue
            if earlier is None or earlier[0].status in ("running", "interrupted") or earlier[1]:
                unfinished.append(index)
                memory = max(memory, peak_memory(experiment, settings, ranks))
        if refusals:
            count = f"{len(refusals)} of the sweep's points cannot be run, so none was"
            raise InputError("\n".join([count, *refusals[:MOST_REPORTED]]))
        return Workload(unfinished, memory)

    def run(
        self,
        index: int,
        allocation: Allocation,
        interruption: Interruption,
        watch: Watch | None = None,
    ) -> Result:
        experiment = prepare(self.points[index].spec, "invert")
        job = Job(
            experiment, self.path(index), allocation, self.overwrite, self.checkpoint_every, interruption
        )
        return job.invert(resume=not self.overwrite, watch=watch)
