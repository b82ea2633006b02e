"""The defaults. Each key that is left out follows from the problem and from the values of the keys before it.

It never matters whether those were given or chosen, so stating what `auto` chose for a key changes nothing.
The exception is `method` itself: a method that is named runs as its own paper has it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from emivert.inversion.parameters import term_of
from emivert.inversion.registry import ADDITIVE, METHODS, SEEKING
from emivert.inversion.settings import Bounds, Regularization, Settings, Stop
from emivert.model.dispersion import loss_scale
from emivert.model.medium import PROPERTIES, Material, Medium
from emivert.model.scene import Scene
from emivert.model.survey import Data
from emivert.physics.protocol import Accuracy, Geometry

_LARGE = 2e7
"""Field samples × data, above which a Jacobian costs far more than CSI does, as for `two_spheres`."""
_SCANNED = 1500
"""So many data with no stated errors come from a scanner such as Fresnel's, and err systematically."""
_WIDE_BAND = 1.5
"""The ratio of frequencies beyond which the highest can lead to a minimum that the lowest would avoid."""
_COOLING = 0.4
_ALPHA = 0.1
"""That of Xiong, Zhao and Nie (2007)."""


@dataclass(frozen=True)
class _Traits:
    geometry: Geometry
    is_auto: bool
    is_diffusive: bool
    has_errors: bool
    has_static_shifts: bool

    @property
    def is_auto_for_waves(self) -> bool:
        return self.is_auto and not self.is_diffusive


def choose(given: Settings, geometry: Geometry, scene: Scene, data: Data, is_exact: bool = False) -> Settings:
    """Complete settings, which choosing again leaves as they are. docs/methods.md gives the reasons.

    `is_exact` says that the data were computed on the whole cells of this same grid.
    """
    traits = _Traits(
        geometry, given.method is None, geometry.is_diffusive(scene), data.has_errors, data.gains == "station"
    )
    start = given.start if isinstance(given.start, Medium) else scene.known
    unknowns = _unknowns(traits, scene)
    chosen = _filled(given, method=given.method or _method(given, traits, scene, data), unknowns=unknowns)
    method = METHODS[chosen.method]
    if method.is_linearised:
        chosen = _filled(_with_scale(chosen, traits, start), data_norm="l2")
    regularizer = _regularizer(chosen, traits)
    frequencies = data.survey.frequencies
    is_wideband = not traits.is_diffusive and bool(frequencies.max() > _WIDE_BAND * frequencies.min())
    chosen = _filled(chosen, start=_start(chosen, traits, scene))
    may_search = traits.is_auto_for_waves and not _is_directed(chosen)
    return _filled(
        replace(chosen, regularizer=regularizer, bounds=_bounds(chosen, scene, start)),
        iterations=method.iterations,
        stop=_stop(regularizer, method.is_linearised, traits),
        data_weights=_data_weights(regularizer, method.is_linearised, traits),
        frequency_hopping=is_wideband and (traits.is_auto or not method.is_linearised),
        robust=traits.is_auto and data.is_measured and chosen.data_norm != "l1",
        edges=(method.is_linearised and not is_exact) if geometry.follows_edges else None,
        coarse_first=(traits.is_auto_for_waves and chosen.start == "csi")
        or (may_search and chosen.method == "csi"),
        restarts=may_search and geometry.integral_equation and chosen.data_norm != "l1",
    )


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


def _unknowns(traits: _Traits, scene: Scene) -> tuple[str, ...]:
    """A target seldom relaxes as the liquid round it does, and over a band nothing else can mimic that."""
    if traits.is_diffusive:
        return ("conductivity",)
    shows_relaxation = scene.background.relaxation and len(scene.survey.frequencies) > 1
    return (*PROPERTIES, "debye_strength") if shows_relaxation else PROPERTIES


def _method(given: Settings, traits: _Traits, scene: Scene, data: Data) -> str:
    """CSI where a Jacobian costs too much, or where a close fit would image systematic errors."""
    geometry = traits.geometry
    is_large = geometry.footprint(scene, Accuracy()).samples * len(data.survey) > _LARGE
    is_scanned = not data.has_errors and len(data.survey) > _SCANNED
    noise = float(np.linalg.norm(data.error) / (np.linalg.norm(data.observed) or 1))
    grid_errs_more = noise < geometry.grid_error / min(scene.grid.shape)
    prefers_csi = not traits.is_diffusive and (is_large or is_scanned or grid_errs_more)
    regularizer = given.regularizer
    has_weight = regularizer.kind in ADDITIVE or regularizer != Regularization(regularizer.kind)
    needs_jacobian = given.log or given.root or given.start == "csi" or given.data_norm == "l1"
    allows_csi = not (has_weight or needs_jacobian or given.data_weights in ("row_max", "relative"))
    is_csi = regularizer.kind == "multiplicative_tv" or (prefers_csi and allows_csi)
    return "csi" if is_csi and geometry.integral_equation else "gauss_newton"


