"""The Born family. Each takes its whole step, and they differ in the fields that make up the Jacobian.

method               the sources' fields are those of     the receivers' fields are those of
born                 the background                       the background
bim                  the current model                    the background
dbim                 the current model                    the current model
multiple_scattering  the model after a trial step         the current model
"""

from dataclasses import replace
from functools import cached_property

from emivert.inversion.linearised.engine import Iterate, LinearisedMethod
from emivert.inversion.linearised.jacobian import Jacobian
from emivert.inversion.linearised.subproblem import Subproblem
from emivert.model.medium import Medium
from emivert.physics.protocol import Linearisation

_PASSES = 3
"""With three, Yang and Nie's figures are met."""


class DistortedBorn(LinearisedMethod):
    """Chew and Wang (1990)."""

    def advance(self) -> Iterate:
        return self.moved(self.subproblem().solve(self.next_weight()))


class MultipleScattering(DistortedBorn):
    """Yang and Nie (2000), equations 7 to 16. Were the passes to converge, the step would be exact."""

    def advance(self) -> Iterate:
        trial = super().advance()
        for _ in range(_PASSES - 1):
            problem = self.subproblem_of(self.secant(trial.fields, self.current.fields))
            trial = self.moved(problem.solve(self.progress.weight))
        return trial


class BornIterative(DistortedBorn):
    """Wang and Chew (1989)."""

    @cached_property
    def background(self) -> Linearisation:
        scene = self.problem.physics.scene
        return self.problem.physics.linearise(scene.known)

    def jacobian(self) -> Jacobian:
        return self.secant(self.current.fields, self.background)


class Born(BornIterative):
    """One linear problem throughout. Its iterations differ by the weight, and the true misfit judges them."""

    def jacobian(self) -> Jacobian:
        return self.secant(self.background, self.background)

    def subproblem_of(self, jacobian: Jacobian, kind: str | None = None) -> Subproblem:
        background, known = self.background, self.background.medium.amounts
        change = Medium.of({term: each - known.get(term, 0) for term, each in self.medium.amounts.items()})
        spectra = change.spectra(self.problem.data.survey.frequencies)
        scattered = background.sensitivity(background).apply(change.stack(), spectra)
        residual = self.measurement.compare(background.predicted + scattered).residual
        return replace(super().subproblem_of(jacobian, kind), residual=residual)
