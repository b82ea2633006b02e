"""The choices of an inversion, named as in the spec.

None means "not given" on the way in. Once `choose` has filled the settings, it means "does not apply", so
that complete settings can be written back into a spec that repeats the run.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from emivert.model.medium import Medium

UNKNOWNS = ("permittivity", "conductivity", "debye_strength")

Bounds = Mapping[str, tuple[float | None, float | None]]


@dataclass(frozen=True)
class Stop:
    """Thresholds to stop at, and how many iterations of rising misfit to bear. With none, run them all."""

    rms: float | None = None
    rre: float | None = None
    misfit: float | None = None
    rising: int | None = None


@dataclass(frozen=True)
class Regularization:
    kind: str | None = None
    acts_on: Literal["model", "step"] | None = None
    weight: float | None = None
    schedule: str | None = None
    cooling: float | None = None
    alpha: float | None = None


@dataclass(frozen=True)
class Settings:
    method: str | None = None
    unknowns: tuple[str, ...] | None = None
    iterations: int | None = None
    stop: Stop | None = None
    start: Literal["background", "backpropagation", "constant", "csi"] | Medium | None = None
    """A material or an earlier result arrives here as a medium on the model grid."""
    bounds: Bounds | None = None
    log: bool | None = None
    root: bool | None = None
    data_norm: Literal["l2", "l1"] | None = None
    data_weights: Literal["errors", "uniform", "relative", "row_max"] | None = None
    frequency_hopping: bool | None = None
    edges: bool | None = None
    coarse_first: bool | None = None
    robust: bool | None = None
    restarts: bool | None = None
    regularizer: Regularization = Regularization()
