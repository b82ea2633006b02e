"""Whether the data would focus if the sources were numbered from another one, or the other way round.

Sent back from the receivers, a source's data meet its own incident field in phase wherever the target is.
Sources that are numbered wrongly add up out of phase, and the image that results explains little.
"""

from dataclasses import replace

import numpy as np

from emivert.inversion.method import Problem
from emivert.numerics.arrays import ComplexArray, IndexArray
from emivert.numerics.communicator import SERIAL

_CLEARLY_BETTER = 0.8
"""Twelve sources that are one place out give 0.73."""
_MOST_SOURCES = 72
"""The search grows as the square of their number."""


def better_numbering(problem: Problem) -> IndexArray | None:
    """The source that each one seems to be, if that explains the lowest frequency clearly better."""
    survey, count = problem.data.survey, len(problem.data.survey.sources)
    if not problem.geometry.integral_equation or not 2 < count <= _MOST_SOURCES:
        return None
    data = problem.data.select(survey.frequency == survey.frequency.min())
    scene = replace(problem.physics.scene, survey=data.survey)
    (operators,) = problem.geometry.build(scene, problem.accuracy, SERIAL).operators()
    acquisition, incident = operators.acquisition, operators.incident
    if len(incident) < count:
        return None
    observed = (data.observed * np.sqrt(data.trust))[acquisition.rows]
    sent_back = acquisition.weigh(observed.conj().astype(incident.dtype), operators.receivers)

    def image(numbers: IndexArray) -> ComplexArray:
        return np.einsum("sn,sn->n", sent_back, incident[numbers]).astype(complex).conj()

    def left(numbers: IndexArray) -> float:
        """The share of the data's energy, by the best multiple of the image."""
        fields = acquisition.pick(operators.radiate(image(numbers) * incident[numbers]))
        whole = np.vdot(fields, fields).real * np.vdot(observed, observed).real
        return 1 - abs(np.vdot(fields, observed)) ** 2 / whole if whole else 1.0

    given = np.arange(count)
    numberings = ((first + way * given) % count for way in (1, -1) for first in given)
    best = max(numberings, key=lambda numbers: float(np.linalg.norm(image(numbers))))
    return best if left(best) < _CLEARLY_BETTER * left(given) else None
