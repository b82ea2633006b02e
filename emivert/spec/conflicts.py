"""Combinations of settings that have no meaning, each refused with the ones that do."""

from collections.abc import Iterable, Iterator

from emivert.inversion.parameters import term_of
from emivert.inversion.registry import ADDITIVE, METHODS
from emivert.inversion.settings import Regularization, Settings
from emivert.model.errors import InputError, Mistake
from emivert.model.medium import Medium
from emivert.model.scene import Scene
from emivert.model.survey import Data
from emivert.physics.protocol import Geometry

_WEIGHT_KEYS = ("acts_on", "weight", "schedule", "cooling", "alpha")


def conflicts(settings: Settings, geometry: Geometry) -> list[Mistake]:
    """What is wrong among the settings that are given. Those left out are chosen to suit them."""
    candidates = [settings.method] if settings.method else ["gauss_newton", "csi"]
    found = [list(_against_method(settings, name, geometry)) for name in candidates]
    return [*_among_themselves(settings), *min(found, key=len)]


def require_feasible(settings: Settings, scene: Scene, data: Data) -> None:
    """Raises `InputError` if complete settings ask for what this problem does not have."""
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
    if settings.coarse_first and "csi" not in (settings.method, settings.start):
        raise InputError(
            f"solver.coarse_first has no effect on {settings.method}; it needs csi as the method or start"
        )
    unknowns, bounds = settings.unknowns or (), settings.bounds or {}
    if "debye_strength" in (*unknowns, *bounds) and not scene.background.relaxation:
        raise InputError(
            "solver: debye_strength is that of the background's relaxation, and it has none; give "
            "geometry.background.debye, as in {strength: 0, time: 10 ps}"
        )
    start = (settings.start if isinstance(settings.start, Medium) else scene.known).amounts
    for name, (lower, upper) in bounds.items():
        fixed = start[term_of(name, scene)]
        is_outside = (lower is not None and fixed.min() < lower) or (
            upper is not None and fixed.max() > upper
        )
        if is_outside and name not in unknowns:
            raise InputError(
                f"solver.bounds.{name}: the {name} is not solved for, and its known value lies outside these "
                "bounds; add it to solver.unknowns, or remove them"
            )
    for name in unknowns if settings.log else ():
        least, lower = start[term_of(name, scene)].min(), bounds.get(name, (None, None))[0]
        if least <= 0 and not (lower and lower > 0):
            raise InputError(
                f"solver.log: the {name} starts at {least:g}, which has no logarithm; "
                f"give a positive solver.start, or leave {name} out of solver.unknowns"
            )


def _against_method(settings: Settings, name: str, geometry: Geometry) -> Iterator[Mistake]:
    method, given = METHODS[name], settings.regularizer
    is_linearised = method.is_linearised
    if not is_linearised and not geometry.integral_equation:
        others = _either(other for other, entry in METHODS.items() if entry.is_linearised)
        key = "solver.method" if settings.method else "regularizer.kind"
        yield Mistake(
            key, f"{name} needs a field inside a bounded region, which {geometry.kind} lacks; use {others}"
        )
    if given.kind and given.kind not in method.regularizers:
        users = _either(other for other, entry in METHODS.items() if given.kind in entry.regularizers)
        yield Mistake(
            "regularizer.kind",
            f"{given.kind} has no meaning for {name}, which takes {_either(method.regularizers)}; "
            f"{given.kind} goes with {users}",
        )
        return
    kind = given.kind or (method.regularizers[0] if settings.method else None)
    if not is_linearised or (kind and kind not in ADDITIVE):
        advice = _either(other for other in method.regularizers if other in ADDITIVE)
        for key in _given(given):
            yield Mistake(
                f"regularizer.{key}",
                f"has no effect, since {name} with {kind or method.regularizers[0]} has no weight to set; "
                + (f"remove it, or set regularizer.kind to {advice}" if advice else "remove it"),
            )
    else:
        for key, allowed in (("acts_on", method.acts_on), ("schedule", method.schedules)):
            value = getattr(given, key)
            if value and value not in allowed:
                yield Mistake(f"regularizer.{key}", f"{name} takes {_either(allowed)}, not {value}")
    if not is_linearised:
        for key, is_given, usable in (
            ("log", settings.log, "false"),
            ("root", settings.root, "false"),
            ("data_norm", settings.data_norm == "l1", "l2"),
            ("data_weights", settings.data_weights in ("row_max", "relative"), "errors or uniform"),
        ):
            if is_given:
                yield Mistake(f"solver.{key}", f"{name} takes only {usable}; gauss_newton takes every value")
    if settings.start == "csi" and not (is_linearised and geometry.integral_equation):
        yield Mistake(
            "solver.start",
            f"csi cannot start {name} on {geometry.kind}; use backpropagation, constant or background",
        )
    if settings.edges and not (is_linearised and geometry.follows_edges):
        cause = (
            f"{name} takes every cell as whole"
            if geometry.follows_edges
            else f"{geometry.kind} has no field across them"
        )
        yield Mistake("solver.edges", f"has no effect, since {cause}; remove it")
    if settings.restarts and not geometry.integral_equation:
        yield Mistake("solver.restarts", f"they are made by contraction, which {geometry.kind} cannot run")
    if name == "dual" and settings.data_norm == "l1":
        yield Mistake("solver.data_norm", "dual is defined for l2; gauss_newton takes l1")


def _among_themselves(settings: Settings) -> Iterator[Mistake]:
    given = settings.regularizer
    has_weight = given.kind is None or given.kind in ADDITIVE
    if has_weight and given.alpha is not None and given.kind not in (None, "balanced"):
        yield Mistake("regularizer.alpha", f"belongs to kind: balanced, and has no effect on {given.kind}")
    if has_weight and given.cooling is not None and given.schedule not in (None, "cooling"):
        yield Mistake(
            "regularizer.cooling", f"belongs to schedule: cooling, and has no effect on {given.schedule}"
        )
    is_balanced = given.kind == "balanced" or (given.kind is None and given.alpha is not None)
    if is_balanced and settings.data_weights not in (None, "row_max"):
        yield Mistake(
            "solver.data_weights",
            f"balanced implies row_max; for {settings.data_weights} use kind: jacobian_diagonal",
        )
    if settings.log and settings.root:
        yield Mistake("solver.root", "the unknowns can be a logarithm or a square root, but not both")
    for name, (_, upper) in (settings.bounds or {}).items():
        if (
            (settings.log or settings.root)
            and name in (settings.unknowns or (name,))
            and upper is not None
            and upper <= 0
        ):
            yield Mistake(f"solver.bounds.{name}", "with log or root the upper bound must be above 0")


def _given(regularizer: Regularization) -> list[str]:
    return [key for key in _WEIGHT_KEYS if getattr(regularizer, key) is not None]


def _either(names: Iterable[str]) -> str:
    *rest, last = list(names) or [""]
    return f"{', '.join(rest)} or {last}" if rest else last
