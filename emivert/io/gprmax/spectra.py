"""From traces to frequencies:  X(ω) = ∫ x(t) exp(iωt) dt, which is the sign that exp(-iωt) asks for."""

import math
from dataclasses import dataclass

import numpy as np

from emivert.numerics.arrays import ComplexArray, RealArray

_TAIL = 0.05
"""The share of a trace, at its end, in which it should have died away."""
_TERMS_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class Traces:
    """Real samples along the last axis, the first at `start` seconds and then one every `step`."""

    samples: RealArray
    step: float
    start: float = 0.0

    @property
    def times(self) -> RealArray:
        return self.start + self.step * np.arange(self.samples.shape[-1])

    def spectrum(self, frequencies: RealArray) -> ComplexArray:
        """At exactly these frequencies, which take the place of the last axis."""
        times, length = self.times, max(1, _TERMS_AT_ONCE // len(frequencies))
        total = np.zeros((*self.samples.shape[:-1], len(frequencies)), complex)
        for part in (slice(first, first + length) for first in range(0, len(times), length)):
            phase = 2 * math.pi * np.outer(times[part], frequencies)
            total += self.samples[..., part] @ np.cos(phase) + 1j * (self.samples[..., part] @ np.sin(phase))
        return self.step * total

    def band(self, least: float) -> tuple[float, float]:
        """The frequencies between which the strongest trace's spectrum reaches this share of its peak."""
        frequencies, level = self._levels()
        strong = frequencies[level >= least * level.max()]
        return float(strong[0]), float(strong[-1])

    def noise_floor(self) -> float:
        """As a share of that peak. Time steps are so short that most of the spectrum is beyond any pulse."""
        return float(np.median(self._levels()[1]))

    def remnants(self) -> RealArray:
        """How large each trace still is at its end, as a share of its peak; 1 if nothing has yet arrived."""
        size = abs(self.samples)
        peak, end = size.max(axis=-1), size[..., self._fading() < 1].max(axis=-1)
        return np.divide(end, peak, out=np.ones(peak.shape), where=peak > 0)

    def _levels(self) -> tuple[RealArray, RealArray]:
        """Frequencies up to Nyquist's, and the strongest trace's spectrum there over its peak."""
        traces = self.samples.reshape(-1, self.samples.shape[-1])
        strongest = traces[abs(traces).max(axis=1).argmax()]
        # A trace that is cut off ends in a step, whose spectrum has no end.
        level = abs(np.fft.rfft(strongest * self._fading(), 4 * len(strongest)))[1:]
        return np.fft.rfftfreq(4 * len(strongest), self.step)[1:], level / (level.max() or 1)

    def _fading(self) -> RealArray:
        """1, and in the tail a smooth fall to 0."""
        left = np.linspace(1 / _TAIL, 0, self.samples.shape[-1])
        return (1 - np.cos(math.pi * left.clip(max=1))) / 2
