"""Whether data that an inversion could not fit are under the other time convention.

Conjugating data exchanges exp(-iωt) and exp(+iωt). Outgoing waves become incoming ones and loss becomes
gain, so as a rule a passive model explains only one of the two. Both get the same short, bounded inversion.
A strong scatterer can defeat either, so the conjugates must fit well, and not merely better.
"""

import time
from dataclasses import replace

from emivert.inversion.choice import choose
from emivert.inversion.driver import Inversion
from emivert.inversion.method import Problem
from emivert.inversion.settings import Settings, Stop
from emivert.measurement import Fit
from emivert.model.errors import ComputationError

_CLEARLY_BETTER = 0.7
_FOR_DIFFUSION = Settings("gauss_newton", iterations=12, stop=Stop())
_FOR_WAVES = Settings("csi", iterations=64, stop=Stop())
_SHARE_OF_RUN, _UNNOTICED_SECONDS = 0.08, 0.3
"""The test may take this share of the run's time or, after a very short run, a moment."""
_FEWEST_STEPS = 4


def gain_by_conjugating(problem: Problem, fit: Fit, seconds: float, iterations: int) -> float | None:
    """How many times better the conjugates fit the lowest frequency, if that is clearly better."""
    data, comm = problem.data, problem.physics.comm
    lowest = data.survey.frequency == data.survey.frequency.min()
    allowance = comm.broadcast(max(_SHARE_OF_RUN * seconds, _UNNOTICED_SECONDS))
    if comm.broadcast(_FEWEST_STEPS * seconds / (iterations + 2) * lowest.mean() > allowance):
        return None
    deadline, data = time.thread_time() + allowance, data.select(lowest)
    physics = problem.geometry.build(
        replace(problem.physics.scene, survey=data.survey), problem.accuracy, comm
    )
    usual = _FOR_DIFFUSION if problem.geometry.is_diffusive(physics.scene) else _FOR_WAVES
    settings = choose(usual, problem.geometry, physics.scene, data)
    given = replace(problem, physics=physics, data=data, settings=settings)
    direct = 0 if data.direct is None else data.direct
    conjugates = replace(given, data=replace(data, observed=(data.observed + direct).conj() - direct))
    reached = fit.shares[problem.data.survey.frequencies.argmin()]
    try:
        other = _short_inversion(conjugates, deadline - allowance / 2)
        if not other.is_tolerable or other.share >= _CLEARLY_BETTER * reached:
            return None
        as_given = min(reached, _short_inversion(given, deadline).share)
    except ComputationError:
        return None
    return as_given / other.share if other.share < _CLEARLY_BETTER * as_given else None


def _short_inversion(problem: Problem, deadline: float) -> Fit:
    """The fit, by a real forward solve, of the model that a few steps reach."""
    inversion = Inversion(problem)
    while inversion.stop_reason is None and problem.physics.comm.broadcast(time.thread_time() < deadline):
        inversion.step()
    return problem.fit(problem.physics.linearise(inversion.best.medium).predicted)
