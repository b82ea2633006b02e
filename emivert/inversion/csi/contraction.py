"""CSI that begins on the contraction integral equation, and so escapes the minima of a strong target.

It takes a few rounds. In each the sources keep to a band of spatial frequencies, and the domain term is

    F_D = β² Σ_j ‖ρ (u_j + β w_j) - w_j‖² / Σ_j ‖u_inc,j‖²,        ρ = χ / (1 + βχ)

From round to round the band widens and β falls. After the last it goes on as CSI, from the sources it has.
"""

import math
from typing import NamedTuple

from emivert.inversion.csi.blocks import divide
from emivert.inversion.csi.contrast import Contrast, Quadratic
from emivert.inversion.csi.method import ContrastSourceInversion
from emivert.inversion.csi.sources import Moments, SourceBlock
from emivert.inversion.csi.total_variation import Smoother
from emivert.inversion.method import Problem, State
from emivert.model.medium import Medium
from emivert.numerics.arrays import RealArray
from emivert.physics.contracted import Contracted


class Round(NamedTuple):
    beta: float
    band: float
    """The highest spatial frequency of the sources along an axis, in wavenumbers of the background."""


ROUNDS = (Round(12, 1.55), Round(12, 1.9), Round(6, 2.3), Round(2, 2.3), Round(1, 2.7))
"""The first finds a start, and would wash out one that is given. CSI's own β = 0, or no band, fails."""
ITERATIONS_A_ROUND = 80
HIGHEST_CONTRAST = 6.0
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
            self._round, before, x = self._round_at(self._iteration), self._blocks, self._contrast.x
            self._blocks, self._contrast = self._divide()
            for block, earlier in zip(self._blocks, before, strict=True):
                block.add(earlier.sources)
            self._aim(self._gain)
            self._contrast.move_to(x)
            self._smoother, self._movement = Smoother(self._contrast, x), math.inf

    def _round_at(self, iteration: int) -> Round | None:
        return next(iter(self._rounds[iteration // ITERATIONS_A_ROUND :]), None)

    def _divide(self) -> tuple[list[SourceBlock], Contrast]:
        if self._round is None:
            return super()._divide()
        physics, parameters, (beta, band) = self._problem.physics, self._problem.parameters, self._round
        lowest, highest = (parameters.clip(parameters.reference + end) for end in (0, HIGHEST_CONTRAST))
        equations = [
            Contracted(each, beta, band, parameters.permittivity(lowest, each.acquisition.frequency_index))
            for each in physics.operators()
        ]
        blocks, contrast = divide(self._problem, equations, self._weights)
        contrast.lower, contrast.upper = lowest.reshape(contrast.x.shape), highest.reshape(contrast.x.shape)
        contrast.fixed_weight = self._share * beta**2 / physics.scene.field_grid.size
        return blocks, contrast

    def _next_contrast(self, quadratic: Quadratic, moments: dict[int, Moments]) -> RealArray:
        if self._round is None:
            return super()._next_contrast(quadratic, moments)
        return self._contrast.shifted(-quadratic.gradient / quadratic.curvature, quadratic)
