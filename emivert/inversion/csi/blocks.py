"""The division of a rank's sources into blocks that suit the cache, and the memory that they take."""

import math
from collections.abc import Sequence

import numpy as np

from emivert.inversion.csi.contrast import Contrast
from emivert.inversion.csi.sources import SourceBlock
from emivert.inversion.csi.weights import Weights
from emivert.inversion.method import Problem
from emivert.model.scene import Scene
from emivert.numerics.threads import parallel_map, thread_count
from emivert.physics.operators import Operators
from emivert.physics.protocol import Footprint
from emivert.physics.receivers import Receivers

_BLOCK_BYTES = 256 * 1024
_LEAST_BLOCK = 4
"""With fewer sources, a product with G_S spends its time fetching the matrix."""


def divide(
    problem: Problem, equations: Sequence[Operators], weights: Weights
) -> tuple[list[SourceBlock], Contrast]:
    """The sources are scaled so that at each frequency Σ |u_inc|², over all ranks, has a mean of 1."""
    strengths, illumination = {}, {}
    totals = np.zeros(len(weights.share))
    for operators in equations:
        acquisition, index = operators.acquisition, operators.acquisition.frequency_index
        strengths[index] = np.zeros(len(acquisition.sources))
        strengths[index][acquisition.source_of_row] = weights.source[acquisition.rows]
        illumination[index] = np.zeros(operators.incident.shape[1])
        for factor, field in zip(strengths[index], operators.incident, strict=True):
            illumination[index] += (factor * np.abs(field).astype(float)) ** 2
        totals[index] = illumination[index].mean()
    totals = problem.physics.comm.sum(totals)
    totals[totals == 0] = 1

    parts = []
    all_receivers = parallel_map(lambda each: Receivers.of(each, problem.noise), equations)
    for operators, receivers in zip(equations, all_receivers, strict=True):
        index, incident = operators.acquisition.frequency_index, operators.incident
        illumination[index] = (illumination[index] / totals[index]).astype(incident.real.dtype)
        strength = strengths[index] / math.sqrt(totals[index])
        size = max(_BLOCK_BYTES // incident[0].nbytes, _LEAST_BLOCK, operators.least_batch)
        count = math.ceil(len(strength) / size)
        count += count % 2 if count > 1 and len(equations) == 1 else 0  # Cores come in pairs.
        shares = np.array_split(np.arange(len(strength)), count)
        parts += [(operators, receivers, members, strength[members]) for members in shares]
    blocks = parallel_map(lambda part: SourceBlock(*part, problem.data.observed, weights.datum), parts)
    return blocks, Contrast(problem, equations, illumination, weights.share)


def memory(scene: Scene, footprint: Footprint) -> int:
    """Bytes beyond the physics' own.

    A source has four fields, and a checkpoint copies them. Each block gives two sums, each thread needs five
    fields of scratch for each source of a block, and a compressed G_S is held beside the whole one.
    """
    survey = scene.survey
    pairs = len(np.unique(np.column_stack([survey.frequency, survey.source]), axis=0))
    receivers = len(np.unique(np.column_stack([survey.frequency, survey.position, survey.component]), axis=0))
    fields = 8.5 * pairs + 5 * min(pairs, _LEAST_BLOCK * thread_count())
    fields += receivers / 2 if footprint.holds_receivers else 0
    return int(fields * footprint.samples * footprint.itemsize) + 400 * scene.grid.size
