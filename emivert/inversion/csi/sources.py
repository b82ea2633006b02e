"""The contrast sources of a few illuminations at one frequency, and their conjugate-gradient step.

With the data error ρ = W f - A w and the state error r = χ u - w, each source lowers ‖ρ‖² + η ‖r‖² along a
Polak-Ribière direction v, by the step that is exact for it. The gradient is

    g = r - G_Dᴴ χ̄ r + Aᴴ ρ / η

and is preconditioned by (I + AᴴA / η)⁻¹, which takes the steep spectrum of G_S out of the problem.

The share of the old direction in the new is a running mean of Polak and Ribière's. The contrast moves between
steps, and their factor taken afresh makes the iteration chaotic: rounding errors grow tenfold in ten steps.
The mean converges as fast, and lets ranks that add in different orders reach the same model.
"""

import operator
from dataclasses import dataclass

import numpy as np

from emivert.inversion.csi.data_equations import DataEquations
from emivert.inversion.method import State
from emivert.numerics.arrays import Array, ComplexArray, IndexArray, RealArray
from emivert.physics.operators import Operators
from emivert.physics.receivers import Receivers

_MOST_MEMORY = 0.9


@dataclass(frozen=True, eq=False)
class Moments:
    """The sums over sources that give ‖χ u - w‖² for any contrast, about the one that r belongs to."""

    power: RealArray
    """Σ |u|² at each sample."""
    correlation: ComplexArray
    """Σ r ū at each sample."""
    state_error: float
    data_error: float

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(*map(operator.add, vars(self).values(), vars(other).values()))


