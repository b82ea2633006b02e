"""The defaults: every setting left out is chosen from the problem's size, physics and errors."""

from dataclasses import replace
from typing import Literal

import numpy as np

from emivert.inversion.conflicts import conflicts as conflicts
from emivert.inversion.conflicts import suits
from emivert.inversion.memory import memory as memory
from emivert.inversion.registry import ADDITIVE, METHODS
from emivert.inversion.settings import Bounds, Regularization, Settings, Stop
from emivert.model.errors import InputError
from emivert.model.medium import PROPERTIES, Medium, loss_scale
from emivert.model.scene import Scene
from emivert.model.survey import Data
from emivert.physics.protocol import Accuracy, Geometry

_DIFFUSIVE = 30.0
"""The loss tangent above which the data cannot see permittivity."""
_COSTLY = 1e7
"""Samples × receivers, over all frequencies, above which a Jacobian costs more than it saves."""


def choose(given: Settings, geometry: Geometry, scene: Scene, data: Data) -> Settings:
    """Complete settings, which choosing again leaves as they are."""
    background = scene.background.on(scene.grid)
    start = given.start if isinstance(given.start, Medium) else background
    loss_tangent = (
        background.conductivity * loss_scale(data.survey.frequencies.max()) / background.permittivity
    )
    is_diffusive = not geometry.has_operators or bool(np.median(loss_tangent) > _DIFFUSIVE)
    name = given.method or _method(given, geometry, scene, data, is_diffusive)
    method = METHODS[name]
    is_linearised = bool(method.schedules)
    unknowns = given.unknowns or (("conductivity",) if is_diffusive else PROPERTIES)
    regularizer = _regularizer(given, name, geometry, data)

    log = given.log
    if log is None and is_linearised:
        log = method.prefers_log and unknowns == ("conductivity",) and bool(start.conductivity.min() > 0)
    hopping = given.frequency_hopping
    if hopping is None:
        frequencies = data.survey.frequencies
        hopping = (
            not is_diffusive and given.method is None and bool(frequencies.max() > 1.5 * frequencies.min())
        )
    chosen = replace(
        given,
        method=name,
        unknowns=unknowns,
        iterations=method.iterations if given.iterations is None else given.iterations,
        stop=given.stop or _stop(regularizer, is_linearised, data),
        start=given.start or ("background" if is_linearised else "backpropagation"),
        bounds=_physical_bounds(unknowns, background, start) if given.bounds is None else given.bounds,
        log=log,
        data_norm=given.data_norm or ("l2" if is_linearised else None),
        data_weights=given.data_weights or _data_weights(regularizer, is_linearised and is_diffusive, data),
        frequency_hopping=hopping,
        regularizer=regularizer,
    )
    _check_against_the_problem(chosen, start, data)
    return chosen


def describe(settings: Settings) -> str:
    """Complete settings in one line."""
    regularizer = settings.regularizer
    unknowns = " and ".join(("log " if settings.log else "") + name for name in settings.unknowns or ())
    parts = [f"{settings.method} for {unknowns}"]
    if regularizer.kind == "none":
        parts.append("no regularizer")
    elif regularizer.schedule:
        parts.append(f"{regularizer.kind} on the {regularizer.acts_on}, weight by {regularizer.schedule}")
    else:
        parts.append(f"{regularizer.kind}")
    if settings.frequency_hopping:
        parts.append("frequency hopping")
    return ", ".join([*parts, f"at most {settings.iterations} iterations"])


def _method(given: Settings, geometry: Geometry, scene: Scene, data: Data, is_diffusive: bool) -> str:
    survey = data.survey
    receivers = len(np.unique(np.column_stack([survey.frequency, survey.position, survey.component]), axis=0))
    is_costly = geometry.footprint(scene, Accuracy()).samples * receivers > _COSTLY
    prefers_csi = not is_diffusive and (is_costly or not data.has_errors)
    ranking = ("csi", "gauss_newton") if prefers_csi else ("gauss_newton", "csi")
    return next((name for name in ranking if suits(given, name, geometry)), ranking[0])


def _regularizer(settings: Settings, name: str, geometry: Geometry, data: Data) -> Regularization:
    given, method = settings.regularizer, METHODS[name]
    usual = method.regularizers[0]
    if given.alpha is not None:
        usual = "balanced"
    elif settings.method is None and name == "gauss_newton" and geometry.has_operators:
        usual = "roughness_adaptive"
    kind = given.kind or usual
    if kind not in ADDITIVE:
        return Regularization(kind)

    # Gauss-Newton and Newton serve either way, so there the regularizer's own habit decides.
    acts_on = ADDITIVE[kind].acts_on if method.schedules[0] == "discrepancy" else method.acts_on[0]
    acts_on = given.acts_on or acts_on
    schedule = given.schedule or method.schedules[0]
    if given.schedule is None and len(method.schedules) > 1:
        if given.cooling is not None:
            schedule = "cooling"
        elif given.weight is not None:
            schedule = "constant"
        elif schedule == "discrepancy" and not data.has_errors:
            schedule = "cooling"
    return Regularization(
        kind=kind,
        acts_on=acts_on,  # type: ignore[arg-type]
        weight=given.weight,
        schedule=schedule,
        cooling=(given.cooling or 0.55) if schedule == "cooling" else None,
        alpha=(0.1 if given.alpha is None else given.alpha) if kind == "balanced" else None,
    )


def _data_weights(
    regularizer: Regularization, spans_decades: bool, data: Data
) -> Literal["errors", "uniform", "relative", "row_max"]:
    if regularizer.kind == "balanced":
        return "row_max"
    if data.has_errors:
        return "errors"
    return "relative" if spans_decades and regularizer.acts_on != "step" else "uniform"


def _stop(regularizer: Regularization, is_linearised: bool, data: Data) -> Stop:
    """A weight that seeks its own level is left to find it. Otherwise stop at the noise."""
    if not is_linearised:
        return Stop(rre=1e-4)
    seeks_level = regularizer.schedule in ("discrepancy", "gcv") and regularizer.acts_on == "model"
    return Stop(rms=1.0 if data.has_errors and not seeks_level else None, rising=5)


def _physical_bounds(unknowns: tuple[str, ...], background: Medium, start: Medium) -> Bounds:
    """No permittivity below vacuum's and no gain, unless the user's own materials have them."""
    lowest = {"permittivity": 1.0, "conductivity": 0.0}
    return {
        name: (lowest[name], None)
        for name in unknowns
        if min(getattr(background, name).min(), getattr(start, name).min()) >= lowest[name]
    }


def _check_against_the_problem(settings: Settings, start: Medium, data: Data) -> None:
    needs_errors = {
        "solver.data_weights: errors": settings.data_weights == "errors",
        "solver.stop.rms": settings.stop is not None and settings.stop.rms is not None,
        "regularizer.schedule: discrepancy": settings.regularizer.schedule == "discrepancy",
    }
    for key, is_set in needs_errors.items():
        if is_set and not data.has_errors:
            raise InputError(
                f"{key} needs the errors of the data, which are unknown; "
                "give noise for synthetic data, or data.error_floor for measured data"
            )
    for name in (settings.unknowns or ()) if settings.log else ():
        lower = (settings.bounds or {}).get(name, (None, None))[0]
        if getattr(start, name).min() <= 0 and not (lower and lower > 0):
            raise InputError(
                f"solver.log: the {name} starts at {getattr(start, name).min():g}, which has no logarithm; "
                f"give a positive solver.start, or leave {name} out of solver.unknowns"
            )
