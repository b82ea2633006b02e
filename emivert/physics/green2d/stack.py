"""Horizontal layers, and the waves in them that vary along x as exp(i k_x x).

In each layer such a wave obeys u'' + k_y² u = 0, with k_y² = k² - k_x². For E along z, u and u' are
continuous at the interfaces. Only decaying exponentials are formed, so no thickness or loss overflows.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import Self

import numpy as np

from emivert.model.constants import SPEED_OF_LIGHT
from emivert.model.medium import Background
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray

_LEAST_VERTICAL = 1e-7
"""The least |k_y / k|. At the critical angle itself, the rising and the falling wave would be the same."""


@dataclass(frozen=True, eq=False)
class Stack:
    """The heights of the interfaces in metres, and ε̃ of the layers that they part, from the bottom up."""

    frequency: float
    interfaces: RealArray
    permittivities: ComplexArray

    @classmethod
    def of(cls, background: Background, frequency: float) -> Self:
        """Neighbours of one material become one layer."""
        ends = [-math.inf, *background.interfaces, math.inf]
        materials = [background.material] * (len(ends) - 1)
        for bed in background.beds:
            first, last = (bisect_left(ends, end) for end in bed.z)
            materials[first:last] = [bed.material] * (last - first)
        permittivities = np.array([material.complex_permittivity(frequency) for material in materials])
        changes = np.diff(permittivities) != 0
        return cls(frequency, np.array(ends[1:-1])[changes], permittivities[np.append(True, changes)])

    @property
    def wavenumbers(self) -> ComplexArray:
        return 2 * math.pi * self.frequency / SPEED_OF_LIGHT * np.sqrt(self.permittivities)

    def layer_at(self, heights: RealArray) -> IndexArray:
        """A point on an interface counts as above it. The field is the same on either side."""
        return np.searchsorted(self.interfaces, heights, "right")

    def layers_between(self, bottom: float, top: float) -> range:
        """The layers that reach into an interval by more than rounding."""
        slack = 1e-9 * (top - bottom)
        first, last = self.layer_at(np.array([bottom + slack, top - slack]))
        return range(first, last + 1)

    def upside_down(self) -> Self:
        return type(self)(self.frequency, -self.interfaces[::-1], self.permittivities[::-1])


def vertical_wavenumber(wavenumber: ComplexArray | complex, horizontal: ComplexArray) -> ComplexArray:
    """k_y = √(k² - k_x²), on the branch where a wave either travels or decays towards +y."""
    vertical = np.sqrt(1j) * np.sqrt(-1j * (wavenumber**2 - horizontal**2))
    least = _LEAST_VERTICAL * wavenumber
    return np.where(abs(vertical) < abs(least), least, vertical)


class RisingWave:
    """The wave exp(i k_y y) of the bottom layer, with all its reflections and transmissions.

    At some heights it is `amplitude` · exp(i `phase`). Every array is (heights, k_x).
    """

    def __init__(self, stack: Stack, horizontal: ComplexArray, heights: RealArray) -> None:
        """The stack has at least one interface."""
        tops = stack.interfaces[:, None]
        vertical = vertical_wavenumber(stack.wavenumbers[:, None], horizontal)
        crossing = vertical[1:-1] * np.diff(tops, axis=0)
        round_trip = np.exp(2j * crossing)

        # The falling wave over the rising one, at the top and at the bottom of each layer.
        fresnel = (vertical[:-1] - vertical[1:]) / (vertical[:-1] + vertical[1:])
        at_top, at_bottom = np.zeros((2, *vertical.shape), complex)
        for n in reversed(range(len(tops))):
            above = at_bottom[n + 1]
            at_top[n] = (fresnel[n] + above) / (1 + fresnel[n] * above)
            if n:
                at_bottom[n] = at_top[n] * round_trip[n - 1]
        passed = np.cumprod((1 + fresnel) / (1 + fresnel * at_bottom[1:]), axis=0)
        transmission = np.vstack([np.ones_like(horizontal), passed])
        phase_at_top = np.cumsum(np.vstack([vertical[0] * tops[0], crossing]), axis=0)

        layer = stack.layer_at(heights)
        interface = np.minimum(layer, len(tops) - 1)
        below = tops[interface] - heights[:, None]
        self.vertical: ComplexArray = vertical[layer]
        self.reflection: ComplexArray = at_top[layer] * np.exp(2j * self.vertical * below.clip(min=0))
        self.amplitude: ComplexArray = transmission[layer] * (1 + self.reflection)
        self.phase: ComplexArray = phase_at_top[interface] - self.vertical * below


class Green1d:
    """The solution of g'' + k_y² g = -δ(y - y') between some heights, which are then known by their index."""

    def __init__(self, stack: Stack, horizontal: ComplexArray, heights: RealArray) -> None:
        self._rising = RisingWave(stack, horizontal, heights)
        # On an interface, the upside-down stack would choose the other layer.
        just_above = np.nextafter(heights, math.inf)
        above = self._rising.reflection
        below = RisingWave(stack.upside_down(), horizontal, -just_above).reflection
        self.at_source: ComplexArray = (
            0.5j / self._rising.vertical * (1 + above) * (1 + below) / (1 - above * below)
        )
        """g(y, y), as (heights, k_x)."""

    def transfer(self, lower: IndexArray, upper: IndexArray) -> ComplexArray:
        """g(upper, lower) / g(lower, lower), as (pairs, k_x)."""
        amplitude, phase = self._rising.amplitude, self._rising.phase
        return np.exp(1j * (phase[upper] - phase[lower])) * amplitude[upper] / amplitude[lower]


def plane_wave(stack: Stack, direction: tuple[float, ...], x: RealArray, y: RealArray) -> ComplexArray:
    """The field at the points (x, y), which broadcast, of a wave that comes from the top or bottom layer.

    Were that layer to fill all space, the wave would have unit amplitude and zero phase at the origin.
    """
    if direction[1] < 0:
        stack, y = stack.upside_down(), -y
    horizontal = stack.wavenumbers[:1] * direction[0]
    wave = RisingWave(stack, horizontal, y.ravel())
    return wave.amplitude.reshape(y.shape) * np.exp(1j * (wave.phase.reshape(y.shape) + horizontal * x))
