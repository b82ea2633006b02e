"""What a geometry offers to the rest of the program.

There are two views. `Physics.operators` gives the integral equations themselves, for contrast source
inversion. `Physics.linearise` gives the data and their derivatives at one model, for every other method.

A change of model is a real (unknowns, cells) array with complex (unknowns, frequencies) `spectra`, in the
order of `survey.frequencies`:  δε̃(frequency, cell) = Σ spectra · change.  A gradient has the shape of a
change. A vector of data has one entry for each row of the whole survey, on every rank.
"""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, Self

import numpy as np

from emivert.model.errors import Mistake
from emivert.model.grid import Grid
from emivert.model.medium import Background, Material, Medium
from emivert.model.scene import Scene
from emivert.model.survey import Data, Survey
from emivert.model.target import Target
from emivert.numerics.arrays import Array, ComplexArray, IndexArray, RealArray
from emivert.numerics.communicator import Communicator
from emivert.physics.operators import Operators


class Sensitivity(Protocol):
    """A Jacobian J built by reciprocity, whose products need no further field solve."""

    def apply(self, change: RealArray, spectra: ComplexArray) -> ComplexArray:
        """J·v."""

    def adjoint(self, residual: ComplexArray, spectra: ComplexArray) -> RealArray:
        """Re Jᴴ·r."""

    def blocks(self, wanted: Array | None = None) -> Iterator[tuple[IndexArray, Any]]:
        """This rank's rows of the matrix, a few at a time: (rows, ∂datum/∂ε̃ as (rows, cells)).

        Each is a dense array or, if the geometry is `banded_along` an axis, a SciPy sparse one. Rows that
        a mask says are not `wanted` may be left out.
        """


class Linearisation(Protocol):
    """The fields in one medium."""

    medium: Medium
    predicted: ComplexArray

    def apply(self, change: RealArray, spectra: ComplexArray) -> ComplexArray:
        """J·v, for one field solve a source."""

    def adjoint(self, residual: ComplexArray, spectra: ComplexArray) -> RealArray:
        """Re Jᴴ·r, for one field solve a source."""

    def second_order(self, residual: ComplexArray, spectra: ComplexArray) -> Callable[[RealArray], RealArray]:
        """The map v → Re Σ conj(r) ∇²datum · v: what Gauss-Newton leaves out of the Hessian."""

    def sensitivity(self, receivers_in: Self) -> Sensitivity:
        """The sources' fields in this medium, times the receivers' fields in that of `receivers_in`.

        Applied to the difference of the two media it gives the difference of their data, exactly. With
        `receivers_in` = self it is the Jacobian.
        """

    def fields(self) -> ComplexArray | None:
        """Total fields at the cells' centres, as (frequency, source, [component,] *grid), unless too many."""


class Physics(Protocol):
    """The forward problem of one scene, of which this rank holds a share."""

    scene: Scene
    comm: Communicator

    def operators(self) -> Sequence[Operators]:
        """This rank's integral equations, one for each frequency; none if the geometry has none."""

    def linearise(
        self, medium: Medium, near: Linearisation | None = None, noise: float = 0.0
    ) -> Linearisation:
        """Solve for the fields, perhaps starting from those of a similar medium.

        They need only be exact to well within a relative `noise`, unless a tolerance was given.
        Raises `ComputationError`, on every rank, if a solve fails on any.
        """


@dataclass(frozen=True)
class Accuracy:
    """How finely to compute. `tolerance` is the relative residual of iterative field solves."""

    precision: Literal["auto", "single", "double"] = "auto"
    tolerance: float | None = None
    edges: bool = False
    """Whether to infer an image's edges within its cells, where the geometry `follows_edges`."""

    def warn_of_single(self, what: str) -> None:
        """For a geometry that has no use for single precision."""
        if self.precision == "single":
            logging.getLogger(__name__).warning(f"solver.precision: {what} is always computed in double")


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
    jacobian_entries: int = 0
    """In a banded Jacobian."""


_DIFFUSIVE_LOSS_TANGENT = 30.0
"""Above it, permittivity carries so little of the current that the data cannot show it."""


def conduction_dominates(scene: Scene) -> bool:
    """Whether it does so in most of the grid's background, at the highest frequency."""
    permittivity = scene.background.on(scene.grid).complex_permittivity(scene.survey.frequency.max())
    return bool(np.median(permittivity.imag / permittivity.real) > _DIFFUSIVE_LOSS_TANGENT)


def isotropic_coupling(grid: Grid) -> tuple[float, ...]:
    """Makes a slope cost the same along every axis, however long the cells are."""
    return tuple((min(grid.spacing) / spacing) ** 2 for spacing in grid.spacing)


