"""The peak memory of a run, foretold before anything is allocated. benchmarks/memory.py measures it."""

import math

import numpy as np

from emivert.inversion import choice
from emivert.inversion.settings import Settings
from emivert.model.errors import InputError
from emivert.model.scene import Scene
from emivert.numerics.limits import memory_limit
from emivert.physics.protocol import Footprint
from emivert.run.experiment import Experiment

INTERPRETER = 100e6
"""Bytes of Python with NumPy, SciPy and HDF5 loaded."""
BYTES_PER_DATUM = 300
USUAL_ITERATES = 100


def peak_memory(experiment: Experiment, settings: Settings | None, ranks: int = 1) -> int:
    """Bytes on the fullest rank. `settings` are complete, or None for a forward run."""
    stages = [0.0]
    if experiment.synthesis is not None:
        scene = experiment.synthesis.scene
        stages.append(_field_memory(scene, experiment.geometry.footprint(scene, experiment.accuracy), ranks))
    if settings is not None:
        scene = experiment.scene
        footprint = experiment.geometry.footprint(scene, experiment.accuracy)
        iterations = settings.iterations or 0
        every = experiment.spec.output.iterates
        iterates = 1 + (iterations // every if every else min(iterations, USUAL_ITERATES))
        method = choice.memory(settings, scene, footprint) / ranks
        stages.append(_field_memory(scene, footprint, ranks) + method + 2 * 16 * iterates * scene.grid.size)
    return int(INTERPRETER + BYTES_PER_DATUM * len(experiment.scene.survey) + max(stages))


def require_memory(needed: int, sharing_node: int = 1) -> None:
    limit = memory_limit(sharing_node)
    if limit is not None and needed > limit.amount:
        each = f" for each of {sharing_node} processes" if sharing_node > 1 else ""
        raise InputError(
            f"this run needs about {format_bytes(needed)} of memory, and the limit of {limit.origin} is "
            f"{format_bytes(limit.amount)}{each}. Ask for more memory or more nodes, or use fewer cells, "
            "sources or frequencies, or a smaller target.refine. To try anyway, state a higher limit in "
            "the variable EMIVERT_MEMORY_GB"
        )


def format_bytes(count: float) -> str:
    power = min(max(2, int(math.log10(max(1, count) * 1.001) // 3)), 4)
    value = count / 1000**power
    return f"{value:.{3 if value < 999 else 6}g} {'MGT'[power - 2]}B"


def _field_memory(scene: Scene, footprint: Footprint, ranks: int) -> float:
    survey = scene.survey
    sources = math.ceil(max(1, len(survey.sources)) * len(survey.frequencies) / ranks)
    receivers = len(np.unique(survey.position, axis=0)) * math.ceil(len(survey.frequencies) / ranks)
    return footprint.workspace + (2 * sources + receivers) * footprint.samples * footprint.itemsize
