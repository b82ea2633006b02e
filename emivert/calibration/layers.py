"""The one layer or interface that a scan of the bare ground shows to be misstated.

An image absorbs a wrong soil and still fits its data, so the fit does not tell. Nor does the size of the
reference's mismatch: from the air, a tenth more permittivity changes the whole field by about 2 %. What tells
is that one change removes most of it. Each change is fitted by robust Gauss-Newton steps on the logarithm of
the measured field over the modelled one, with the instrument's gains taken out afresh.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from emivert.calibration.agreement import Agreement, percent
from emivert.model.dispersion import loss_scale
from emivert.model.errors import Mistake
from emivert.model.grid import Grid
from emivert.model.medium import Background, Bed, Material
from emivert.model.scene import Scene
from emivert.model.units import CONDUCTIVITY, LENGTH
from emivert.numerics.arrays import ComplexArray, RealArray

_EXPLAINED = 0.5
"""A cause leaves less than this share of the mismatch. Two free numbers cannot do that by chance."""
_HARMLESS = 0.25
"""Radians by which an echo may turn. An image then moves by a fiftieth of its shortest wavelength."""
_NUDGE = 0.003
"""For slopes by differences. It stands well clear of the precision to which gains are fitted."""
_MOST_ROWS, _MOST_LAYERS, _STEPS = 300, 8, 5
"""Limits that keep the search to about a second."""


@dataclass(frozen=True)
class _Change:
    """A family of backgrounds. Its numbers are 0 for the spec's own, and of order 1 for a large change."""

    key: str
    count: int
    background: Callable[[RealArray], Background]
    words: Callable[[RealArray], str]


