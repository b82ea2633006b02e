"""What a run found: the contents of a result file, as plain values."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from emivert.model.appraisal import Appraisal
from emivert.model.grid import Grid
from emivert.model.medium import Background, Medium
from emivert.model.survey import Data
from emivert.numerics.arrays import Array, ComplexArray, IndexArray

Status = Literal["finished", "running", "interrupted", "failed"]


class InputFile(NamedTuple):
    """A file that a run was made from: the spec's dotted key that names it, and a digest of its contents."""

    key: str
    path: str
    digest: str


@dataclass(frozen=True, eq=False)
class Iterates:
    """The models kept along the way. Each property of `models` is (len(iteration), *grid)."""

    iteration: IndexArray
    models: Medium


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A forward run or an inversion, finished or not."""

    command: Literal["forward", "invert"]
    geometry: str
    spec: str
    """The resolved YAML: running it repeats the run."""
    title: str = ""
    status: Status = "finished"
    stop_reason: str = ""
    seconds: float = 0.0
    inverse_crime: bool = False
    inputs: tuple[InputFile, ...] | None = None
    """None in a file of format 1, which kept no such record."""

    grid: Grid
    background: Background
    data: Data
    data_units: str
    region: Array | None = None
    """Which cells were unknown. None stands for all."""
    target: Medium | None = None
    fields: ComplexArray | None = None
    """Total fields as (frequency, source, [component,] *grid), in the order of `survey.frequencies`."""
    field_units: str = ""

    method: str = ""
    unknowns: tuple[str, ...] = ()
    model: Medium | None = None
    model_iteration: int = 0
    """The row of `history` that `model` comes from: the last, unless an earlier one fitted better."""
    predicted: ComplexArray | None = None
    gain: ComplexArray | None = None
    """The factor that was fitted to each datum, and is part of `predicted`."""
    iterates: Iterates | None = None
    history: dict[str, Array] = field(default_factory=dict)

    verdict: str = ""
    """`fitted`, `poor` or `unfitted`, by a forward solve of `model`. Empty until there has been one."""
    diagnosis: str = ""
    """The likeliest cause of any other verdict than `fitted`, and what to try."""
    appraisal: Appraisal | None = None

    @property
    def stage_ends(self) -> list[int]:
        """The last iteration of each stage that took any."""
        stage = self.history.get("stage", ())
        return [row for row in range(1, len(stage)) if row == len(stage) - 1 or stage[row + 1] != stage[row]]
