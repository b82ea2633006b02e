"""The contraction integral equation (Zhong, Lambert, Lesselier and Chen, 2016), in the form of the plain one.

Adding βχw to both sides of w = χ u gives

    w = ρ (u_inc + (G_D + β) w),        ρ = χ / (1 + βχ)

It has the same solutions. But |ρ| < 1/β wherever Re χ ≥ 0, and the local term βw outweighs the multiple
scattering G_D w, so that a strong target looks less nonlinear to an inversion.
"""

import math
from collections.abc import Sequence

import numpy as np

from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.numerics.low_rank import LowRank
from emivert.physics.equivalent_sources import Separable
from emivert.physics.operators import Condenser, Operators

LEAST_WAVELENGTHS = 2.7
"""A smaller grid gets the band of one this wide. Its target can be strong only by a shorter wavelength."""


class Band(Condenser):
    """The Fourier series of each component of a field, up to so many `periods` along each axis."""

    def __init__(self, operators: Operators, periods: Sequence[int]) -> None:
        bases = [list(map(_harmonics, shape, periods)) for shape in operators.lattices]
        self._condense = Separable([[basis.T for basis in block] for block in bases], operators.dtype)
        self._expand = Separable(bases, operators.dtype)

    def condense(self, contrast_sources: ComplexArray) -> ComplexArray:
        return self._condense(contrast_sources)

    def expand(self, strengths: ComplexArray) -> ComplexArray:
        return self._expand(strengths)


def _harmonics(samples: int, periods: int) -> RealArray:
    """A constant, cosines and sines, as orthonormal columns."""
    if 2 * periods + 1 >= samples:
        return np.eye(samples)
    phases = 2 * math.pi / samples * np.outer(np.arange(samples), np.arange(1, periods + 1))
    return (
        np.column_stack([np.full(samples, 0.5**0.5), np.cos(phases), np.sin(phases)]) * (2 / samples) ** 0.5
    )


class Contracted(Operators):
    """A geometry's equations with ρ for the contrast and G_D + β for G_D, for sources within a band."""

    def __init__(self, plain: Operators, beta: float, band: float, lowest: ComplexArray) -> None:
        """`band` is in wavenumbers of the background. β is lowered if the `lowest` ε̃ is near ρ's pole."""
        super().__init__(plain.scene, plain.acquisition, plain.dtype)
        self._plain, self.sampling, self.least_batch = plain, plain.sampling, plain.least_batch
        self._beta = beta / max(1, -2 * beta * float(plain.contrast(lowest).real.min()))
        periods = band * plain.scene.wavelengths(plain.acquisition.frequency).clip(LEAST_WAVELENGTHS)
        self.band = Band(plain, periods.astype(int).tolist())

    def incident_fields(self) -> ComplexArray:
        return self._plain.incident

    def receiver_fields(self) -> ComplexArray:
        return self._plain.receivers

    def condensed_receivers(self, tolerance: float) -> tuple[LowRank, Condenser]:
        return self._plain.condensed_receivers(tolerance)

    def domain(self, contrast_sources: ComplexArray) -> ComplexArray:
        fields = self._plain.domain(contrast_sources)
        fields += self._beta * contrast_sources
        return fields

    def cell_fields(self, fields: ComplexArray, permittivity: ComplexArray) -> ComplexArray:
        return self._plain.cell_fields(fields, permittivity)

    def contrast(self, permittivity: ComplexArray) -> ComplexArray:
        plain = self._plain.contrast(permittivity)
        return plain / (1 + self._beta * plain)

    def contrast_slope(self, first: ComplexArray, second: ComplexArray) -> ComplexArray:
        return self._plain.contrast_slope(first, second) / (self._divisor(first) * self._divisor(second))

    def contrast_curvature(self, permittivity: ComplexArray) -> ComplexArray:
        slope, divisor = self._plain.contrast_slope(permittivity, permittivity), self._divisor(permittivity)
        return (
            self._plain.contrast_curvature(permittivity) - 2 * self._beta * slope**2 / divisor
        ) / divisor**2

    def _divisor(self, permittivity: ComplexArray) -> ComplexArray:
        return 1 + self._beta * self._plain.contrast(permittivity)
