"""Everything that is known before an inversion, apart from the data."""

from dataclasses import dataclass

from emivert.model.grid import Grid
from emivert.model.medium import Background
from emivert.model.survey import Survey


@dataclass(frozen=True, eq=False)
class Scene:
    """The grid of unknowns, its surroundings and the survey. Fields are solved `subcells` times finer."""

    grid: Grid
    background: Background
    survey: Survey
    subcells: int = 1

    @property
    def field_grid(self) -> Grid:
        return self.grid.refined(self.subcells)
