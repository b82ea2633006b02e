"""Whether what a fit leaves over points to a misstated layer, where no scan of the bare ground could tell.

An image absorbs nearly all the effect of a wrong soil, and still fits. But a layer reaches beyond the grid,
so a part d of the data's derivative by its permittivity is out of any image's reach. With r the same part of
the residual, the permittivity is wrong by about dᵀr / dᵀd. That is a score test, on the linearised problem.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from emivert.inversion.linearised.jacobian import Jacobian
from emivert.inversion.method import Problem
from emivert.model.medium import Material, Medium
from emivert.numerics.arrays import RealArray
from emivert.numerics.cholesky import cholesky
from emivert.physics.protocol import Linearisation

_SIGNIFICANT = 5.0
"""Standard deviations. A soil that is a tenth wrong under `buried_mines` gives 15."""
_NOTICEABLE = 0.03
"""Of the permittivity. The grid's own error is no noise, and passes for up to a third of this."""
_DAMPING = 1e-5
"""Of the mean of diag JᵀJ. With a hundred times more, the estimate falls a third short."""
_NUDGE = 0.01
_MOST_ENTRIES, _MOST_LAYERS = 2**24, 4
"""Of the Jacobian, and of those tried. They keep the test to a small part of a run."""


def wrong_layer(problem: Problem, model: Medium) -> str | None:
    """A sentence on the layer whose permittivity the residual speaks against most clearly, if any."""
    scene, parameters = problem.physics.scene, problem.parameters
    if "layers" not in problem.geometry.background_parts or not scene.background.beds:
        return None
    if 2 * len(scene.survey) * len(parameters.start) > _MOST_ENTRIES:
        return None
    fields = problem.physics.linearise(model)
    comparison = problem.measurement.compare(fields.predicted)
    jacobian = Jacobian(problem, fields.sensitivity(fields), parameters.of(model), comparison)
    residual = comparison.residual
    scale = np.sqrt(problem.measurement.misfit(residual, jacobian.row_maxima).weights(residual))
    out_of_reach = _beyond_the_range(scale[:, None] * jacobian.matrix)
    left = out_of_reach(scale * residual)

    materials, in_grid = scene.background.materials, scene.background.materials_in(scene.grid)
    layers = [index for index, material in enumerate(materials) if material != Material()]
    found = []
    for index in sorted(layers, key=lambda index: materials[index] not in in_grid)[:_MOST_LAYERS]:
        change = _nudged(problem, model, index).predicted - fields.predicted
        slope = out_of_reach(scale * comparison.apply(change.astype(complex))) / _NUDGE
        if energy := float(slope @ slope):
            share = float(slope @ left) / energy
            found.append(
                (abs(share) * math.sqrt(energy * np.count_nonzero(scale) / (left @ left)), share, index)
            )
    score, share, index = max(found, default=(0.0, 0.0, 0))
    if not (score > _SIGNIFICANT and abs(share) > _NOTICEABLE):
        return None
    stated, key = materials[index].permittivity, "geometry.background" + f".layers.{index - 1}" * bool(index)
    return (
        f"No image can explain part of that, but a permittivity of about {stated * math.exp(share):.2g} in "
        f"place of {stated:.3g} in {key} would. Until that is right, depths and values may be wrong, and "
        "features false"
    )


def _nudged(problem: Problem, model: Medium, index: int) -> Linearisation:
    """The same contrast, in a background of which one material has a little more permittivity."""
    scene = problem.physics.scene
    stated = scene.background.materials[index]
    other = scene.background.with_material(
        index, replace(stated, permittivity=stated.permittivity * (1 + _NUDGE))
    )
    shift = other.on(scene.grid).permittivity - scene.background.on(scene.grid).permittivity
    physics = problem.geometry.build(replace(scene, background=other), problem.accuracy, problem.physics.comm)
    return physics.linearise(replace(model, permittivity=model.permittivity + shift))


def _beyond_the_range(matrix: RealArray) -> Callable[[RealArray], RealArray]:
    """The map from data to what a lightly damped least-squares fit by these columns leaves of them."""
    rows, columns = matrix.shape
    gram = matrix @ matrix.T if rows < columns else matrix.T @ matrix
    damping = _DAMPING * np.trace(gram) / columns
    solve = cholesky(gram + damping * np.eye(len(gram)))
    return lambda data: damping * solve(data) if rows < columns else data - matrix @ solve(data @ matrix)
