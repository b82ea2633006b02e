"""The medium that the contrast sources imply, and the domain term as a function of it.

That term is F_D = Σ_f η_f ‖χ_f u - w‖², with η_f = share_f / ‖χ_f u_inc‖². A Maxwell medium ties the χ_f of
all frequencies to one ε and one σ a cell. Since χ is analytic in ε̃ = ε + iσ/(ωε₀), F_D is near any medium a
quadratic that couples neither the cells nor the two properties.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from emivert.inversion.csi.sources import Moments
from emivert.inversion.method import Problem
from emivert.model.medium import PROPERTIES, loss_scale
from emivert.numerics.arrays import Array, ComplexArray, RealArray

_TINY = 1e-200


@dataclass(frozen=True, eq=False)
class Quadratic:
    """F_D(p + d) ≈ state_error + Σ (2 gradient d + curvature d²). Arrays are (unknowns, cells).

    Where a sample mixes several cells, the curvature is a bound from above.
    """

    gradient: RealArray
    curvature: RealArray
    reach: RealArray | None
    """The largest d to be trusted, where χ is not linear in ε̃."""
    light: RealArray
    """Σ |u|² / Σ |u_inc|² in each cell: small in a shadow."""
    data_error: float
    state_error: float


class Contrast:
    """Dictionaries are by frequency index, and hold this rank's frequencies; arrays hold them all."""

    def __init__(self, problem: Problem, illumination: Mapping[int, RealArray], share: RealArray) -> None:
        """`illumination` is Σ |u_inc|² at each sample."""
        scene, settings = problem.physics.scene, problem.settings
        self.grid, self.comm = scene.grid, problem.physics.comm
        self.illumination = illumination
        self._share = share
        self._loss = loss_scale(scene.survey.frequencies)
        self._operators = {each.acquisition.frequency_index: each for each in problem.physics.operators()}
        self._coverage = {
            index: each.sampling.spread(np.ones(self.grid.size)) for index, each in self._operators.items()
        }
        self._cell_illumination = {index: self._collect(index, lit) for index, lit in illumination.items()}
        bends = any(each.contrast_curvature(each.background).any() for each in self._operators.values())
        self._is_linear = not self.comm.sum(np.array([float(bends)]))[0]

        solved = [PROPERTIES.index(name) for name in settings.unknowns or PROPERTIES]
        self._free = slice(min(solved), max(solved) + 1)
        bounds = [(settings.bounds or {}).get(name, (None, None)) for name in PROPERTIES[self._free]]
        self.low = np.array([[-np.inf if low is None else low] for low, _ in bounds], float)
        self.high = np.array([[np.inf if high is None else high] for _, high in bounds], float)

        self.properties = scene.background.on(self.grid).stack()
        self.background = self.unknowns
        # Permittivity and conductivity in one measure: their parts of ε̃ / |ε̃_b| at the middle frequency.
        middle = math.exp(np.log(self._loss).mean())
        size = np.hypot(self.properties[0], middle * self.properties[1]).mean()
        self.measure = (np.array([[1], [middle]]) / size)[self._free]
        self.domain_weight = np.zeros(len(share))
        """η, which is 0 until there has been a contrast."""
        self.values = self.values_at(self.unknowns)

    @property
    def unknowns(self) -> RealArray:
        return self.properties[self._free]

    def anomaly(self) -> RealArray:
        """The unknowns less the background, in the measure of a contrast."""
        return (self.unknowns - self.background) * self.measure

    def stand_at(self, properties: RealArray) -> None:
        """Take a (2, cells) model, which is kept and never changed."""
        self.properties = properties
        self.values = self.values_at(self.unknowns)
        norms = np.zeros(len(self._share))
        for index, values in self.values.items():
            norms[index] = np.vdot(values, self.illumination[index] * values).real
        norms = self.comm.sum(norms)
        self.domain_weight = np.divide(self._share, norms, out=self.domain_weight.copy(), where=norms > 0)

    def move_to(self, unknowns: RealArray) -> None:
        self.stand_at(self._with(unknowns))

    def shifted(self, change: RealArray, quadratic: Quadratic) -> RealArray:
        """The unknowns after as much of the change as the bounds and the quadratic allow."""
        if quadratic.reach is not None:
            change = change.clip(-quadratic.reach, quadratic.reach)
        return np.minimum(np.maximum(self.unknowns + change, self.low), self.high)

    def values_at(self, unknowns: RealArray) -> dict[int, ComplexArray]:
        """χ at the samples."""
        properties = self._with(unknowns)
        values = {}
        for index, each in self._operators.items():
            cells = each.contrast(self._permittivity(index, properties))
            values[index] = each.sampling.spread(cells).astype(each.dtype)
        return values

    def quadratic(self, moments: Mapping[int, Moments], weight: RealArray) -> Quadratic:
        """Of Σ_f weight_f ‖χ_f u - w‖², about the present medium."""
        sums = np.zeros(7 * self.grid.size + 2)
        gradient, curvature, bend, unshaded = _parts(sums)
        for index, moment in moments.items():
            operators, loss = self._operators[index], self._loss[index]
            permittivity = self._permittivity(index, self.properties)
            slope = operators.contrast_slope(permittivity, permittivity)
            steepness = weight[index] * np.abs(slope) ** 2
            pull = weight[index] * slope.conj() * operators.sampling.collect(moment.correlation)
            stiffness = steepness * self._collect(index, moment.power)
            gradient[0] += pull.real
            gradient[1] += loss * pull.imag
            curvature[0] += stiffness
            curvature[1] += loss**2 * stiffness
            unshaded += steepness * self._cell_illumination[index]
            if not self._is_linear:
                stiffness *= np.abs(operators.contrast_curvature(permittivity) / slope)
                bend += np.outer([1, loss**3], stiffness)
            sums[-2:] += moment.data_error, weight[index] * moment.state_error
        sums = self.comm.sum(sums)
        gradient, curvature, bend, unshaded = _parts(sums)
        curvature += _TINY
        return Quadratic(
            gradient[self._free],
            curvature[self._free],
            None if self._is_linear else (curvature / (bend + _TINY))[self._free],
            curvature[0] / (unshaded[0] + _TINY),
            *sums[-2:].tolist(),
        )

    def phase(self, index: int) -> ComplexArray:
        """The phase of dχ/dε̃ at the samples."""
        operators = self._operators[index]
        permittivity = self._permittivity(index, self.properties)
        slope = operators.sampling.spread(operators.contrast_slope(permittivity, permittivity))
        return np.exp(1j * np.angle(slope)).astype(operators.dtype)

    def gather(self, samples: Mapping[int, RealArray], weight: RealArray) -> RealArray:
        """The weighted sum over frequencies and ranks of (2, samples) arrays, as (unknowns, cells)."""
        total = np.zeros((2, self.grid.size))
        for index, values in samples.items():
            total += weight[index] * self._collect(index, values)
        return self.comm.sum(total)[self._free]

    def _collect(self, index: int, samples: Array) -> Array:
        return self._operators[index].sampling.collect(samples * self._coverage[index])

    def _with(self, unknowns: RealArray) -> RealArray:
        properties = self.properties.copy()
        properties[self._free] = unknowns
        return properties

    def _permittivity(self, index: int, properties: RealArray) -> ComplexArray:
        permittivity = properties[0].astype(complex)
        np.multiply(properties[1], self._loss[index], out=permittivity.imag)
        return permittivity


def _parts(sums: RealArray) -> tuple[RealArray, ...]:
    """Views of the one array in which the ranks add up all their sums."""
    rows = sums[:-2].reshape(7, -1)
    return rows[:2], rows[2:4], rows[4:6], rows[6:]
