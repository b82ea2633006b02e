"""The peak memory of a run, foretold before anything is allocated. benchmarks/memory.py measures it."""

import math
from dataclasses import replace

import numpy as np

from emivert.appraisal import error_bars
from emivert.inversion import csi
from emivert.inversion.history import most_iterates
from emivert.inversion.registry import METHODS
from emivert.inversion.settings import Settings
from emivert.model.errors import InputError
from emivert.model.scene import Scene
from emivert.numerics.communicator import Communicator
from emivert.numerics.normal_equations import form_for
from emivert.numerics.resources import memory_limit
from emivert.physics.acquisition import acquisitions
from emivert.physics.protocol import Footprint
from emivert.run.experiment import Experiment

INTERPRETER = 100e6
"""Bytes of Python with NumPy, SciPy and HDF5 loaded."""
BYTES_PER_DATUM = 300
BYTES_PER_KEPT_CELL = 32
"""Two properties in double precision, and their copy in a result."""
COPIES_OF_A_BAND = 10
"""Real numbers for each complex entry: the sparse matrix, its dense blocks, and the factors."""


def peak_memory(experiment: Experiment, settings: Settings | None, ranks: int = 1) -> int:
    """Bytes on the fullest rank. `settings` are complete, or None for a forward run.

    The synthesis is over before the inversion begins, so only the larger counts.
    """
    stages = [0.0]
    if experiment.synthesis is not None:
        scene = _largest_share(experiment.synthesis.scene, ranks)
        footprint = experiment.geometry.footprint(scene, experiment.accuracy)
        # Beside the incident and total fields stand the contrast sources or, for a result, two copies.
        stages.append(_field_memory(scene, footprint, 3 if settings else 4, footprint.holds_receivers))
    if settings is not None:
        scene = _largest_share(experiment.scene, ranks)
        footprint = experiment.geometry.footprint(scene, experiment.accuracy)
        iterations, every = settings.iterations or 0, experiment.spec.output.iterates
        iterates = 1 + (iterations // every if every else min(iterations, most_iterates(scene.grid.size)))
        kept = BYTES_PER_KEPT_CELL * iterates * scene.grid.size
        works = [_method_memory(settings, scene, footprint)]
        if experiment.spec.output.appraisal is not False and not footprint.jacobian_entries:
            works.append(error_bars.memory(scene, settings))
        stages.append(_field_memory(scene, footprint, 2, True) + max(works) + kept)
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


def _largest_share(scene: Scene, ranks: int) -> Scene:
    if ranks == 1 or not scene.survey.sources:
        return scene
    first = Communicator()
    first.size = ranks
    rows = np.concatenate([acquisition.rows for acquisition in acquisitions(scene.survey, first)])
    return replace(scene, survey=scene.survey.select(rows))


def _field_memory(scene: Scene, footprint: Footprint, per_source: int, with_receivers: bool) -> int:
    """The physics' own: its workspace, so many fields for each source, and perhaps one for each receiver."""
    parts = acquisitions(scene.survey) if scene.survey.sources else []
    fields = sum(per_source * len(part.sources) + with_receivers * len(part.positions) for part in parts)
    return footprint.workspace + fields * footprint.samples * footprint.itemsize


def _method_memory(settings: Settings, scene: Scene, footprint: Footprint) -> int:
    """Bytes beyond the physics' own workspace, incident fields and G_S."""
    is_linearised = METHODS[settings.method or ""].is_linearised
    uses_csi = not is_linearised or settings.start == "csi"
    for_csi = csi.memory(scene, footprint) if uses_csi else 0
    return max(for_csi, _linearised_memory(settings, scene, footprint) if is_linearised else 0)


def _linearised_memory(settings: Settings, scene: Scene, footprint: Footprint) -> int:
    rows, columns = 2 * len(scene.survey), len(settings.unknowns or ()) * scene.grid.size
    parts = acquisitions(scene.survey) if scene.survey.sources else []
    fields = 3 * sum(len(part.sources) for part in parts)
    has_jacobian = settings.method != "gradient"
    if has_jacobian:
        fields += 2 * sum(len(part.positions) for part in parts)
    form = form_for(rows, columns)
    matrices = 200 * columns if form == "matrix_free" else 2 * rows * columns + 5 * min(rows, columns) ** 2
    if footprint.jacobian_entries:
        matrices = COPIES_OF_A_BAND * footprint.jacobian_entries
    if settings.regularizer.kind == "balanced":
        matrices += 3 * rows * columns
    return fields * footprint.samples * footprint.itemsize + 8 * matrices + has_jacobian * footprint.factors