class SourceBlock:
    """Each source's fields are held times its `strength`, which weighs it and keeps its numbers near 1."""

    _DATA = ("error", "radiated_gradient", "radiated_direction")
    _NUMBERS = ("slope", "memory", "steps")

    def __init__(
        self,
        operators: Operators,
        receivers: Receivers,
        members: IndexArray,
        strength: RealArray,
        observed: ComplexArray,
        weight: RealArray,
    ) -> None:
        """`members` index the acquisition's sources; `observed` and `weight` cover the whole survey."""
        acquisition = operators.acquisition
        self.frequency_index = acquisition.frequency_index
        self._names = [
            f"sources/{acquisition.frequency_index}/{j}" for j in acquisition.source_indices[members]
        ]
        self._operators, self._domain, self._band = operators, operators.domain, operators.band

        own = [np.flatnonzero(acquisition.source_of_row == member) for member in members]
        self._counts = np.array([len(rows) for rows in own])
        self._filled = np.arange(self._counts.max()) < self._counts[:, None]
        slots = np.zeros(self._filled.shape, int)
        slots[self._filled] = np.concatenate(own)
        rows = acquisition.rows[slots]
        self.rows = rows[self._filled]
        self._weight = weight[self.rows]
        slot_weight = weight[rows] * self._filled
        self._data = DataEquations(
            receivers, acquisition.receiver_of_row[slots], slot_weight / strength[:, None]
        )
        self._observed = slot_weight * observed[rows]

        self._held = np.zeros((4, len(members), operators.incident.shape[1]), operators.dtype)
        self.sources, self.fields, self.gradient, self.direction = self._held
        self.fields[...] = operators.incident[members] * strength[:, None]
        self.error = self._observed.copy()
        self.radiated_gradient, self.radiated_direction = np.zeros((2, *slots.shape), complex)
        self.slope, self.memory, self.steps = np.zeros((3, len(members)))

    @property
    def predicted(self) -> ComplexArray:
        """G_S w, for the survey's `rows`."""
        return (self._observed - self.error)[self._filled] / self._weight

    def radiated_by(self, contrast: ComplexArray) -> ComplexArray:
        """G_S χ u, for the survey's `rows`."""
        return self._data.apply(contrast * self.fields)[self._filled] / self._weight

    def aim_at(self, fields: ComplexArray) -> None:
        """Fit these fields at the receivers from now on. They cover the whole survey."""
        aim = self._weight * fields[self.rows]
        self.error[self._filled] += aim - self._observed[self._filled]
        self._observed[self._filled] = aim

    def backpropagate(self) -> None:
        """Add the multiple of G_Sᴴ ρ that best fits the data."""
        self._fit(self._data.adjoint(self.error))

    def fill(self) -> None:
        """Add the constant that best fits the data."""
        self._fit(np.ones_like(self.sources))

    def _fit(self, direction: ComplexArray) -> None:
        radiated = self._data.apply(direction)
        length = _ratio(np.vecdot(radiated, self.error), _squares(radiated))
        self.add(length.astype(direction.dtype)[:, None] * direction)

    def add(self, sources: ComplexArray) -> None:
        self.sources += sources
        self.fields += self._domain(sources)
        self.error -= self._data.apply(sources)

    def step(self, contrast: ComplexArray, domain_weight: float) -> Moments:
        """One step at a fixed contrast, for two applications of G_D."""
        state_error = contrast * self.fields
        state_error -= self.sources

        # G_Dᴴ y is the conjugate of G_D ȳ, since G_D is symmetric.
        work = state_error.conj()
        work *= contrast
        gradient = self._domain(work)
        np.subtract(state_error, np.conjugate(gradient, out=gradient), out=gradient)
        if self._band:
            gradient = self._band.expand(self._band.condense(gradient))

        # By Woodbury's identity the preconditioned gradient is the domain term's own, corrected to fit ρ.
        correction, radiated = self._data.nearest(gradient, self.error, domain_weight)
        gradient += correction

        def slope_along(field: ComplexArray, data: ComplexArray) -> ComplexArray:
            """η ⟨x, g⟩, given x and A x. The two parts of g itself cancel as the sources converge."""
            return domain_weight * np.vecdot(field, gradient).astype(complex) + np.vecdot(data, radiated)

        slope = slope_along(gradient, radiated).real
        earlier = slope_along(self.gradient, self.radiated_gradient).real
        self.steps += 1
        polak_ribiere = _ratio(slope - earlier, self.slope).clip(0, 2)
        self.memory += (polak_ribiere - self.memory) * np.minimum(1, 2 / self.steps)
        self.memory.clip(max=_MOST_MEMORY, out=self.memory)
        self.gradient[...], self.radiated_gradient, self.slope = gradient, radiated, slope
        self.direction.view(contrast.real.dtype)[...] *= self.memory.astype(contrast.real.dtype)[:, None]
        self.direction += gradient
        self.radiated_direction = radiated + self.memory[:, None] * self.radiated_direction

        scattered = self._domain(self.direction)
        change = np.subtract(self.direction, np.multiply(contrast, scattered, out=work), out=work)
        curvature = _squares(self.radiated_direction) + domain_weight * _squares(change)
        length = _ratio(slope_along(self.direction, self.radiated_direction), curvature)[:, None]
        self.error -= length * self.radiated_direction
        length = length.astype(self.sources.dtype)
        state_error -= np.multiply(change, length, out=change)
        self.sources += np.multiply(self.direction, length, out=work)
        self.fields += np.multiply(scattered, length, out=scattered)
        return self._moments(state_error)

    def forget_direction(self) -> None:
        """Begin the conjugate gradients anew. Once they have converged, their direction is rounding error."""
        self.slope, self.memory, self.steps = np.zeros((3, len(self.slope)))

    def moments(self, contrast: ComplexArray) -> Moments:
        return self._moments(contrast * self.fields - self.sources)

    def squared_ratios(self, phase: ComplexArray) -> RealArray:
        """Σ |u|² Re² and Σ |u|² Im² of w / (phase · u), as (2, samples)."""
        ratios = self.sources * np.sign(phase * self.fields).conj()
        return np.array([(ratios.real**2).sum(0), (ratios.imag**2).sum(0)])

    def _moments(self, state_error: ComplexArray) -> Moments:
        """Overwrites `state_error`."""
        squared = float(_squares(state_error).sum())
        conjugate = self.fields.conj()
        state_error *= conjugate
        conjugate *= self.fields
        return Moments(conjugate.sum(0).real, state_error.sum(0), squared, float(_squares(self.error).sum()))

    def state(self) -> dict[str, Array]:
        """By frequency and source, so that any division among ranks can read it. The next step changes it."""
        state = {}
        for i, (name, count) in enumerate(zip(self._names, self._counts, strict=True)):
            state[f"{name}/fields"] = self._held[:, i]
            state[f"{name}/data"] = np.stack([getattr(self, part)[i, :count] for part in self._DATA])
            state[f"{name}/numbers"] = np.array([getattr(self, part)[i] for part in self._NUMBERS])
        return state

    def take_over(self, coarse: State) -> None:
        """Add the contrast sources of a state on a coarser grid."""
        sources = np.array([coarse[f"{name}/fields"][0] for name in self._names])
        self.add(self._operators.interpolated(sources, tuple(coarse["cells"])))

    def restore(self, state: State) -> None:
        for i, (name, count) in enumerate(zip(self._names, self._counts, strict=True)):
            self._held[:, i] = state[f"{name}/fields"]
            for part, values in zip(self._DATA, state[f"{name}/data"], strict=True):
                getattr(self, part)[i, :count] = values
            for part, value in zip(self._NUMBERS, state[f"{name}/numbers"], strict=True):
                getattr(self, part)[i] = value


def _squares(rows: ComplexArray) -> RealArray:
    return np.vecdot(rows, rows).real.astype(float)


def _ratio(numerator: Array, denominator: RealArray) -> Array:
    """Zero where the denominator is: a source that scatters nothing stays as it is."""
    return numerator / np.where(denominator > 0, denominator, np.inf)
