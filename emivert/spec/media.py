"""What a spec puts on the grid: the target, the prior, the region and the start. Each raises `Refused`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from emivert.io.array_files import read_on_grid
from emivert.model.dispersion import Term
from emivert.model.errors import InputError, Mistake
from emivert.model.grid import Grid
from emivert.model.medium import PROPERTIES, Background, Medium
from emivert.model.shapes import UNBOUNDED, Box
from emivert.model.target import Stroke, Target
from emivert.numerics.arrays import Array, RealArray
from emivert.physics.protocol import Geometry
from emivert.spec.refusal import Refused, blaming
from emivert.spec.shapes import ShapeSection
from emivert.spec.solver import StartSection
from emivert.spec.target import PictureSection, PriorSection, TargetSection


def target_of(section: TargetSection, blank: Target) -> Target:
    """`blank` is the grid with nothing but the background."""
    target = _picture(section, "target", blank)
    if section.jitter is None:
        return target
    jitter = {name: size for name in PROPERTIES if (size := getattr(section.jitter, name))}
    target = replace(target, jitter=jitter, seed=section.jitter.seed)
    painted = target.paint()
    for name in jitter:
        with blaming(f"target.jitter.{name}"):
            _require_physical(name, getattr(painted, name), "the deviation is too large")
    return target


def prior_of(section: PriorSection, geometry: Geometry, blank: Target) -> Medium:
    if section.file:
        earlier = _earlier_model(section.file, "prior.file", geometry, blank.grid, blank.paint())
        blank = replace(blank, arrays=earlier.amounts)
    return _picture(section, "prior", blank).paint()


def region_of(shapes: tuple[ShapeSection, ...], grid: Grid) -> Array:
    """The cells of which the shapes cover at least half."""
    strokes = tuple(Stroke(shape.on(grid), {"conductivity": 1.0}) for shape in shapes)
    region = Target(grid, Background(), strokes).paint().conductivity > 0.5 - 1e-9
    if not region.any():
        message = "covers no cell of the grid, so nothing is unknown; a bare length is in metres"
        raise Refused(Mistake("geometry.region", message))
    return region


def start_of(section: StartSection, geometry: Geometry, grid: Grid, known: Medium) -> Medium:
    """What a material leaves out stays as it is in the `known` medium."""
    if section.file:
        return _earlier_model(section.file, "solver.start.file", geometry, grid, known)
    stroke = Stroke(Box((UNBOUNDED,) * len(grid.axes)), section.properties(), section.relaxations())
    given = {term: np.full(grid.shape, amount) for term, amount in stroke.amounts(known.amounts).items()}
    return Medium.of(known.amounts | given)


def _picture(section: PictureSection, key: str, beneath: Target) -> Target:
    arrays: dict[Term, RealArray] = dict(beneath.arrays)
    mistakes = []
    for name in PROPERTIES:
        if path := getattr(section, name):
            try:
                arrays[name] = read_on_grid(path, beneath.grid)
                _require_physical(name, arrays[name], str(path))
            except InputError as error:
                mistakes.append(Mistake(f"{key}.{name}", str(error)))
    if mistakes:
        raise Refused(*mistakes)
    return replace(
        beneath, strokes=tuple(shape.stroke(beneath.grid) for shape in section.shapes), arrays=arrays
    )


def _earlier_model(path: Path, key: str, geometry: Geometry, grid: Grid, known: Medium) -> Medium:
    from emivert.io.earlier import read_model

    with blaming(key):
        return read_model(path, geometry, grid, known)


def _require_physical(name: str, values: RealArray, cause: str) -> None:
    lowest = values.min()
    if lowest < 0 or (lowest == 0 and name == "permittivity"):
        cell = [int(index) for index in np.unravel_index(values.argmin(), values.shape)]
        demand = "must be above 0" if name == "permittivity" else "cannot be negative"
        raise InputError(f"{cause}: the {name} of cell {cell} is {lowest:.3g}, but it {demand}")
