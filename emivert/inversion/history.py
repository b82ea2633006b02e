"""What a run keeps of each iteration: a row of figures, and now and then the model."""

import math
import time

import numpy as np

from emivert.inversion.method import Problem
from emivert.model.medium import PROPERTIES, Medium
from emivert.model.result import Iterates
from emivert.numerics.arrays import Array, RealArray


def most_iterates(cells: int) -> int:
    """Those kept by default: 100, but of a large grid no more than fill 16 MB, and never under 8."""
    return min(max(2**20 // cells, 8), 100)


class History:
    """The truth, if known, is seen here and nowhere else in an inversion."""

    def __init__(self, problem: Problem, truth: Medium | None = None, keep_every: int | None = None) -> None:
        self._keep_every = keep_every
        self._model_errors = _ModelErrors(problem, truth) if truth else None
        self._started = time.perf_counter()
        self._columns: dict[str, list[float]] = {}
        self._kept: dict[int, Medium] = {}

    def __len__(self) -> int:
        return len(self._columns.get("iteration", ()))

    def __getitem__(self, name: str) -> list[float]:
        return self._columns[name]

    @property
    def columns(self) -> dict[str, Array]:
        return {name: np.array(column) for name, column in self._columns.items()}

    @property
    def iterates(self) -> Iterates:
        media = [medium.amounts for medium in self._kept.values()]
        models = Medium.of({term: np.array([amounts[term] for amounts in media]) for term in media[0]})
        return Iterates(np.array(list(self._kept)), models)

    def restore(self, columns: dict[str, Array], iterates: Iterates) -> None:
        self._columns = {name: values.tolist() for name, values in columns.items()}
        self._started -= self._columns["seconds"][-1]
        for row, iteration in enumerate(iterates.iteration.tolist()):
            self._kept[iteration] = Medium.of(
                {term: each[row] for term, each in iterates.models.amounts.items()}
            )

    def record(self, stage: int, medium: Medium, fit: dict[str, float], weight: float) -> None:
        iteration = len(self)
        row = {"iteration": iteration, "stage": stage, "seconds": time.perf_counter() - self._started}
        row |= fit | {"weight": weight}
        row |= self._model_errors(medium) if self._model_errors else {}
        for name, value in row.items():
            # A restored history may be from before this column existed.
            self._columns.setdefault(name, [math.nan] * iteration).append(value)

        # The stride doubles as the run grows, so that it does not depend on how long the run was meant to be.
        most = most_iterates(medium.permittivity.size)
        stride = self._keep_every or 1 << (max(0, iteration - 1) // most).bit_length()
        self._kept = {index: kept for index, kept in self._kept.items() if index % stride == 0}
        self._kept[iteration] = medium


class _ModelErrors:
    """mse = ‖p - p_true‖ / ‖p_true‖, model_error = ‖p - p_true‖², and the same against the true contrast.

    p is the permittivity, or the conductivity where that is the only unknown. In a dispersive medium the
    contrast is that at the middle frequency.
    """

    def __init__(self, problem: Problem, truth: Medium) -> None:
        scene = problem.physics.scene
        self._truth, self._frequency = truth, scene.survey.middle_frequency
        self._main = "conductivity" if problem.settings.unknowns == ("conductivity",) else "permittivity"
        self._true_values = self._at_middle_frequency(truth)
        self._contrast = _energy(
            self._true_values - self._at_middle_frequency(scene.background.on(scene.grid))
        )

    def __call__(self, model: Medium) -> dict[str, float]:
        errors = {name: _energy(getattr(model, name) - getattr(self._truth, name)) for name in PROPERTIES}
        mse = {name: _relative(errors[name], _energy(getattr(self._truth, name))) for name in PROPERTIES}
        return {
            "mse": mse[self._main],
            **{f"mse_{name}": mse[name] for name in PROPERTIES},
            "model_error": errors[self._main],
            "contrast_error": _relative(
                _energy(self._at_middle_frequency(model) - self._true_values), self._contrast
            ),
        }

    def _at_middle_frequency(self, medium: Medium) -> RealArray:
        return getattr(medium.at(self._frequency), self._main)


def _energy(values: RealArray) -> float:
    return float(np.vdot(values, values))


def _relative(error: float, size: float) -> float:
    """The root of a ratio of energies. An error relative to nothing has no value, unless it is 0."""
    return math.sqrt(error / size) if size else math.nan if error else 0.0
