"""The medium that the contrast sources imply, and the domain term as a function of it.

That term is F_D = Σ_f η_f ‖χ_f u - w‖², with η_f = share_f / ‖χ_f u_inc‖². The parameter map ties the χ_f of
all frequencies to the same few real unknowns a cell. Since χ is analytic in ε̃, F_D is near any medium a
quadratic that does not couple the cells.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from emivert.inversion.csi.sources import Moments
from emivert.inversion.method import Problem
from emivert.numerics.arrays import Array, ComplexArray, RealArray
from emivert.physics.operators import Operators

_TINY = 1e-200


@dataclass(frozen=True, eq=False)
class Quadratic:
    """F_D(x + d) ≈ state_error + Σ (2 gradient d + curvature d²). Arrays are (unknowns, cells).

    Where a sample mixes several cells, or two unknowns change ε̃ alike, the curvature is a bound from above.
    """

    gradient: RealArray
    curvature: RealArray
    longest_step: RealArray
    """The largest d to be trusted, where χ is not linear in ε̃."""
    field_ratio: RealArray
    """Σ |u|² / Σ |u_inc|² in each cell: small in a shadow."""
    data_error: float
    state_error: float


class Contrast:
    """The parameters x, as (unknowns, cells), and χ at the samples.

    Dictionaries are by frequency index, and hold this rank's frequencies; arrays hold them all.
    """

    def __init__(
        self,
        problem: Problem,
        equations: Sequence[Operators],
        illumination: Mapping[int, RealArray],
        share: RealArray,
    ) -> None:
        """`illumination` is Σ |u_inc|² at each sample."""
        self.parameters = parameters = problem.parameters
        self.grid, self.comm = parameters.grid, problem.physics.comm
        self.illumination, self._share = illumination, share
        self._operators = {each.acquisition.frequency_index: each for each in equations}
        self._coverage = {
            index: each.sampling.spread(np.ones(self.grid.size)) for index, each in self._operators.items()
        }
        self._cell_illumination = {index: self._collect(index, lit) for index, lit in illumination.items()}

        self.lower, self.upper, self.reference = (
            x.reshape(-1, self.grid.size) for x in (parameters.lower, parameters.upper, parameters.reference)
        )
        self.spectra = parameters.spectra * parameters.slope(parameters.start).max(axis=1, keepdims=True)
        """dε̃/dx in the region, as (unknowns, frequencies)."""
        scene = problem.physics.scene
        media = scene.known, scene.background.on(self.grid)
        known, ground = (each.complex_permittivity(scene.survey.middle_frequency) for each in media)
        self.known_size = float(np.mean(np.abs(known / ground - 1) ** 2))
        """mean |χ|² of the prior."""
        self.domain_weight = np.zeros(len(share))
        """η, which is 0 until there has been a contrast."""
        self.fixed_weight: RealArray | None = None
        """An η that does not follow the contrast."""
        self.x = self.reference
        self.values = self.values_at(self.x)

    def anomaly(self) -> RealArray:
        return self.x - self.reference

    def move_to(self, x: RealArray) -> None:
        """The array is kept, and never changed."""
        self.x, self.values = x, self.values_at(x)
        if self.fixed_weight is not None:
            self.domain_weight = self.fixed_weight
            return
        norms = np.zeros(len(self._share))
        for index, values in self.values.items():
            norms[index] = np.vdot(values, self.illumination[index] * values).real
        norms = self.comm.sum(norms)
        # The change of units leaves a contrast of about 1e-16 in the background itself.
        self.domain_weight = np.divide(self._share, norms, out=self.domain_weight.copy(), where=norms > 1e-24)

    def shifted(self, change: RealArray, quadratic: Quadratic) -> RealArray:
        """x after as much of the change as the bounds and the quadratic allow."""
        change = np.minimum(np.maximum(change, -quadratic.longest_step), quadratic.longest_step)
        return np.minimum(np.maximum(self.x + change, self.lower), self.upper)

    def values_at(self, x: RealArray) -> dict[int, ComplexArray]:
        """χ at the samples."""
        return {
            index: each.sample_contrast(self._permittivity(x, index))
            for index, each in self._operators.items()
        }

    def quadratic(self, moments: Mapping[int, Moments], weight: RealArray) -> Quadratic:
        """Of Σ_f weight_f ‖χ_f u - w‖², about the present medium."""
        sums, errors = np.zeros((5, *self.x.shape)), np.zeros(2)
        gradient, curvature, third_order, total, incident = sums
        for index, moment in moments.items():
            operators, spectrum = self._operators[index], self.spectra[:, index, None]
            permittivity = self._permittivity(self.x, index)
            slope = operators.contrast_slope(permittivity, permittivity)
            gain = weight[index] * np.abs(slope) ** 2
            by_permittivity = weight[index] * slope.conj() * operators.sampling.collect(moment.correlation)
            power = gain * self._collect(index, moment.power)
            gradient += spectrum.real * by_permittivity.real + spectrum.imag * by_permittivity.imag
            # Gershgorin's bound, which is exact for permittivity and conductivity: they are at right angles.
            overlap = np.abs((spectrum * spectrum.conj().T).real).sum(axis=1, keepdims=True)
            curvature += overlap * power
            total[0] += power
            incident[0] += gain * self._cell_illumination[index]
            bend = np.abs(operators.contrast_curvature(permittivity) / slope)
            third_order += overlap * np.abs(spectrum) * (power * bend)
            errors += moment.data_error, weight[index] * moment.state_error
        gradient, curvature, third_order, total, incident = self.comm.sum(sums)
        curvature += _TINY
        longest_step, field_ratio = curvature / (third_order + _TINY), total[0] / (incident[0] + _TINY)
        return Quadratic(gradient, curvature, longest_step, field_ratio, *self.comm.sum(errors).tolist())

    def phase(self, index: int) -> ComplexArray:
        """The phase of dχ/dε̃ at the samples."""
        operators, permittivity = self._operators[index], self._permittivity(self.x, index)
        slope = operators.sampling.spread(operators.contrast_slope(permittivity, permittivity))
        return np.exp(1j * np.angle(slope)).astype(operators.dtype)

    def gather(self, squares: Mapping[int, RealArray], weight: RealArray) -> RealArray:
        """For each unknown, its part of the squared real and imaginary parts in (2, samples) arrays.

        Summed with these weights over the frequencies and ranks, as (unknowns, cells).
        """
        total = np.zeros(self.x.shape)
        for index, values in squares.items():
            direction = np.sign(self.spectra[:, index])
            shares = np.column_stack([direction.real, direction.imag]) ** 2
            total += weight[index] * shares @ self._collect(index, values)
        return self.comm.sum(total)

    def _collect(self, index: int, samples: Array) -> Array:
        return self._operators[index].sampling.collect(samples * self._coverage[index])

    def _permittivity(self, x: RealArray, index: int) -> ComplexArray:
        return self.parameters.permittivity(x.ravel(), index)