def resistivity_and_top(grid: Grid, model: Medium) -> dict[str, RealArray]:
    """What a model of layers exports: resistivity in Ω·m, and the depth of each layer's top."""
    with np.errstate(divide="ignore"):
        return {
            "resistivity": 1 / model.conductivity,
            "top": np.broadcast_to(grid.edges[-1][:-1], grid.shape),
        }


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """One kind of experiment, and all in which it differs from the others.

    Nothing here but `build` may be slow or import much, since `check` calls the rest.
    """

    kind: str
    axes: tuple[str, ...]

    # What is measured.
    measures: str = "field"
    """The family of its data, by which a file format is known to suit it."""
    datum: str
    units: str
    may_be_real: bool = False
    """Whether a datum may be measured without its imaginary part."""
    has_fields: bool = True
    """Whether the fields are sampled on the grid, and kept in a result."""
    field_units: str = "V/m"
    """Of the fields inside the grid."""
    sources: tuple[str, ...]
    """The kinds of illumination. With none, the sources and receivers are fixed, as in a sounding."""
    station_axis: str | None = None
    """The axis, if any, along which several soundings stand. For a synthesis `receivers` places them."""
    sources_give_survey: bool = False
    """Whether each source has its own frequency and receivers, so that a spec has no such keys."""
    components: int = 1
    gains: tuple[str, ...] = ("frequency", "antenna")
    """What measured data may hold an unknown factor for."""
    tolerance: float = 0.3
    """The share of measured data that a right model may leave, where no errors are stated. The true targets
    leave up to 0.3 of Fresnel's fields, and a local minimum of a strong target 0.37 or more."""
    direct_field: Callable[[Scene], ComplexArray] | None = None
    """For each datum, the field of the background alone, by which a total field exceeds a scattered one."""

    # What the grid and the background may be.
    background_parts: tuple[str, ...] = ()
    """Any of "beds", "layers" and "borehole"."""
    radial_axis: str | None = None
    """The axis that is a distance from a line, about which each cell is a ring."""
    open_ended: bool = False
    """Whether the cells at the grid's end go on for ever, so that there is no outside."""
    takes_any_edges: bool = False
    """Whether a cell of any size is exact, even an infinite one. A synthesis then keeps a target's faces."""
    usual_material: Material | None = None
    """That of the background, if there are no data to suggest one and the spec gives none."""
    suggest_layout: Callable[[Survey, Data | None, Background | None], tuple[Grid, Material]] | None = None
    """A grid and a background, from the data or else the spec's background, if a spec may leave them out."""

    # How it is computed.
    build: Callable[[Scene, Accuracy, Communicator], Physics]
    footprint: Callable[[Scene, Accuracy], Footprint]
    mistakes: Callable[[Scene], list[Mistake]] = lambda scene: []
    """What cannot be computed, by name. Called before `build`."""
    doubts: Callable[[Scene, Target | None, int], Iterable[Mistake]] = lambda scene, target, refine: ()
    """What can be computed, on a grid `refine` times finer, but is probably not meant."""
    integral_equation: bool = True
    """Whether `Physics.operators` gives one."""
    banded_along: str | None = None
    """The axis, if any, along which each datum depends only on a short run of cells."""
    follows_edges: bool = False
    """Whether its field has a part across a target's edges, so that it matters how they cut the cells."""
    grid_error: float = 0.0
    """If whole cells therefore err in first order: the data's relative error × the cells across."""
    local_error: Callable[[Survey, ComplexArray], RealArray | float] = lambda survey, predicted: 0.0
    """By how much the grid alone may miss each datum and not its neighbours. So much makes no outlier."""

    # How it is inverted by default, and drawn.
    is_diffusive: Callable[[Scene], bool] = conduction_dominates
    """Whether the data show conductivity alone."""
    conductivity_scale: Literal["log", "root"] = "root"
    """What is then solved for. Layers span decades and need the logarithm. In a region that would draw a
    strong anomaly into spikes, while σ itself blurs it, and the square root lies between."""
    without_spikes: Callable[[Data], ComplexArray] = lambda data: data.observed
    """The data with their spikes mended, if those show without a model. A robust fit starts from that."""
    roughness: str = "roughness_l2"
    """The regularizer of a method that seeks a smooth model."""
    coupling: Callable[[Grid], Sequence[float | RealArray]] = isotropic_coupling
    """For each axis, the factor on the squared difference between neighbouring cells: one, or an array."""
    picture: str = "imaging"
    """The module of `emivert.plot` that draws a result."""
    exported: Callable[[Grid, Medium], dict[str, RealArray]] = lambda grid, model: {}
    """What an exported model holds for each cell, after its properties."""
