"""Sensitivity, resolution and standard deviations, from the problem linearised at the answer.

Σ (W r)² is half of χ², once it is divided by s², the mean square of the weighted noise. So the data bring
the information 2 JᵀW²J / s², and a regularizer γR stands for a prior of precision 2 γR / s².
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from emivert.appraisal import posterior
from emivert.appraisal.answer import Answer
from emivert.appraisal.priors import ImagePrior, Prior, RegularizerPrior
from emivert.inversion.coarse import coarser, ladder
from emivert.inversion.linearised.jacobian import Jacobian
from emivert.inversion.registry import METHODS
from emivert.inversion.settings import Settings
from emivert.measurement import as_real
from emivert.model.appraisal import Appraisal
from emivert.model.grid import Grid
from emivert.model.resampling import resampled
from emivert.model.scene import Scene
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray

PROBES = 256
"""About twice the numbers that data on a ring decide of an image some wavelengths across."""
_MOST_PROBED = 4 * PROBES
"""Of more data, a random sample of so many stands for all. The probes could not tell them apart."""
_LARGEST_JACOBIAN = 2**22
"""Entries that are worth holding at once, to do without probes."""
_HEAVY_SCHEDULES, _TOO_HEAVY = ("discrepancy", "cooling"), 10.0
"""The smoothest model that fits has a weight some ten times the most probable one (MacKay, 1992). Taken as
the prior, that weight leaves the truth outside two standard deviations in half the cells of `mt_line`."""
_WIDEST_BAND = 300
"""Cells in a slice of the grid. With more, inverting a regularizer costs more than the probes do."""


def appraise(answer: Answer, penalty: Any = None) -> Appraisal:
    """`penalty` is the sparse γR of a method that regularizes the model. Every rank makes the same call.

    Raises `ComputationError` if the receivers' fields cannot be solved, and `LinAlgError` on overflow.
    """
    problem, parameters = answer.problem, answer.problem.parameters
    share = _share_of_cells(problem.physics.scene, problem.settings)
    if share == 1 or (coarse := coarser(problem, share)) is problem:
        return _on_its_own_grid(answer, penalty)
    found = _on_its_own_grid(answer.on(coarse), None)
    old, new = coarse.parameters.grid, parameters.grid
    known = resampled(coarse.parameters.region.astype(float), old, new)

    def refined(values: RealArray) -> RealArray:
        """The known cells, which hold 0, do not dilute their neighbours."""
        return parameters.region * resampled(values, old, new) / np.where(known, known, 1)

    sensitivity = refined(found.sensitivity)
    return Appraisal(
        sensitivity=sensitivity / (sensitivity.max() or 1),
        resolution=refined(found.resolution) * old.size / new.size,
        std={name: refined(values) for name, values in found.std.items()},
    )


def memory(scene: Scene, settings: Settings) -> int:
    """Bytes of the probes, and of two copies."""
    cells = scene.grid.size * _share_of_cells(scene, settings) ** len(scene.grid.shape)
    return int(3 * 8 * min(PROBES, 2 * len(scene.survey)) * len(settings.unknowns or ()) * cells)


def _share_of_cells(scene: Scene, settings: Settings) -> float:
    """Along each axis. A large image by CSI is appraised on the coarsest grid that carries its waves.

    J varies no faster than they do, and an `ImagePrior` is much the same on any grid. A regularizer belongs
    to the run's own cells.
    """
    is_large = PROBES * len(settings.unknowns or ()) * scene.grid.size > _LARGEST_JACOBIAN
    return (
        min(ladder(scene), default=1) if is_large and not METHODS[settings.method or ""].is_linearised else 1
    )


def _on_its_own_grid(answer: Answer, penalty: Any) -> Appraisal:
    problem, parameters = answer.problem, answer.problem.parameters
    jacobian = Jacobian(problem, answer.sensitivity, answer.x, answer.comparison)
    residual = answer.comparison.residual
    weights = problem.measurement.misfit(residual, jacobian.row_maxima).weights(residual)
    scale = 2 / _noise_level(answer, weights)
    weights, penalty = scale * weights, None if penalty is None else scale * penalty

    information, diagonals = _form(answer, jacobian, weights)
    prior = _prior(answer, penalty, information)
    found = diagonals(prior)
    variance = found.variance
    if (
        isinstance(prior, RegularizerPrior)
        and (schedule := problem.settings.regularizer.schedule) != "constant"
    ):
        # An l1 regularizer is stiffest where the image is flat, as it is wherever the data see nothing.
        looser = penalty / _TOO_HEAVY if schedule in _HEAVY_SCHEDULES else None
        variance = np.maximum(variance, diagonals(_prior(answer, looser, information)).variance)
    # No variance is below that of a cell whose neighbours are all known, though rounding may say so.
    variance = np.maximum(variance, 1 / (information + prior.precision.diagonal()))
    if not problem.data.has_errors:
        # A fit of p numbers to m leaves only (m - p) / m of the noise in the residual.
        count = np.count_nonzero(weights)
        variance *= count / max(count - found.resolution.sum(), 1.0)
    shape, cells = parameters.grid.shape, parameters.grid.size
    deviations = np.abs(parameters.slope(answer.x)) * np.sqrt(variance).reshape(-1, cells)
    return Appraisal(
        sensitivity=np.sqrt(information[:cells] / (information[:cells].max() or 1)).reshape(shape),
        resolution=found.resolution[:cells].clip(0, 1).reshape(shape) * parameters.region,
        std={name: each.reshape(shape) for name, each in zip(parameters.names, deviations, strict=True)},
    )


def _form(
    answer: Answer, jacobian: Jacobian, weights: RealArray
) -> tuple[RealArray, Callable[[Prior], posterior.Diagonals]]:
    """diag N, and the cheapest way from a prior to the posterior."""
    rows, unknowns = jacobian.shape
    if jacobian.form == "banded":
        band = jacobian.normal_matrix(weights)
        return jacobian.diagonal(weights), partial(posterior.in_a_band, band, jacobian.banded.order)
    is_narrow = unknowns <= 2 * PROBES
    if rows > PROBES and not (is_narrow and rows * unknowns <= _LARGEST_JACOBIAN):
        columns, information = _probed(answer, weights)
        return information, partial(posterior.in_data_space, columns, are_probes=True)
    columns = np.ascontiguousarray(jacobian.matrix.T * np.sqrt(weights))
    information = np.einsum("ij,ij->i", columns, columns)
    if is_narrow:
        return information, partial(posterior.in_model_space, columns @ columns.T)
    return information, partial(posterior.in_data_space, columns, are_probes=False)


def _noise_level(answer: Answer, weights: RealArray) -> float:
    """s²: from the stated errors or from the residual, whichever is more."""
    data = answer.problem.data
    stated = weights[0::2] @ data.error**2 if data.has_errors else 0.0
    rounding = 1e-14 * weights @ as_real(data.observed) ** 2
    largest = max(stated, weights @ answer.comparison.residual**2, rounding)
    return float(2 * largest / np.count_nonzero(weights)) or 1.0


def _prior(answer: Answer, penalty: Any, information: RealArray) -> Prior:
    """An empty image says only that the truth is too faint to see, so no prior is narrower than that."""
    parameters, faintest = answer.problem.parameters, 1 / (information.sum() or 1)
    grid = parameters.grid
    if penalty is not None and penalty.count_nonzero() and grid.size <= _WIDEST_BAND * max(grid.shape):
        peak = max(float(np.abs(answer.departure).max()), math.sqrt(faintest))
        return RegularizerPrior(penalty, peak, _slice_by_slice(grid, len(parameters.names)))
    return ImagePrior(parameters, answer.departure, faintest)


def _slice_by_slice(grid: Grid, properties: int) -> IndexArray:
    """The order in which neighbouring cells lie nearest: one property at a time, along the longest axis."""
    index = np.arange(properties * grid.size).reshape(properties, *grid.shape)
    return np.moveaxis(index, 1 + int(np.argmax(grid.shape)), 1).ravel()


def _probed(answer: Answer, weights: RealArray) -> tuple[RealArray, RealArray]:
    """Random sums of the rows of WJ, as columns, and diag JᵀW²J, in one pass over J.

    Each datum joins one sum, with a random phase. The real and imaginary parts of a sum are two probes.
    """
    problem, parameters, gains = answer.problem, answer.problem.parameters, answer.comparison.gains
    count, random = len(problem.data.survey), np.random.default_rng(0)
    phases, places = np.exp(2j * np.pi * random.random(count)), random.permutation(count)
    wanted = places < (count if gains else _MOST_PROBED)
    weight = weights.reshape(-1, 2).mean(axis=1) * wanted / wanted.mean()
    factors, joins = np.sqrt(weight) * phases, places % (PROBES // 2)

    def mixing(rows: IndexArray) -> tuple[IndexArray, ComplexArray]:
        """The sums that these rows join, and their factors in each."""
        used = np.unique(joins[rows])
        return used, (joins[rows] == used[:, None]) * factors[rows]

    if gains:
        # The gains take their share of any change, which ties each datum to many others.
        every, apart = mixing(np.arange(count))
        tied = np.array([gains.adjoint(row.conj()).conj() for row in apart])
        weight = weight * np.abs(gains.gain) ** 2
    slope = parameters.slope(answer.x)
    # The slope's typical size goes with the spectra, so that single precision holds every product.
    size = np.abs(slope).max(axis=1, keepdims=True)
    spectra, slope = size * parameters.spectra[:, problem.data.survey.frequency_index], slope / size
    sums = np.zeros((len(slope), PROBES // 2, parameters.grid.size), np.complex64)
    information = np.zeros(slope.shape)
    for rows, block in answer.sensitivity.blocks(wanted):
        information += (weight[rows] * np.abs(spectra[:, rows]) ** 2) @ np.square(abs(block), dtype=float)
        used, mix = (every, tied[:, rows]) if gains else mixing(rows)
        for total, spectrum in zip(sums, spectra[:, rows], strict=True):
            total[used] += (mix * spectrum).astype(block.dtype) @ block
    comm = problem.physics.comm
    columns = np.ascontiguousarray(comm.sum(sums).transpose(0, 2, 1)).view(np.float32) * slope[..., None]
    return columns.reshape(-1, PROBES), (comm.sum(information) * slope**2).ravel()
