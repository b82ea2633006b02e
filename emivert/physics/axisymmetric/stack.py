"""Waves between layers, by generalised reflection matrices (Chew, 1990, chapter 6).

With C the overlap of two layers' modes, and Q what comes back from the farther layer for each wave that
enters it, continuity of E_φ and H_ρ at their boundary gives the transmission T and the reflection R:

    I + R = T (I + Q) C,        I - R = T (I - Q) K' C K⁻¹,        K = diag k_z.

Amplitudes are rows, so matrices act from the right. Only decaying exponentials appear.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.physics.axisymmetric.elements import Modes

Waves = tuple[ComplexArray, ComplexArray]
"""The rising and the falling amplitudes, each as (count, modes)."""


@dataclass(frozen=True, eq=False)
class _Boundary:
    """What becomes of a wave that reaches a boundary, all the layers beyond it included."""

    reflection: ComplexArray
    transmission: ComplexArray


class Stack:
    def __init__(self, boundaries: RealArray, modes: Sequence[Modes]) -> None:
        """Layer l lies between `boundaries[l]` and `boundaries[l + 1]`; the outermost are infinite."""
        self.boundaries = boundaries
        self.modes = modes
        thickness = np.diff(boundaries)
        self._crossing = [travel(m.wavenumbers, t) for m, t in zip(modes, thickness, strict=True)]
        self._top = self._boundaries_towards(range(len(modes) - 1, -1, -1))
        self._bottom = self._boundaries_towards(range(len(modes)))
        self._ringing = {layer: self._round_trips(layer) for layer in range(1, len(modes) - 1)}

    def respond(self, emitted: Mapping[int, Waves], layers: Sequence[int]) -> list[Waves]:
        """The waves that enter each of `layers`, rising from its bottom and falling from its top.

        `emitted` has, by layer, what the sources in it send straight to its top and to its bottom.
        """
        nothing = np.zeros_like(next(iter(emitted.values()))[0])
        leaving = {layer: self._reverberate(layer, *waves) for layer, waves in emitted.items()}
        span = range(min(*layers, *emitted), max(*layers, *emitted) + 1)
        from_below, at_top = self._carry(span, self._top, {n: w[0] for n, w in leaving.items()}, nothing)
        from_above, at_bottom = self._carry(
            span[::-1], self._bottom, {n: w[1] for n, w in leaving.items()}, nothing
        )
        return [
            (
                from_below[layer] + _reflect(at_bottom[layer], self._bottom.get(layer)),
                from_above[layer] + _reflect(at_top[layer], self._top.get(layer)),
            )
            for layer in layers
        ]

    def _reverberate(self, layer: int, rising: ComplexArray, falling: ComplexArray) -> Waves:
        """All that a layer's own sources send to its top and its bottom, after every echo between them."""
        if layer not in self._ringing:
            return rising, falling
        crossing = self._crossing[layer]
        rising = (rising + falling @ self._bottom[layer].reflection * crossing) @ self._ringing[layer]
        return rising, falling + rising @ self._top[layer].reflection * crossing

    def _carry(
        self,
        layers: range,
        exits: Mapping[int, _Boundary],
        own: Mapping[int, ComplexArray],
        nothing: ComplexArray,
    ) -> tuple[dict[int, ComplexArray], dict[int, ComplexArray]]:
        """Pass waves through the layers in turn: what enters each, and what reaches its far side."""
        entering, arriving, wave = {}, {}, nothing
        for layer in layers:
            entering[layer] = wave
            arriving[layer] = wave * self._crossing[layer] + own.get(layer, 0)
            if layer != layers[-1]:
                wave = arriving[layer] @ exits[layer].transmission
        return entering, arriving

    def _boundaries_towards(self, layers: Iterable[int]) -> dict[int, _Boundary]:
        """Each layer's boundary with the one before it in `layers`, which starts at a half-space."""
        far, *others = layers
        identity = np.eye(len(self._crossing[far]))
        echo = np.zeros_like(identity)
        boundaries = {}
        for near in others:
            here, there = self.modes[near], self.modes[far]
            overlap = there.shapes.T @ here.shapes
            electric = (identity + echo) @ overlap
            magnetic = (identity - echo) @ (there.wavenumbers[:, None] * overlap / here.wavenumbers)
            transmission = 2 * np.linalg.inv(electric + magnetic)
            reflection = transmission @ (electric - magnetic) / 2
            boundaries[near] = _Boundary(reflection, transmission)
            echo = self._crossing[near][:, None] * reflection * self._crossing[near]
            far = near
        return boundaries

    def _round_trips(self, layer: int) -> ComplexArray:
        crossing = self._crossing[layer]
        trip = (self._top[layer].reflection * crossing) @ (self._bottom[layer].reflection * crossing)
        return np.linalg.inv(np.eye(len(crossing)) - trip)


def travel(wavenumbers: ComplexArray, distance: RealArray | float) -> ComplexArray:
    """exp(i k_z d), with the modes along a new last axis. Nothing arrives from infinitely far."""
    distance = np.asarray(distance)[..., None]
    is_finite = np.isfinite(distance)
    exponent = 1j * wavenumbers * np.where(is_finite, distance, 0)
    # Exact zeros, since products that underflow to subnormal numbers are many times slower.
    return np.exp(exponent, out=np.zeros_like(exponent), where=is_finite & (exponent.real > -100))


def _reflect(wave: ComplexArray, boundary: _Boundary | None) -> ComplexArray | float:
    return 0.0 if boundary is None else wave @ boundary.reflection
