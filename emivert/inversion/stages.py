"""The stages of a run. The driver takes them in turn, and gives each its history and its checkpoints.

A plan is a generator that is sent the outcome of each stage. It must depend on nothing else, since a resumed
run finds its place by sending the saved outcomes again.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from emivert.inversion.coarse import coarse_first
from emivert.inversion.method import Problem
from emivert.inversion.registry import METHODS
from emivert.inversion.restarts import Candidate, other_starts
from emivert.inversion.settings import Regularization, Settings, Stop
from emivert.measurement.outliers import robust_weights
from emivert.model.medium import Medium
from emivert.model.resampling import resample
from emivert.model.units import FREQUENCY
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.physics.protocol import Linearisation

_MOST_REFITS = 3
"""A gross outlier hides milder ones, and drags good data along that the next fit takes back."""
_MOST_HOPS = 5
ITERATIONS_A_HOP = 3
"""Enough to leave the start's basin, which is all that a hop is for."""


@dataclass(frozen=True, eq=False)
class Stage:
    """A method on a problem, until its own settings stop it. The problem may have a coarser grid."""

    name: str
    """Empty for the last stage of a plain run."""
    problem: Problem
    continues: bool = False
    """Whether the method takes over the state of the stage before, and not the start in its settings."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best iterate of a stage, on the run's own grid, and its row of the history."""

    medium: Medium
    predicted: ComplexArray
    iteration: int
    weight: RealArray | None = None
    """That of each datum in its stage."""
    solution: Linearisation | None = None
    """A forward solve of the medium, if the plan has needed one."""


Plan = Generator[Stage, Outcome, Outcome]
"""Returns the outcome that is the answer."""


def plan(problem: Problem) -> Plan:
    """A robust fit is made again without its outliers until they stay the same: afresh, if they spoilt it."""
    data, scale = problem.data, problem.measurement.scale
    refits = _MOST_REFITS if problem.settings.robust and problem.settings.iterations else 0
    mended = problem.geometry.without_spikes(data) if refits else data.observed
    if (is_spike := mended != data.observed).any():
        problem = replace(problem, data=replace(data, weight=robust_weights(data, mended, scale, is_spike)))
    answer = yield from attempt(problem)
    for _ in range(refits):
        excused = problem.geometry.local_error(data.survey, answer.predicted)
        weight = robust_weights(data, answer.predicted, scale, is_spike, excused)
        if np.array_equal(weight < 1, problem.data.trust < 1):
            break
        problem = replace(problem, data=replace(data, weight=weight))
        if problem.fit(answer.predicted).verdict == "fitted":
            answer = yield going_on(problem, answer.medium, "without outliers")
        else:
            answer = yield from attempt(problem)
    return answer


def attempt(problem: Problem) -> Plan:
    """A start by CSI has its own limit of iterations. It is the one to be restarted, being the cheaper."""
    settings = problem.settings
    if settings.start == "csi" and settings.iterations:
        image = yield from restarted(replace(problem, settings=contrast_source_start(settings)), "csi start")
        return (yield going_on(problem, image.medium, ""))
    return (yield from restarted(problem, ""))


def restarted(problem: Problem, name: str) -> Plan:
    """If the answer looks like a local minimum, try other starts, and go on from the best."""
    settings, answer = problem.settings, (yield from descent(problem, name))
    if not (settings.restarts and settings.iterations):
        return answer
    best = first = Candidate.of(problem, answer.medium)
    others = enumerate(other_starts(problem, contrast_source_start(settings)), 1)
    while not best.is_good and (other := next(others, None)):
        outcome = yield Stage(f"restart {other[0]}", other[1])
        best = min(best, Candidate.of(problem, outcome.medium), key=lambda each: each.cost)
    if best is first:
        return replace(answer, solution=first.solution)
    return (yield going_on(problem, best.medium, name))


def going_on(problem: Problem, start: Medium, name: str) -> Stage:
    """The method itself, from an image that has seen all frequencies."""
    settings = replace(problem.settings, start=start, frequency_hopping=False, coarse_first=False)
    return Stage(name, replace(problem, settings=settings))


def descent(problem: Problem, name: str) -> Plan:
    """The method itself, whose stages share `solver.iterations`."""
    settings, left = problem.settings, problem.settings.iterations or 0
    if settings.coarse_first and (coarse := coarse_first(problem)):
        return (yield from refinement(coarse, problem, name))
    settings = replace(settings, coarse_first=False)
    ceilings = hops(problem)
    for count, highest in enumerate(ceilings):
        hop = replace(settings, iterations=min(left, ITERATIONS_A_HOP), stop=Stop())
        band = f"up to {FREQUENCY.format(highest)}"
        outcome = yield Stage(band, replace(problem, settings=hop, highest_frequency=highest), count > 0)
        if (left := left - ITERATIONS_A_HOP) <= 0:
            return outcome
    return (yield Stage(name, replace(problem, settings=replace(settings, iterations=left)), bool(ceilings)))


def refinement(coarse: list[Problem], problem: Problem, name: str) -> Plan:
    """CSI until its image settles on each coarser grid, which hands its contrast sources to the next."""
    settings, own = problem.settings, problem.physics.scene.grid
    for count, each in enumerate(coarse):
        grid = each.physics.scene.grid
        start = resample(settings.start, own, grid) if isinstance(settings.start, Medium) else settings.start
        settling = replace(settings, start=start, iterations=METHODS["csi"].iterations, stop=Stop(rre=0.0))
        outcome = yield Stage(
            " × ".join(map(str, grid.shape)) + " cells", replace(each, settings=settling), count > 0
        )
        settings = replace(settings, start=outcome.medium, frequency_hopping=False)
    return (yield Stage(name, replace(problem, settings=settings), continues=True))


def hops(problem: Problem) -> list[float]:
    """The highest frequency of each stage before the last. CSI brings frequencies in by itself."""
    settings = problem.settings
    if (
        not (settings.frequency_hopping and METHODS[settings.method or ""].is_linearised)
        or settings.start == "csi"
    ):
        return []
    frequencies = np.sort(problem.data.survey.frequencies)
    return [float(group[-1]) for group in np.array_split(frequencies, min(_MOST_HOPS, len(frequencies)))[:-1]]


def contrast_source_start(settings: Settings) -> Settings:
    """MR-CSI until its image settles. It finds strong targets where a linearisation is led astray."""
    return replace(
        settings,
        method="csi",
        iterations=METHODS["csi"].iterations,
        stop=Stop(rre=0.0),
        start="background",
        log=False,
        root=False,
        data_norm=None,
        data_weights="errors" if settings.data_weights == "errors" else "uniform",
        regularizer=Regularization("multiplicative_tv"),
    )
