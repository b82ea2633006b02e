"""Methods, regularizers and schedules by name. Each is imported only when a run needs it."""

from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Entry:
    path: str
    """module:name, within this package."""

    def load(self) -> Any:
        module, name = self.path.split(":")
        return getattr(import_module(f"emivert.inversion.{module}"), name)


@dataclass(frozen=True)
class RegularizerEntry(Entry):
    acts_on: str | None = None
    """Its usual object, where the method leaves a choice."""


@dataclass(frozen=True)
class MethodEntry(Entry):
    """What a method can be combined with. The first of each tuple is its usual choice."""

    regularizers: tuple[str, ...]
    acts_on: tuple[str, ...]
    schedules: tuple[str, ...]
    iterations: int
    compresses: bool = False
    """Whether it solves for log σ or √σ by default, where conductivity is the only unknown."""
    uniform_weights: str = "uniform"
    """What `data_weights: uniform` means to it."""

    @property
    def is_linearised(self) -> bool:
        return bool(self.schedules)


SCHEDULES = {
    "constant": Entry("linearised.schedules:constant"),
    "cooling": Entry("linearised.schedules:cooling"),
    "residual": Entry("linearised.schedules:residual"),
    "discrepancy": Entry("linearised.schedules:discrepancy"),
    "gcv": Entry("linearised.schedules:cross_validation"),
    "evidence": Entry("linearised.schedules:evidence"),
}

SEEKING = ("discrepancy", "gcv", "evidence")
"""The schedules that find the weight's level from the data."""

ADDITIVE = {
    "tikhonov": RegularizerEntry("linearised.penalty:tikhonov", "step"),
    "jacobian_diagonal": RegularizerEntry("linearised.penalty:jacobian_diagonal", "step"),
    "balanced": RegularizerEntry("linearised.penalty:balanced", "step"),
    "roughness_l2": RegularizerEntry("linearised.roughness:roughness_l2", "model"),
    "roughness_l1": RegularizerEntry("linearised.roughness:roughness_l1", "model"),
    "roughness_adaptive": RegularizerEntry("linearised.roughness:total_variation", "model"),
}
"""The regularizers that add a weighted term to the misfit."""

REGULARIZERS = ("none", *ADDITIVE, "multiplicative_tv")


def _first(usual: str, *others: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys((usual, *others)))


_DAMPED, _SMOOTHED = (_first(usual, *ADDITIVE, "none") for usual in ("tikhonov", "roughness_l2"))
_ON_MODEL, _ON_STEP = ("model", "step"), ("step", "model")
_COOLED, _FITTED = (_first(usual, *SCHEDULES) for usual in ("cooling", "discrepancy"))
_WITHOUT_JACOBIAN = ("cooling", "constant", "residual")
_CSI = MethodEntry(
    "csi:ContrastSourceInversion",
    ("multiplicative_tv", "none"),
    (),
    (),
    1024,
    uniform_weights="per_frequency",
)

METHODS = {
    "csi": _CSI,
    "contraction": replace(_CSI, path="csi.contraction:Contraction"),
    "born": MethodEntry("methods.born:Born", _DAMPED, _ON_MODEL, _COOLED, 50),
    "bim": MethodEntry("methods.born:BornIterative", _DAMPED, _ON_MODEL, _COOLED, 50),
    "dbim": MethodEntry("methods.born:DistortedBorn", _DAMPED, _ON_STEP, _COOLED, 50),
    "multiple_scattering": MethodEntry("methods.born:MultipleScattering", _DAMPED, _ON_STEP, _COOLED, 50),
    "gradient": MethodEntry(
        "methods.gradient:Gradient", _first("none", *ADDITIVE), ("model",), _WITHOUT_JACOBIAN, 200, True
    ),
    "newton": MethodEntry("methods.newton:Newton", _SMOOTHED, _ON_MODEL, _FITTED, 100, True),
    "gauss_newton": MethodEntry("methods.newton:GaussNewton", _SMOOTHED, _ON_MODEL, _FITTED, 100, True),
    "levenberg_marquardt": MethodEntry(
        "methods.levenberg_marquardt:LevenbergMarquardt", tuple(ADDITIVE), ("step",), ("cooling",), 50, True
    ),
    "dual": MethodEntry("methods.dual:Dual", tuple(ADDITIVE), ("model",), ("cooling",), 60, True),
}
