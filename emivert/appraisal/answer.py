"""The answer of an inversion, with the fields of a forward solve of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emivert.inversion.method import Problem
from emivert.measurement import Comparison
from emivert.numerics.arrays import RealArray
from emivert.physics.protocol import Linearisation


@dataclass(frozen=True, eq=False)
class Answer:
    problem: Problem
    fields: Linearisation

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
        return self.problem.measurement.compare(self.fields.predicted)
