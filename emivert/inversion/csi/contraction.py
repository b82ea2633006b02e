"""CSI that begins on the contraction integral equation, and so escapes the minima of a strong target.

It takes a few rounds. In each the sources keep to a band of spatial frequencies, and the domain term is

    F_D = β² Σ_j ‖ρ (u_j + β w_j) - w_j‖² / Σ_j ‖u_inc,j‖²,        ρ = χ / (1 + βχ)

From round to round the band widens and β falls. After the last it goes on as CSI, from the sources it has.
"""

import math
from typing import NamedTuple

import numpy as np

from emivert.inversion.csi.blocks import divide
from emivert.inversion.csi.contrast import Contrast, Quadratic
from emivert.inversion.csi.method import ContrastSourceInversion
from emivert.inversion.csi.sources import Moments, SourceBlock
from emivert.inversion.csi.weights import Weights
from emivert.inversion.method import Problem, State
from emivert.model.medium import Medium
from emivert.model.scene import Scene
from emivert.numerics.arrays import RealArray
from emivert.physics.contracted import Contracted


class Round(NamedTuple):
    beta: float
    band: float
    """The highest spatial frequency of the sources along an axis, in wavenumbers of the background."""


ROUNDS = (Round(12, 1.55), Round(12, 1.9), Round(6, 2.3), Round(2, 2.3), Round(1, 2.7))
"""The first finds a start, and would wash out one that is given. CSI's own β = 0, or no band, fails."""
ITERATIONS_A_ROUND = 80
_LEAST_WAVELENGTHS = 2.7
"""A smaller region gets the band of one this wide. Its target may be strong only by a shorter wavelength."""
_HIGHEST_CONTRAST = 6.0
"""About that of a medium whose wavenumber is the widest band's. ρ saturates, so χ would else run away."""


class Contraction(ContrastSourceInversion):
    _starting_steps = 8
    """The contracted equations converge fast."""

    def __init__(self, problem: Problem, state: State | None) -> None:
        self._rounds = ROUNDS[1:] if isinstance(problem.settings.start, Medium) else ROUNDS
        self._round = self._round_at(int(state["progress"][0]) if state else 0)
        super().__init__(problem, state)

    @property
    def merit(self) -> float | None:
        return None if self._round else super().merit

    def step(self) -> None:
        super().step()
        if self._round and self._iteration % ITERATIONS_A_ROUND == 0:
            self._round, before = self._round_at(self._iteration), self._betas
            self._smoother.earlier, self._movement = self._contrast.x, math.inf
            self._stand_at(self.state())
            self._contrast.move_to(self._contrast.x)
            for block in self._blocks:
                index = block.frequency_index
                block.fields += (self._betas[index] - before[index]) * block.sources
                block.forget_direction()

    def _round_at(self, iteration: int) -> Round | None:
        return next(iter(self._rounds[iteration // ITERATIONS_A_ROUND :]), None)

    def _divide(self, weights: Weights) -> tuple[list[SourceBlock], Contrast]:
        problem, parameters = self._problem, self._problem.parameters
        plain = {each.acquisition.frequency_index: each for each in problem.physics.operators()}
        self._betas = dict.fromkeys(plain, 0.0)
        if self._round is None:
            return super()._divide(weights)

        limits = [parameters.clip(parameters.reference + end) for end in (0, _HIGHEST_CONTRAST)]
        scene, equations = problem.physics.scene, []
        for index, operators in plain.items():
            # A void in the prior must stay clear of the pole of ρ, at χ = -1/β.
            void = -float(operators.contrast(parameters.permittivity(limits[0], index)).real.min())
            self._betas[index] = self._round.beta / max(1, 2 * self._round.beta * void)
            periods = self._round.band * wavelengths(scene, operators.acquisition.frequency)
            equations.append(Contracted(operators, self._betas[index], periods.astype(int).tolist()))
        blocks, illumination = divide(problem, equations, weights)
        contrast = Contrast(problem, equations, illumination, weights.share)
        contrast.lower, contrast.upper = (end.reshape(contrast.x.shape) for end in limits)
        contrast.fixed_weight = weights.share * self._round.beta**2 / scene.field_grid.size
        return blocks, contrast

    def _next_contrast(self, quadratic: Quadratic, moments: dict[int, Moments]) -> RealArray:
        if self._round is None:
            return super()._next_contrast(quadratic, moments)
        return self._contrast.shifted(-quadratic.gradient / quadratic.curvature, quadratic)


def wavelengths(scene: Scene, frequency: float) -> RealArray:
    """How many of the background's the grid spans along each axis, but no fewer than the least."""
    wavenumber = np.abs(scene.background.on(scene.grid).wavenumber(frequency)).mean()
    lengths = np.array([np.ptp(edges) for edges in scene.grid.edges])
    return np.maximum(lengths * wavenumber / (2 * math.pi), _LEAST_WAVELENGTHS)
