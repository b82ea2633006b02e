"""The checkpoints of format 1, which knew no stages, as the state that the driver keeps now."""

from collections import ChainMap

import numpy as np

from emivert.inversion.method import Problem, State
from emivert.inversion.stages import ITERATIONS_A_HOP, hops


def migrated(state: State, problem: Problem, iteration: int) -> State | None:
    """The state of a run that stands at `iteration`, or None if it has nothing to go on from."""
    if "stages/standing" in state:
        return state
    if problem.settings.start == "csi":
        if not iteration:
            return None
        finished, began = 1, 0  # The whole start was the first iteration.
    else:
        finished = min(max(iteration - 1, 0) // ITERATIONS_A_HOP, len(hops(problem)))
        began = finished * ITERATIONS_A_HOP
    best, merit, rising = state["answer/standing"].tolist()
    added = {
        "stages/models": np.array([state["answer/model"]] * (finished + 1)),
        "stages/predicted": np.array([state["answer/predicted"]] * (finished + 1)),
        "stages/iterations": np.full(finished + 1, int(best)),
        "stages/standing": np.array([began, merit, rising]),
    }
    if problem.settings.method == "csi":
        # It held permittivity and conductivity themselves, where it now holds the parameters.
        parameters = problem.parameters
        unit = parameters.slope(parameters.start)
        solved = [("permittivity", "conductivity").index(name) for name in parameters.names]
        added["method/x"] = state["method/properties"][solved] / unit
        added["method/earlier"] = state["method/earlier"] / unit
    return ChainMap(added, state)  # type: ignore[arg-type]
