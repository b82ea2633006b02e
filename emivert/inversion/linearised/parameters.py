"""The vector x that a method moves, and the medium that it stands for."""

import numpy as np

from emivert.inversion.method import Problem
from emivert.model.medium import PROPERTIES, Medium, loss_scale
from emivert.numerics.arrays import RealArray

_LOG_RANGE = 40.0
_LEAST_ROOT = 0.01
"""At zero a square root has no slope, and could never leave."""


class Parameters:
    """x holds each unknown in turn, in units that make it a contrast, or else its logarithm or square root.

    With ε̃_b the background at the middle frequency, the units are |ε̃_b| for permittivity and ωε₀|ε̃_b| for
    conductivity. A step of one size then moves the data about as much in either.
    """

    def __init__(self, problem: Problem) -> None:
        settings, scene = problem.settings, problem.physics.scene
        self.grid = scene.grid
        self.log, self._root = bool(settings.log), bool(settings.root)
        names = [name for name in PROPERTIES if name in (settings.unknowns or ())]
        self.properties = [PROPERTIES.index(name) for name in names]
        background = scene.background.on(scene.grid)
        self._base = (settings.start if isinstance(settings.start, Medium) else background).stack()

        frequency = float(np.exp(np.log(scene.survey.frequencies).mean()))
        size = np.exp(np.log(np.abs(background.complex_permittivity(frequency))).mean())
        self._unit = np.repeat(
            np.array([size, size / loss_scale(frequency)])[self.properties], self.grid.size
        )

        limits = [(settings.bounds or {}).get(name, (None, None)) for name in names]
        self._lowest = np.repeat([-np.inf if low is None else low for low, _ in limits], self.grid.size)
        self._highest = np.repeat([np.inf if high is None else high for _, high in limits], self.grid.size)
        self.lower, self.upper = self._encode(self._lowest), self._encode(self._highest)
        self.start = self.of(Medium.unstack(self._base, self.grid))
        known = background.stack()[self.properties].ravel()
        self.reference = np.where(self.log & (known <= 0), self.start, self._encode(known))

    def clip(self, x: RealArray) -> RealArray:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def of(self, medium: Medium) -> RealArray:
        return self.clip(self._encode(self.select(medium.stack())))

    def medium(self, x: RealArray) -> Medium:
        values = (np.exp(x) if self.log else x**2 if self._root else x) * self._unit
        properties = self._base.copy()
        # Clipped again, since rounding in the change of units must not carry a value past its bound.
        properties[self.properties] = values.clip(self._lowest, self._highest).reshape(-1, self.grid.size)
        return Medium.unstack(properties, self.grid)

    def slope(self, x: RealArray) -> RealArray:
        """dp/dx, for each entry."""
        return self._unit * (np.exp(x) if self.log else 2 * x if self._root else 1)

    def bend(self, x: RealArray) -> RealArray | float:
        """d²p/dx² over dp/dx."""
        return 1.0 if self.log else 1 / x if self._root else 0.0

    def scatter(self, values: RealArray) -> RealArray:
        """A vector over the unknowns as a change of both properties."""
        change = np.zeros((len(PROPERTIES), self.grid.size))
        change[self.properties] = values.reshape(-1, self.grid.size)
        return change

    def select(self, gradient: RealArray) -> RealArray:
        """The transpose of `scatter`."""
        return gradient[self.properties].ravel()

    def _encode(self, values: RealArray) -> RealArray:
        if self.log:
            return np.log((values / self._unit).clip(np.exp(-_LOG_RANGE), np.exp(_LOG_RANGE)))
        if self._root:
            return np.sqrt(np.maximum(values / self._unit, _LEAST_ROOT**2))
        return values / self._unit