def misstated_layer(
    agreement: Agreement, scene: Scene, direct_field: Callable[[Scene], ComplexArray]
) -> Mistake | None:
    """A doubt, if one change brings the model much nearer to the reference and would alter the image."""
    if not 0 < len(scene.background.beds) <= _MOST_LAYERS:
        return None
    held = np.sort(agreement.survey.frequencies)
    rows = np.flatnonzero(np.isin(agreement.survey.frequency, held[[0, len(held) // 2, -1]]))
    sources = agreement.survey.source[rows]
    rows = rows[sources % min(math.ceil(len(rows) / _MOST_ROWS), sources.max() // 2 + 1) == 0]
    survey = agreement.survey.select(rows)
    scene = replace(scene, survey=survey)
    # What a prior does to the field is taken to stay as it is.
    measured = agreement.measured[rows] / agreement.modelled[rows] * direct_field(scene)

    def residual(background: Background) -> ComplexArray:
        with np.errstate(all="ignore"):
            modelled = direct_field(replace(scene, background=background))
            ratio = Agreement.of(survey, measured, modelled, agreement.gains).measured / modelled
            return np.nan_to_num(np.log(ratio), nan=math.pi, posinf=30, neginf=-30)

    def step(change: _Change, numbers: RealArray, here: ComplexArray) -> tuple[RealArray, ComplexArray]:
        nudged = (residual(change.background(numbers + nudge)) for nudge in _NUDGE * np.eye(change.count))
        slopes = np.column_stack([np.log(np.exp(each - here)) / _NUDGE for each in nudged])
        numbers = numbers + _robust_solution(slopes, -here).clip(-0.5, 0.5)
        return numbers, residual(change.background(numbers))

    if (given := _typical(start := residual(scene.background))) < 1e-4:
        return None
    trials = [(change, *step(change, np.zeros(change.count), start)) for change in _changes(scene)]
    found = []
    for change, numbers, left in sorted(trials, key=lambda trial: _typical(trial[2]))[:3]:
        for _ in range(_STEPS):
            if (before := _typical(left)) > 0.95 * given:
                break
            numbers, left = step(change, numbers, left)
            if _typical(left) > 0.95 * before:
                break
        found.append((_typical(left), change, numbers))
    # A second number always fits a little better, so it must do clearly better to be named.
    least, change, numbers = min(found, key=lambda each: each[0] * math.sqrt(each[1].count))
    if least > _EXPLAINED * given or _turn(scene, change.background(numbers)) < _HARMLESS:
        return None
    return Mistake(
        change.key,
        f"the reference scan suggests {change.words(numbers)}: its typical distance from the model would "
        f"fall from {percent(given)} to {percent(least)}. As it stands, the image may fit the data and yet "
        "have wrong depths and values, or false features",
    )


def _changes(scene: Scene) -> Iterator[_Change]:
    """Of each material but air, and of each interface."""
    background, frequency = scene.background, scene.survey.middle_frequency
    for index, material in enumerate(background.materials):
        if material != Material():
            yield from (_of_material(background, index, frequency, count) for count in (1, 2))
    wavenumber = max(material.wavenumber(frequency).real for material in background.materials_in(scene.grid))
    for height in background.interfaces:
        yield _of_interface(background, height, 1 / wavenumber)


def _of_material(background: Background, index: int, frequency: float, count: int) -> _Change:
    """The logarithm of the permittivity, and perhaps the loss over |ε̃|. `index` is among `materials`."""
    stated = background.materials[index]
    loss = abs(stated.complex_permittivity(frequency)) / loss_scale(frequency)

    def material(numbers: RealArray) -> Material:
        conductivity = abs(stated.conductivity + loss * numbers[1:].sum())
        return replace(
            stated, permittivity=stated.permittivity * math.exp(numbers[0]), conductivity=conductivity
        )

    def changed(numbers: RealArray) -> Background:
        return background.with_material(index, material(numbers))

    def words(numbers: RealArray) -> str:
        found = material(numbers)
        said = f"a permittivity of {found.permittivity:.3g} in place of {stated.permittivity:.3g}"
        losses = (CONDUCTIVITY.format(each.conductivity, digits=2) for each in (found, stated))
        return said + f", and a conductivity of {' in place of '.join(losses)}" * (count == 2)

    return _Change("geometry.background" + f".layers.{index - 1}" * bool(index), count, changed, words)


def _of_interface(background: Background, height: float, unit: float) -> _Change:
    def moved(numbers: RealArray) -> float:
        """It stops short of its neighbours."""
        gap = min((abs(each - height) for each in background.interfaces if each != height), default=math.inf)
        return height + float(np.clip(unit * numbers[0], -0.9 * gap, 0.9 * gap))

    def changed(numbers: RealArray) -> Background:
        ends = ([moved(numbers) if end == height else end for end in bed.z] for bed in background.beds)
        beds = (
            Bed((low, high), bed.material) for (low, high), bed in zip(ends, background.beds, strict=True)
        )
        return replace(background, beds=tuple(beds))

    def words(numbers: RealArray) -> str:
        shift = moved(numbers) - height
        way = "higher" if shift > 0 else "lower"
        return f"that the interface at y = {height:g} m lies {LENGTH.format(abs(shift), digits=2)} {way}"

    return _Change("geometry.background.layers", 1, changed, words)


def _typical(residual: ComplexArray) -> float:
    return float(np.median(abs(residual)))


def _robust_solution(matrix: ComplexArray, right: ComplexArray) -> RealArray:
    """Real least squares, in which the pairs that a model's walls or noise spoil have little say."""
    solution: RealArray = np.zeros(matrix.shape[1])
    for _ in range(10):
        left = abs(right - matrix @ solution)
        weighted = matrix.conj().T / (left**2 + np.median(left) ** 2 + 1e-30)
        solution = np.linalg.lstsq((weighted @ matrix).real, (weighted @ right).real)[0]
    return solution


def _turn(scene: Scene, other: Background) -> float:
    """2 ∫ |δk| dy over the heights of the grid and the receivers, at the highest frequency."""
    heights = np.append(scene.grid.edges[1], scene.survey.position[:, 1])
    column = Grid.even({"y": (heights.min(), heights.max())}, [1000])
    frequency = float(scene.survey.frequency.max())
    stated, changed = (each.on(column).wavenumber(frequency) for each in (scene.background, other))
    return 2 * float(abs(changed - stated).sum()) * column.spacing[0]
