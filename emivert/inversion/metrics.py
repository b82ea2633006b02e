"""The figures of one row of the history."""

import math

import numpy as np

from emivert.model.medium import PROPERTIES, Medium
from emivert.model.survey import Data
from emivert.numerics.arrays import ComplexArray, RealArray


def data_fit(data: Data, predicted: ComplexArray) -> dict[str, float]:
    """rre = Σ|r| / Σ|observed|,  misfit = ½ Σ|r|²,  rms = √mean(|r|²/error²), with r the residual."""
    size = np.abs(data.observed - predicted)
    return {
        "rre": _ratio(size.sum(), np.abs(data.observed).sum()),
        "misfit": float(size @ size) / 2,
        "rms": math.sqrt(np.mean((size / data.error) ** 2)) if data.has_errors else math.nan,
    }


def model_fit(truth: Medium, model: Medium, unknowns: tuple[str, ...]) -> dict[str, float]:
    """mse = ‖p - p_true‖ / ‖p_true‖ and model_error = ‖p - p_true‖².

    p is the permittivity, or the conductivity where that is the only unknown.
    """
    errors = {name: _energy(getattr(model, name) - getattr(truth, name)) for name in PROPERTIES}
    mse = {name: math.sqrt(_ratio(errors[name], _energy(getattr(truth, name)))) for name in PROPERTIES}
    main = "permittivity" if "permittivity" in unknowns else "conductivity"
    return {
        "mse": mse[main],
        **{f"mse_{name}": mse[name] for name in PROPERTIES},
        "model_error": errors[main],
    }


def _energy(values: RealArray) -> float:
    return float(np.vdot(values, values))


def _ratio(error: float, size: float) -> float:
    """An error relative to nothing has no value, unless it is nothing too."""
    if size:
        return float(error / size)
    return math.nan if error else 0.0
