"""The answer of an inversion, with the fields of a forward solve of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emivert.inversion.method import Problem
from emivert.inversion.registry import METHODS
from emivert.measurement import Comparison
from emivert.model.resampling import resample
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.physics.protocol import Linearisation, Sensitivity

_ITERATIONS_A_SOLVE = 6
"""A receiver's field takes about twelve applications of G_D, and an iteration of CSI two for each source."""


@dataclass(frozen=True, eq=False)
class Answer:
    problem: Problem
    fields: Linearisation
    iterations: int
    predicted: ComplexArray | None = None
    """The answer's own data, where `fields` are those of its copy on a coarser grid."""

    def on(self, coarse: Problem) -> "Answer":
        medium = resample(self.fields.medium, self.problem.parameters.grid, coarse.parameters.grid)
        fields = coarse.physics.linearise(medium, noise=coarse.noise)
        return Answer(coarse, fields, self.iterations, self.fields.predicted)

    @cached_property
    def sensitivity(self) -> Sensitivity:
        """The Jacobian's factors.

        A method without a Jacobian has never solved for the receivers' fields. Where that would cost over a
        tenth of its run, they are taken in the background, as the Born iterative method takes them.
        """
        physics, survey = self.problem.physics, self.problem.data.survey
        if not METHODS[self.problem.settings.method or ""].is_linearised:
            receivers = len(np.unique(np.column_stack([survey.position, survey.component]), axis=0))
            if _ITERATIONS_A_SOLVE * receivers > self.iterations * len(survey.sources) / 10:
                empty = physics.scene.background.on(physics.scene.grid)
                return self.fields.sensitivity(physics.linearise(empty, noise=self.problem.noise))
        return self.fields.sensitivity(self.fields)

    @cached_property
    def x(self) -> RealArray:
        return self.problem.parameters.of(self.fields.medium)

    @cached_property
    def departure(self) -> RealArray:
        """Of x from what was known before."""
        parameters = self.problem.parameters
        return (self.x - parameters.reference) * np.tile(parameters.region.ravel(), len(parameters.names))

    @cached_property
    def comparison(self) -> Comparison:
        return self.problem.measurement.compare(
            self.fields.predicted if self.predicted is None else self.predicted
        )