def _with_scale(settings: Settings, traits: _Traits, start: Medium) -> Settings:
    """Conductivity alone is solved for in the geometry's own scale, by the methods that it suits."""
    method, scale = METHODS[settings.method or ""], traits.geometry.conductivity_scale
    suits_method = method.compresses or (scale == "log" and method.acts_on[0] == "step")
    is_positive = settings.unknowns == ("conductivity",) and bool(start.conductivity.min() > 0)
    # For a named method, `log: false` or `root: false` alone asks for conductivity itself.
    is_open = not any(each if traits.is_auto else each is not None for each in (settings.log, settings.root))
    compresses = is_positive and suits_method and is_open
    return _filled(settings, log=compresses and scale == "log", root=compresses and scale == "root")


def _regularizer(settings: Settings, traits: _Traits) -> Regularization:
    given, method = settings.regularizer, METHODS[settings.method or ""]
    usual = method.regularizers[0]
    if usual == "tikhonov" and method.acts_on[0] == "model" and (settings.log or settings.root):
        usual = "roughness_l2"  # The smallest model in a compressed scale is a few spikes.
    if usual == "roughness_l2" and traits.has_static_shifts:
        usual = "roughness_adaptive"  # In l2 a slow drift costs little, and shifts would take up a dip.
    if usual == "roughness_l2":
        usual = "roughness_adaptive" if traits.is_auto_for_waves else traits.geometry.roughness
    kind = given.kind or (usual if given.alpha is None else "balanced")
    if kind not in ADDITIVE:
        return Regularization(kind)
    schedule = method.schedules[0]
    # Gauss-Newton and Newton serve either way, so there the regularizer's own habit decides.
    acts_on = given.acts_on or (ADDITIVE[kind].acts_on if schedule == "discrepancy" else method.acts_on[0])
    if given.cooling is not None:
        schedule = "cooling"
    elif given.weight is not None and "constant" in method.schedules:
        schedule = "constant"
    elif traits.is_auto_for_waves and acts_on == "model":
        schedule = "evidence"
    elif schedule == "discrepancy" and not traits.has_errors:
        schedule = "cooling" if acts_on == "step" else "evidence"
    return _filled(
        given,
        kind=kind,
        acts_on=acts_on,
        schedule=schedule,
        cooling=_COOLING if (given.schedule or schedule) == "cooling" else None,
        alpha=_ALPHA if kind == "balanced" else None,
    )


def _start(settings: Settings, traits: _Traits, scene: Scene) -> str:
    """`background` stands for the prior, where there is one."""
    if scene.prior:
        return "background"
    if not METHODS[settings.method or ""].is_linearised:
        return "backpropagation"
    # CSI fits in the l2 norm, and so would image the outliers that l1 is there to ignore.
    suits_csi = traits.geometry.integral_equation and settings.data_norm != "l1"
    return "csi" if traits.is_auto_for_waves and suits_csi else "background"


def _is_directed(settings: Settings) -> bool:
    """Whether the user has said where to start, or how soon to stop."""
    is_cut_short = settings.iterations in range(METHODS[settings.method or ""].iterations)
    return isinstance(settings.start, Medium) or settings.stop == Stop() or is_cut_short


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


def _bounds(settings: Settings, scene: Scene, start: Medium) -> Bounds:
    """No permittivity below vacuum's and no gain, unless the user's own materials have them.

    Dispersion that is not solved for is in every cell, and the unknowns may go as low as cancels it.
    """
    if settings.bounds == {}:
        return {}
    terms = {name: term_of(name, scene) for name in settings.unknowns or ()}
    frequencies = scene.survey.frequencies
    fixed = [
        tuple(pair for pair in each.dispersion if pair[0] not in terms.values())
        for each in scene.background.materials
    ]
    added = np.array(
        [[Material(0, 0, each).complex_permittivity(f) for f in frequencies] for each in set(fixed)]
    )
    lowest = {
        "permittivity": 1.0 - float(added.real.min()),
        "conductivity": 0.0 - float((added.imag / loss_scale(frequencies)).min()),
        "debye_strength": 0.0,
    }
    physical = {
        name: (lowest[name], None)
        for name, term in terms.items()
        if all(np.min(medium.amounts.get(term, 0)) >= lowest[name] for medium in (scene.known, start))
    }
    return {**physical, **(settings.bounds or {})}


def _filled(given: Any, **defaults: Any) -> Any:
    return replace(given, **{key: value for key, value in defaults.items() if getattr(given, key) is None})
