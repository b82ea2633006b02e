"""The points of a sweep: where each is written, whether it is valid, and how one is run."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from emivert.io.atomic import claimed
from emivert.io.inputs import require_not_input
from emivert.io.result_file import Outline, Result, read_outline
from emivert.model.errors import InputError
from emivert.run.allocation import Allocation
from emivert.run.experiment import prepare
from emivert.run.interruption import Interruption
from emivert.run.inversion import chosen_settings
from emivert.run.job import Job, Watch
from emivert.run.memory import peak_memory
from emivert.run.provenance import digests, inputs_of
from emivert.run.resume import earlier_run
from emivert.run.synthesis import stand_in_data
from emivert.spec import SweepPoint

SUMMARY = "summary.csv"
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

    @property
    def summary_path(self) -> Path:
        return self.folder / SUMMARY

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
            if earlier is None or earlier.has_work_left:
                unfinished.append(index)
                memory = max(memory, peak_memory(experiment, settings, ranks))
        if refusals:
            count = f"{len(refusals)} of the sweep's points cannot be run, so none was"
            raise InputError("\n".join([count, *refusals[:MOST_REPORTED]]))
        return Workload(unfinished, memory)

    def require_own_folder(self) -> None:
        """Raises `InputError` if the folder holds an input under a result's name, or another sweep."""
        inputs = list({each.path: each for point in self.points for each in inputs_of(point.spec)}.values())
        for path in (self.summary_path, *map(self.path, range(len(self.points)))):
            require_not_input(path, inputs)
        for index in () if self.overwrite else range(len(self.points)):
            try:
                outline = read_outline(self.path(index), quickly=True)
            except InputError:
                continue  # A damaged file stops its own point alone.
            try:
                self.is_current(index, outline)
            except InputError as error:
                raise InputError(
                    f"{self.folder} is the folder of another sweep; give another with -o, or start afresh "
                    f"with --overwrite\n{self.label(index)}: {error}"
                ) from None

    def is_current(self, index: int, outline: Outline) -> bool:
        """Whether the file is this point as it now stands, and not one that has since got more iterations.

        Raises `InputError` if it is of another run.
        """
        spec = self.points[index].spec
        if outline.inputs is not None and digests(outline.inputs) == digests(inputs_of(spec)):
            return True
        earlier = earlier_run(prepare(spec, "invert"), self.path(index))
        return earlier is not None and not (earlier.has_work_left and outline.status == "finished")

    def clear(self, indices: Sequence[int]) -> None:
        """Delete these points' results, so that an interrupted sweep leaves no old ones among the new."""
        paths = [path for path in map(self.path, indices) if path.is_file()]
        for path in paths:
            with claimed(path):  # Nothing is deleted if any of them is being written.
                pass
        for path in (self.summary_path, *paths):
            path.unlink(missing_ok=True)

    def run(
        self,
        index: int,
        allocation: Allocation,
        interruption: Interruption,
        watch: Watch | None = None,
    ) -> Result:
        started = time.perf_counter()
        experiment, path = prepare(self.points[index].spec, "invert"), self.path(index)
        job = Job(experiment, path, allocation, False, self.checkpoint_every, interruption, started)
        return job.invert(resume=True, watch=watch)
