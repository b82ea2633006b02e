"""What a geometry offers to the rest of the program.

There are two views. `Physics.operators` gives the integral equations themselves, for contrast source
inversion. `Physics.linearise` gives the data and their derivatives at one model, for every other method.

A *change* of model, and a gradient, is a real (2, cells) array: permittivity, then conductivity. A vector
of data has one entry for each row of the whole survey, on every rank.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, Self

from emivert.model.errors import Mistake
from emivert.model.grid import Grid
from emivert.model.medium import Material, Medium
from emivert.model.scene import Scene
from emivert.model.survey import Data
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.numerics.communicator import Communicator
from emivert.physics.operators import Operators


class Sensitivity(Protocol):
    """A Jacobian J built by reciprocity, whose products need no further field solve."""

    def apply(self, change: RealArray) -> ComplexArray:
        """J·v."""

    def adjoint(self, residual: ComplexArray) -> RealArray:
        """Re Jᴴ·r."""

    def blocks(self) -> Iterator[tuple[IndexArray, ComplexArray]]:
        """This rank's rows of the dense matrix, a few at a time: (rows, ∂datum/∂ε̃ as (rows, cells)).

        That is the derivative by permittivity; times i / (ω ε₀) it is the derivative by conductivity.
        """


class Linearisation(Protocol):
    """The fields in one medium."""

    medium: Medium
    predicted: ComplexArray

    def apply(self, change: RealArray) -> ComplexArray:
        """J·v, for one field solve a source."""

    def adjoint(self, residual: ComplexArray) -> RealArray:
        """Re Jᴴ·r, for one field solve a source."""

    def second_order(self, residual: ComplexArray) -> Callable[[RealArray], RealArray]:
        """The map v → Re Σ conj(r) ∇²datum · v: what Gauss-Newton leaves out of the Hessian."""

    def sensitivity(self, receivers_in: Self) -> Sensitivity:
        """The sources' fields in this medium, times the receivers' fields in that of `receivers_in`.

        Applied to the difference of the two media it gives the difference of their data, exactly. With
        `receivers_in` = self it is the Jacobian.
        """

    def fields(self) -> ComplexArray:
        """Total fields at the cells' centres, as (frequency, source, [component,] *grid)."""


class Physics(Protocol):
    """The forward problem of one scene, of which this rank holds a share."""

    scene: Scene
    comm: Communicator

    def operators(self) -> Sequence[Operators]:
        """This rank's integral equations, one for each frequency; none unless `Geometry.has_operators`."""

    def linearise(self, medium: Medium, near: Linearisation | None = None) -> Linearisation:
        """Solve for the fields, perhaps starting from those of a similar medium.

        Raises `ComputationError`, on every rank, if a solve fails on any.
        """


@dataclass(frozen=True)
class Accuracy:
    """How finely to compute. `tolerance` is the relative residual of iterative field solves."""

    precision: Literal["auto", "single", "double"] = "auto"
    tolerance: float | None = None


@dataclass(frozen=True)
class Footprint:
    """Sizes from which time and memory are foretold, before anything is allocated."""

    samples: int
    """Values in one source's field."""
    itemsize: int
    """Bytes in one of them."""
    workspace: int
    """Bytes of kernels, factors and scratch, at their peak. Fields of sources and receivers come on top."""
    factors: int = 0
    """Bytes of dense factors that exist only while the receivers' fields are solved for."""
    holds_receivers: bool = True
    """Whether a forward solve stores G_S."""


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """One kind of experiment. Nothing here but `build` may be slow or import much: `check` calls the rest."""

    kind: str
    axes: tuple[str, ...]
    datum: str
    units: str
    sources: tuple[str, ...]
    """The kinds of illumination; none for a sounding."""
    components: int = 1
    has_beds: bool = False
    has_operators: bool = True
    grid_error: float = 0.0
    """If the scheme is of first order: the data's relative error, times the cells across the grid."""
    build: Callable[[Scene, Accuracy, Communicator], Physics]
    mistakes: Callable[[Scene], list[Mistake]]
    """What cannot be computed, by name. Called before `build`."""
    footprint: Callable[[Scene, Accuracy], Footprint]
    choose_grid: Callable[[Data], tuple[Grid, Material]] | None = None
    """A grid and a background that suit the data, where the spec may leave them out."""
