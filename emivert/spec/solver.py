"""The `solver` and `regularizer` sections, to and from the settings of an inversion."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from emivert.inversion.registry import METHODS, REGULARIZERS, SCHEDULES
from emivert.inversion.settings import UNKNOWNS, Regularization, Settings, Stop
from emivert.model import units
from emivert.model.medium import Medium
from emivert.physics.protocol import Accuracy, Geometry
from emivert.spec.materials import MaterialSection
from emivert.spec.section import Faults, Section
from emivert.spec.values import (
    File,
    Flag,
    Reader,
    either,
    integer,
    is_mapping,
    listed,
    quantity,
    section,
    span,
    word,
)

DataWeights = Literal["errors", "uniform", "relative", "row_max"]
Limits = tuple[float | None, float | None]


class StopSection(Section):
    rms: Annotated[float, quantity(least=0)] | None = None
    rre: Annotated[float, quantity(units.SHARE, least=0)] | None = None
    misfit: Annotated[float, quantity(least=0)] | None = None
    rising: Annotated[int, integer(0, 10**9)] | None = None


def _limits(dimension: units.Dimension) -> Reader:
    """An infinite end is an open one."""
    ends = span(quantity(dimension, infinite=True), may_be_open=True)
    return ends.then(lambda pair: tuple(None if end in (-math.inf, math.inf) else end for end in pair))


class BoundsSection(Section):
    permittivity: Annotated[Limits, _limits(units.PURE)] | None = None
    conductivity: Annotated[Limits, _limits(units.CONDUCTIVITY)] | None = None
    debye_strength: Annotated[Limits, _limits(units.PURE)] | None = None


class StartSection(MaterialSection):
    file: File | None = None

    @classmethod
    def clashes(cls, given: Mapping[str, Any], geometry: Geometry | None) -> Faults:
        if "file" not in given:
            yield from super().clashes(given, geometry)
        elif given.keys() & MaterialSection.known_keys():
            yield "file", "cannot be given together with a material; keep one"


def _in_order(unknowns: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name for name in UNKNOWNS if name in unknowns)


_START = either(is_mapping, section(StartSection), word("background", "backpropagation", "constant", "csi"))


class SolverSection(Section):
    method: Annotated[str, word("auto", registered=lambda: METHODS)] | None = None
    unknowns: Annotated[tuple[str, ...], listed(word(*UNKNOWNS)).then(_in_order)] | None = None
    iterations: Annotated[int, integer(0, 10**9)] | None = None
    stop: Annotated[StopSection, section(StopSection)] | None = None
    start: (
        Annotated[Literal["background", "backpropagation", "constant", "csi"] | StartSection, _START] | None
    ) = None
    bounds: Annotated[BoundsSection, section(BoundsSection)] | None = None
    log: Flag | None = None
    root: Flag | None = None
    data_norm: Annotated[Literal["l2", "l1"], word("l2", "l1")] | None = None
    data_weights: Annotated[DataWeights, word(*get_args(DataWeights))] | None = None
    frequency_hopping: Flag | None = None
    edges: Flag | None = None
    coarse_first: Flag | None = None
    robust: Flag | None = None
    restarts: Flag | None = None
    precision: Annotated[Literal["auto", "single", "double"], word("auto", "single", "double")] | None = None
    tolerance: Annotated[float, quantity(units.SHARE, above=0, most=0.5)] | None = None

    def accuracy(self) -> Accuracy:
        return Accuracy(self.precision or "auto", self.tolerance)


_WEIGHT = either(lambda value: str(value)[:1].isalpha(), word("auto"), quantity(least=0))


class RegularizerSection(Section):
    kind: Annotated[str, word("auto", registered=lambda: REGULARIZERS)] | None = None
    acts_on: Annotated[Literal["model", "step"], word("model", "step")] | None = None
    weight: Annotated[float | Literal["auto"], _WEIGHT] | None = None
    schedule: Annotated[str, word(registered=lambda: SCHEDULES)] | None = None
    cooling: Annotated[float, quantity(units.SHARE, above=0, most=1)] | None = None
    alpha: Annotated[float, quantity(least=0)] | None = None


def as_settings(solver: SolverSection, regularizer: RegularizerSection, start: Medium | None) -> Settings:
    """`start` stands for a material or a file, once that has been put on the grid."""
    given = {name: None if value == "auto" else value for name, value in regularizer}
    return Settings(
        method=None if solver.method == "auto" else solver.method,
        unknowns=solver.unknowns,
        iterations=solver.iterations,
        stop=Stop(**dict(solver.stop)) if solver.stop else None,
        start=start if isinstance(solver.start, StartSection) else solver.start,
        bounds={name: limits for name, limits in solver.bounds if limits} if solver.bounds else None,
        log=solver.log,
        root=solver.root,
        data_norm=solver.data_norm,
        data_weights=solver.data_weights,
        frequency_hopping=solver.frequency_hopping,
        edges=solver.edges,
        coarse_first=solver.coarse_first,
        robust=solver.robust,
        restarts=solver.restarts,
        regularizer=Regularization(**given),
    )


def as_keys(settings: Any) -> Any:
    """Settings as the keys of a spec. What does not apply is left out, and so is a start on the grid."""
    if dataclasses.is_dataclass(settings):
        values = {field.name: getattr(settings, field.name) for field in dataclasses.fields(settings)}
        return {k: as_keys(v) for k, v in values.items() if v is not None and not isinstance(v, Medium)}
    if isinstance(settings, Mapping):
        return {key: as_keys(value) for key, value in settings.items()}
    if isinstance(settings, tuple | list):
        return [as_keys(value) for value in settings]
    return settings.item() if hasattr(settings, "item") else settings
