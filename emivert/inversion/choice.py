"""The defaults: every setting left out is chosen from the problem's size, physics and errors."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from emivert.inversion.conflicts import suits
from emivert.inversion.registry import ADDITIVE, METHODS, SEEKING
from emivert.inversion.settings import Bounds, Regularization, Settings, Stop
from emivert.model.errors import InputError
from emivert.model.medium import PROPERTIES, Material, Medium, loss_scale
from emivert.model.scene import Scene
from emivert.model.survey import Data
from emivert.physics.protocol import Accuracy, Geometry

_DIFFUSIVE = 30.0
"""The loss tangent above which the data cannot see permittivity."""
_STATIC = 0.01
_LARGE = 2e7
"""Field samples × data, above which a Jacobian costs far more than contrast source inversion does."""
_DENSE = 1500
"""So many data with no stated errors come from a scanner, whose error is mostly systematic."""
_COOLING, _ALPHA = 0.4, 0.1


@dataclass(frozen=True)
class _Traits:
    is_diffusive: bool
    is_sounding: bool
    is_large: bool
    is_wideband: bool
    has_errors: bool
    has_systematic_errors: bool
    """Whether the scanner's or the grid's own errors outweigh the noise. A close fit would image them."""


def choose(given: Settings, geometry: Geometry, scene: Scene, data: Data) -> Settings:
    """Complete settings, which choosing again leaves as they are."""
    background = scene.background.on(scene.grid)
    start = given.start if isinstance(given.start, Medium) else background
    traits = _traits(geometry, scene, data, background)
    given = given if given.method else _automatic(given, geometry, traits)
    method = METHODS[given.method or ""]
    is_linearised = bool(method.schedules)
    unknowns = given.unknowns or (("conductivity",) if traits.is_diffusive else PROPERTIES)
    if is_linearised:
        given = _with_scale(
            given, traits, unknowns == ("conductivity",) and bool(start.conductivity.min() > 0)
        )
    regularizer = _regularizer(given, traits)
    bounds = {**_physical_bounds(unknowns, background, start), **(given.bounds or {})}
    bounds = {} if given.bounds == {} else bounds
    chosen = _filled(
        replace(given, regularizer=regularizer, bounds=bounds),
        unknowns=unknowns,
        iterations=method.iterations,
        stop=_stop(regularizer, is_linearised, traits),
        start="background" if is_linearised else "backpropagation",
        data_norm="l2" if is_linearised else None,
        data_weights=_data_weights(regularizer, is_linearised, traits),
        frequency_hopping=not is_linearised and traits.is_wideband,
    )
    _check_against_the_problem(chosen, start, data)
    return chosen


def describe(settings: Settings) -> str:
    """Complete settings in one line."""
    regularizer = settings.regularizer
    scale = "log " if settings.log else "the square root of " if settings.root else ""
    unknowns = " and ".join(scale + name for name in settings.unknowns or ())
    parts = [f"{settings.method} for {unknowns}" + (", from a csi image" if settings.start == "csi" else "")]
    if regularizer.kind == "none":
        parts.append("no regularizer")
    elif regularizer.schedule:
        parts.append(f"{regularizer.kind} on the {regularizer.acts_on}, {regularizer.schedule} schedule")
    else:
        parts.append(f"{regularizer.kind}")
    if settings.frequency_hopping:
        parts.append("frequency hopping")
    return ", ".join([*parts, f"at most {settings.iterations} iterations"])


def _traits(geometry: Geometry, scene: Scene, data: Data, background: Medium) -> _Traits:
    lowest, highest = data.survey.frequencies.min(), data.survey.frequencies.max()
    loss_tangent = np.median(background.conductivity / background.permittivity) * loss_scale(highest)
    diagonal = math.hypot(*(edges[-1] - edges[0] for edges in scene.grid.edges))
    # Coils drive closed currents, and no charge builds up to show the permittivity of so small a region.
    is_inductive = geometry.sources == ("loop",) and abs(Material().wavenumber(highest)) * diagonal < _STATIC
    is_diffusive = not geometry.has_operators or bool(loss_tangent > _DIFFUSIVE or is_inductive)
    is_scanned = not data.has_errors and len(data.survey) > _DENSE
    noise = float(np.linalg.norm(data.error) / (np.linalg.norm(data.observed) or 1))
    return _Traits(
        is_diffusive=is_diffusive,
        is_sounding=not geometry.has_operators,
        is_large=geometry.footprint(scene, Accuracy()).samples * len(data.survey) > _LARGE,
        is_wideband=not is_diffusive and bool(highest > 1.5 * lowest),
        has_errors=data.has_errors,
        has_systematic_errors=is_scanned or noise < geometry.grid_error / min(scene.grid.shape),
    )


def _automatic(given: Settings, geometry: Geometry, traits: _Traits) -> Settings:
    """`method: auto`, which docs/methods.md explains. Whatever the user did give is kept."""
    prefers_csi = not traits.is_diffusive and (traits.is_large or traits.has_systematic_errors)
    ranking = ("csi", "gauss_newton") if prefers_csi else ("gauss_newton", "csi")
    given = replace(
        given, method=next((name for name in ranking if suits(given, name, geometry)), ranking[0])
    )
    if given.method == "csi" or traits.is_diffusive or given.regularizer != Regularization():
        return _filled(given, frequency_hopping=traits.is_wideband)
    return _filled(
        replace(given, regularizer=Regularization("roughness_adaptive", schedule="evidence")),
        start=None if given.data_norm == "l1" else "csi",
        frequency_hopping=traits.is_wideband,
    )


def _with_scale(given: Settings, traits: _Traits, is_conductivity_alone: bool) -> Settings:
    """A sounding's conductivity spans many decades and needs the logarithm. In a region that would draw a
    strong anomaly into spikes, while σ itself blurs it; the square root lies between."""
    method = METHODS[given.method or ""]
    suits_method = method.compresses or (traits.is_sounding and method.acts_on[0] == "step")
    compresses = is_conductivity_alone and suits_method and given.log is None and given.root is None
    return _filled(given, log=compresses and traits.is_sounding, root=compresses and not traits.is_sounding)


def _regularizer(settings: Settings, traits: _Traits) -> Regularization:
    given, method = settings.regularizer, METHODS[settings.method or ""]
    usual = method.regularizers[0]
    if usual == "tikhonov" and method.acts_on[0] == "model" and (settings.log or settings.root):
        usual = "roughness_l2"  # The smallest model in a compressed scale is a few spikes.
    kind = given.kind or (usual if given.alpha is None else "balanced")
    if kind not in ADDITIVE:
        return Regularization(kind)
    schedule = method.schedules[0]
    # Gauss-Newton and Newton serve either way, so there the regularizer's own habit decides.
    acts_on = ADDITIVE[kind].acts_on if schedule == "discrepancy" else method.acts_on[0]
    if given.weight is not None and given.cooling is None and "constant" in method.schedules:
        schedule = "constant"
    elif given.cooling is not None:
        schedule = "cooling"
    elif schedule == "discrepancy" and not traits.has_errors:
        on_model = "gcv" if traits.is_diffusive else "evidence"
        schedule = on_model if (given.acts_on or acts_on) == "model" else "cooling"
    return _filled(
        given,
        kind=kind,
        acts_on=acts_on,
        schedule=schedule,
        cooling=_COOLING if (given.schedule or schedule) == "cooling" else None,
        alpha=_ALPHA if kind == "balanced" else None,
    )


def _data_weights(regularizer: Regularization, is_linearised: bool, traits: _Traits) -> str:
    if regularizer.kind == "balanced":
        return "row_max"
    if traits.has_errors:
        return "errors"
    # Diffusive data span decades. The logging papers, which damp the step, weigh them all alike even so.
    return (
        "relative" if is_linearised and traits.is_diffusive and regularizer.acts_on != "step" else "uniform"
    )


def _stop(regularizer: Regularization, is_linearised: bool, traits: _Traits) -> Stop:
    """A weight that seeks its own level is left to find it. Otherwise stop at the noise."""
    if not is_linearised:
        return Stop(rre=1e-4)
    seeks_level = regularizer.schedule in SEEKING and regularizer.acts_on == "model"
    return Stop(rms=1.0 if traits.has_errors and not seeks_level else None, rising=5)


def _physical_bounds(unknowns: tuple[str, ...], background: Medium, start: Medium) -> Bounds:
    """No permittivity below vacuum's and no gain, unless the user's own materials have them."""
    lowest = {"permittivity": 1.0, "conductivity": 0.0}
    return {
        name: (lowest[name], None)
        for name in unknowns
        if min(getattr(background, name).min(), getattr(start, name).min()) >= lowest[name]
    }


def _filled(given: Any, **defaults: Any) -> Any:
    return replace(given, **{key: value for key, value in defaults.items() if getattr(given, key) is None})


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
    for name, (lower, upper) in (settings.bounds or {}).items():
        fixed = getattr(start, name)
        is_outside = (lower is not None and fixed.min() < lower) or (
            upper is not None and fixed.max() > upper
        )
        if is_outside and name not in (settings.unknowns or ()):
            raise InputError(
                f"solver.bounds.{name}: the {name} is not solved for, and its known value lies outside these "
                "bounds; add it to solver.unknowns, or remove them"
            )
    for name in (settings.unknowns or ()) if settings.log else ():
        lower = (settings.bounds or {}).get(name, (None, None))[0]
        if getattr(start, name).min() <= 0 and not (lower and lower > 0):
            raise InputError(
                f"solver.log: the {name} starts at {getattr(start, name).min():g}, which has no logarithm; "
                f"give a positive solver.start, or leave {name} out of solver.unknowns"
            )
