"""The Green's function of a 2-D background with E along z:  (∇² + k(y)²) g = -δ(r - r').

`Green` is all that the integral equations know of their background.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from emivert.model.grid import Grid
from emivert.model.medium import Background
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.physics.green2d.layered import LayeredGreen
from emivert.physics.green2d.stack import Stack
from emivert.physics.green2d.uniform import UniformGreen


class Green(Protocol):
    """A background at one frequency, seen by the equal cells of a grid. Points are (count, 2) in metres."""

    permittivity: complex
    """The ε̃ to which contrasts are relative. Below, k is its wavenumber."""

    @property
    def cell_strength(self) -> complex:
        """k² ∫ g over a distant cell, over g at its centre: about k² times the cell's area."""

    def between(self, sources: RealArray, receivers: RealArray) -> ComplexArray:
        """g from each source to the receiver in the same row. It is NaN where the two coincide."""

    def plane_wave(self, direction: tuple[float, ...], x: RealArray, y: RealArray) -> ComplexArray:
        """The field of a unit plane wave, with its reflections, at coordinates that broadcast."""

    def from_cells(
        self, points: RealArray, x: RealArray, y: RealArray, dtype: type[np.complexfloating]
    ) -> ComplexArray:
        """k² ∫ g over a cell centred at each pair of x and y, seen from each point: (points, x · y)."""

    def domain(self, dtype: type[np.complexfloating]) -> Callable[[ComplexArray], ComplexArray]:
        """The map from w to k² ∫ g w at the cells' centres, for arrays of (count, *grid), by FFT."""


def green_function(background: Background, frequency: float, grid: Grid) -> Green:
    stack = Stack.of(background, frequency)
    if len(stack.interfaces):
        return LayeredGreen(stack, grid)
    return UniformGreen(complex(stack.permittivities[0]), frequency, grid)
