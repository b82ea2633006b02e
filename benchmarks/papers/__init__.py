"""The experiments of the five papers: a module for each, whose `figures()` runs them."""

from dataclasses import dataclass
from pathlib import Path

CONFIGS = Path(__file__).parents[2] / "configs"


@dataclass(frozen=True)
class Figure:
    experiment: str
    measure: str
    ours: float
    theirs: str
    """The paper's figure or claim, or an empty string where it gives none."""
    inverse_crime: bool
