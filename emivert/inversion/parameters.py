"""The parameter map: from the vector x that a method moves to the medium, and so to ε̃ at each frequency."""

from functools import cached_property

import numpy as np

from emivert.inversion.settings import UNKNOWNS, Settings
from emivert.model.dispersion import Term, spectrum
from emivert.model.medium import Medium
from emivert.model.scene import Scene
from emivert.numerics.arrays import Array, ComplexArray, RealArray

_LOG_RANGE = 40.0
"""exp(±40) spans every material, and its square still fits in single precision."""
_LEAST_ROOT = 0.01
"""At zero a square root has no slope, and could never leave."""


class ParameterMap:
    """x holds each unknown in turn, cell by cell: as a contrast, or else as its logarithm or square root.

    The unit of each unknown is the amount that adds |ε̃_b| to ε̃, for the background at the middle frequency.
    A step of one size then moves the data about as much in any. Outside the region both bounds are the known
    value, and the derivative is zero.
    """

    def __init__(self, scene: Scene, settings: Settings) -> None:
        self.grid = grid = scene.grid
        self.log, self._root = bool(settings.log), bool(settings.root)
        self.names = [name for name in UNKNOWNS if name in (settings.unknowns or ())]
        self.terms: list[Term] = [term_of(name, scene) for name in self.names]
        self._frequencies = scene.survey.frequencies
        self.spectra = np.array([spectrum(term, self._frequencies) for term in self.terms])
        """dε̃ by each unknown, as (unknowns, frequencies)."""
        self.region: Array = np.ones(grid.shape, bool) if scene.region is None else scene.region
        self._is_free = np.tile(self.region.ravel(), len(self.names))

        known, middle = scene.known, scene.survey.middle_frequency
        start = settings.start.amounts if isinstance(settings.start, Medium) else known.amounts
        self._base = Medium.of(
            {
                t: np.where(self.region, start.get(t, 0), known.amounts.get(t, 0))
                for t in known.amounts | start
            }
        )
        size = np.exp(np.log(np.abs(scene.background.on(grid).complex_permittivity(middle))).mean())
        self._unit = np.repeat([size / abs(spectrum(term, middle)) for term in self.terms], grid.size)

        limits = [(settings.bounds or {}).get(name, (None, None)) for name in self.names]
        lowest = np.repeat([-np.inf if low is None else low for low, _ in limits], grid.size)
        highest = np.repeat([np.inf if high is None else high for _, high in limits], grid.size)
        self._limits = [np.where(self._is_free, end, self._values(known)) for end in (lowest, highest)]
        self.lower, self.upper = map(self._encode, self._limits)
        self.start = self.of(self._base)
        has_no_logarithm = self.log & (self._values(known) <= 0)
        self.reference = np.where(has_no_logarithm, self.start, self._encode(self._values(known)))
        """The known medium, from which a regularizer measures the model."""

    def clip(self, x: RealArray) -> RealArray:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def of(self, medium: Medium) -> RealArray:
        """The x within the bounds that is nearest to a medium."""
        return self.clip(self._encode(self._values(medium)))

    def medium(self, x: RealArray) -> Medium:
        # Clipped again, since rounding in the change of units must not carry a value past its bound.
        values = self._decode(x).clip(*self._limits).reshape(-1, *self.grid.shape)
        return Medium.of(self._base.amounts | dict(zip(self.terms, values, strict=True)))

    def permittivity(self, x: RealArray, frequency_index: int) -> ComplexArray:
        """ε̃ in each cell at one of the survey's frequencies. x may lie outside the bounds."""
        values = self._decode(x).reshape(len(self.terms), -1)
        permittivity = self.spectra[0, frequency_index] * values[0]
        for factor, row in zip(self.spectra[1:, frequency_index], values[1:], strict=True):
            permittivity += factor * row
        for factors, row in self._fixed:
            permittivity += factors[frequency_index] * row
        return permittivity

    def slope(self, x: RealArray) -> RealArray:
        """dp/dx for each entry, as (unknowns, cells). With `spectra` that is the map's whole derivative."""
        slope = self._is_free * self._unit * (np.exp(x) if self.log else 2 * x if self._root else 1)
        return slope.reshape(len(self.terms), -1)

    def curvature(self, x: RealArray) -> RealArray | float:
        """d²p/dx² over dp/dx."""
        return 1.0 if self.log else 1 / x if self._root else 0.0

    @cached_property
    def neighbours(self) -> list[Array]:
        """For each axis, which pairs of adjacent cells both lie in the region, in the shape of `np.diff`."""
        return [np.delete(self.region, 0, a) & np.delete(self.region, -1, a) for a in range(self.region.ndim)]

    @cached_property
    def _fixed(self) -> list[tuple[ComplexArray, RealArray]]:
        """The spectrum and the amounts of each term that is not solved for."""
        others = {term: values for term, values in self._base.amounts.items() if term not in self.terms}
        return [
            (spectrum(term, self._frequencies), each.ravel()) for term, each in others.items() if each.any()
        ]

    def _values(self, medium: Medium) -> RealArray:
        return np.concatenate([medium.amounts[term].ravel() for term in self.terms])

    def _decode(self, x: RealArray) -> RealArray:
        return (np.exp(x) if self.log else x**2 if self._root else x) * self._unit

    def _encode(self, values: RealArray) -> RealArray:
        if self.log:
            return np.log((values / self._unit).clip(np.exp(-_LOG_RANGE), np.exp(_LOG_RANGE)))
        if self._root:
            return np.sqrt(np.maximum(values / self._unit, _LEAST_ROOT**2))
        return values / self._unit


def term_of(unknown: str, scene: Scene) -> Term:
    """The term of ε̃ whose amount an unknown is."""
    return scene.background.relaxation or unknown if unknown == "debye_strength" else unknown
