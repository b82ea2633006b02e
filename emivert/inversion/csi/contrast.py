"""The contrast's half of an iteration: the permittivity and conductivity that make χ u agree with w.

The domain term is Σ_f η_f ‖χ_f u - w‖², with η_f = share_f / ‖χ_f u_inc‖². A Maxwell medium ties the χ_f of
all frequencies to one ε and one σ a cell, in which the term is a quadratic with no coupling between cells.
"""

import math
from collections.abc import Mapping

import numpy as np

from emivert.inversion.csi.sources import Moments
from emivert.inversion.csi.total_variation import TotalVariation
from emivert.inversion.method import Problem
from emivert.model.medium import PROPERTIES, loss_scale
from emivert.numerics.arrays import ComplexArray, RealArray

SWEEPS = 2
DELTA = 1.0
SCALED = True
LAM = 1.0
RELAX = 1.0


class Contrast:
    """Dictionaries are by frequency index, and hold this rank's frequencies; arrays hold them all."""

    def __init__(self, problem: Problem, illumination: Mapping[int, RealArray], share: RealArray) -> None:
        """`illumination` is Σ |u_inc|² at each sample."""
        scene, settings = problem.physics.scene, problem.settings
        self._grid = scene.grid
        self._team = problem.physics.team
        self._operators = {each.channel.frequency_index: each for each in problem.physics.operators()}
        self._illumination = illumination
        self._share = share
        self._loss = loss_scale(scene.survey.frequencies)
        self._coverage = {
            index: each.sampling.spread(np.ones(self._grid.size)) for index, each in self._operators.items()
        }
        self.background = scene.background.on(self._grid).stack()

        unknowns = [PROPERTIES.index(name) for name in settings.unknowns or PROPERTIES]
        self._free = slice(min(unknowns), max(unknowns) + 1)
        bounds = [(settings.bounds or {}).get(name, (None, None)) for name in PROPERTIES[self._free]]
        self._low = np.array([[-np.inf if low is None else low] for low, _ in bounds], float)
        self._high = np.array([[np.inf if high is None else high] for _, high in bounds], float)

        # The two properties in one measure: their parts of ε̃ / |ε̃_b| at the middle frequency.
        middle = math.exp(np.log(self._loss).mean())
        size = np.hypot(self.background[0], middle * self.background[1]).mean()
        self._measure = (np.array([[1], [middle]]) / size)[self._free]

    def move_to(self, properties: RealArray) -> None:
        """Stand at a (2, cells) model, which is kept and not changed."""
        self.properties = properties
        self.values = {index: self._values(index, properties) for index in self._operators}
        norms = np.zeros(len(self._share))
        for index, values in self.values.items():
            norms[index] = np.vdot(values, self._illumination[index] * values).real
        norms = self._team.sum(norms)
        self.is_zero = not norms.any()
        self.domain_weight = self._share / np.where(norms > 0, norms, np.inf)

    def anomaly(self) -> RealArray:
        """The unknowns less the background, in the measure of a contrast."""
        return (self.properties - self.background)[self._free] * self._measure

    def fit(self, moments: Mapping[int, Moments], weight: RealArray) -> None:
        """Move to the least Σ_f weight_f ‖χ_f u - w‖² within the bounds."""
        gradient, curvature, _, _ = self._quadratic(moments, weight)
        self.move_to(self._shifted(-gradient / curvature))

    def descend(self, moments: Mapping[int, Moments]) -> float:
        """Move along the line to that least point, as far as lowers the domain term as η changes too."""
        weight = self.domain_weight
        gradient, curvature, data_error, state_error = self._quadratic(moments, weight)
        trial = self._shifted(-gradient / curvature)
        sums = np.zeros(5)
        for index, moment in moments.items():
            values, illumination = self.values[index], self._illumination[index]
            change = self._values(index, trial) - values
            lit = illumination * change
            pairs = (
                (change, moment.power * change),
                (change, moment.correlation),
                (change, lit),
                (values, lit),
                (values, illumination * values),
            )
            sums += weight[index] * np.array([np.vdot(*pair).real for pair in pairs], float)
        a, b, big_a, big_b, big_c = self._team.sum(sums)
        length = least_quotient((a, b, state_error), (big_a, big_b, big_c))
        self.move_to(self._shifted(length * (trial - self.properties)[self._free]))
        return data_error + state_error

    def smooth(self, moments: Mapping[int, Moments]) -> float:
        """Lower (F_S + F_D) · F_TV, which to first order is F_D plus F_TV weighted by the present cost."""
        gradient, curvature, data_error, state_error = self._quadratic(moments, self.domain_weight)
        active = float(
            self._share[self._team.sum(np.isin(np.arange(len(self._share)), list(moments)) * 1.0) > 0].sum()
        )
        cost = data_error + state_error
        anomaly = self.anomaly()
        scale = float(np.vdot(anomaly, anomaly)) / self._grid.size if SCALED else 1
        factor = TotalVariation(
            self._grid, anomaly, DELTA * state_error / active * scale + 1e-100, LAM * cost
        )

        residual = -gradient / self._measure - factor(anomaly)
        curvature /= self._measure**2
        unknowns = self.properties[self._free]
        is_held = np.where(residual < 0, unknowns <= self._low, unknowns >= self._high)
        preconditioner = ~is_held / (curvature + factor.diagonal)
        change, direction, earlier = np.zeros_like(anomaly), np.zeros_like(anomaly), math.inf
        for _ in range(SWEEPS):
            scaled = preconditioner * residual
            slope = float(np.vdot(scaled, residual))
            if slope == 0:
                break
            direction = scaled + slope / earlier * direction
            product = curvature * direction + factor(direction)
            length = slope / np.vdot(direction, product)
            change += length * direction
            residual -= length * product
            earlier = slope
        self.move_to(self._shifted(RELAX * change / self._measure))
        return cost

    def _permittivity(self, index: int, properties: RealArray) -> ComplexArray:
        permittivity = properties[0].astype(complex)
        np.multiply(properties[1], self._loss[index], out=permittivity.imag)
        return permittivity

    def _values(self, index: int, properties: RealArray) -> ComplexArray:
        operators = self._operators[index]
        cells = operators.contrast(self._permittivity(index, properties))
        return operators.sampling.spread(cells.astype(operators.dtype)).astype(operators.dtype, copy=False)

    def _quadratic(
        self, moments: Mapping[int, Moments], weight: RealArray
    ) -> tuple[RealArray, RealArray, float, float]:
        """Half the gradient and the curvature of the domain term in the unknowns, then F_S and F_D.

        Where a sample mixes several cells, the curvature is a bound from above.
        """
        sums = np.zeros(4 * self._grid.size + 2)
        gradient, curvature = sums[:-2].reshape(2, 2, -1)
        for index, moment in moments.items():
            operators, loss = self._operators[index], self._loss[index]
            permittivity = self._permittivity(index, self.properties)
            slope = operators.contrast_slope(permittivity, permittivity)
            pull = weight[index] * slope.conj() * operators.sampling.collect(moment.correlation)
            power = operators.sampling.collect(moment.power * self._coverage[index])
            stiffness = weight[index] * (slope.real**2 + slope.imag**2) * power
            gradient[0] += pull.real
            gradient[1] += loss * pull.imag
            curvature[0] += stiffness
            curvature[1] += loss**2 * stiffness
            sums[-2:] += moment.data_error, weight[index] * moment.state_error
        sums = self._team.sum(sums)
        gradient, curvature = sums[:-2].reshape(2, 2, -1)[:, self._free]
        return gradient, curvature + 1e-200, sums[-2], sums[-1]

    def _shifted(self, change: RealArray) -> RealArray:
        properties = self.properties.copy()
        unknowns = properties[self._free]
        unknowns += change
        np.clip(unknowns, self._low, self._high, out=unknowns)
        return properties


def least_quotient(numerator: tuple[float, float, float], denominator: tuple[float, float, float]) -> float:
    """The θ that minimises (a θ² + 2 b θ + c) / (A θ² + 2 B θ + C), or 1 if there is none ahead."""
    (a, b, c), (big_a, big_b, big_c) = numerator, denominator
    second, first, zeroth = a * big_b - big_a * b, a * big_c - big_a * c, b * big_c - big_b * c
    # The paper's root, in the form that does not cancel when `second` is small.
    divisor = first + math.sqrt(max(first**2 - 4 * second * zeroth, 0))
    return -2 * zeroth / divisor if divisor > 0 else 1.0
