"""What would bring a reference scan much nearer to its model: another liquid, ring radius or port order.

Each is searched for, with the antennas' gains fitted afresh at every trial. A ring that is turned or mirrored
as a whole looks the same when it is empty, and so cannot be found here.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import scipy

from emivert.calibration.agreement import Agreement, distances, fit_ratios, percent
from emivert.calibration.layers import misstated_layer
from emivert.measurement.gains import Factors
from emivert.model import antennas
from emivert.model.dispersion import loss_scale
from emivert.model.errors import Mistake
from emivert.model.medium import Material
from emivert.model.scene import Scene
from emivert.model.survey import Survey
from emivert.model.units import FREQUENCY, LENGTH
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray

DirectField = Callable[[Scene], ComplexArray]

_WORTH_EXPLAINING = 0.05
"""A smaller mismatch does an image little harm, once the reference has calibrated the data."""
_EXPLAINED = 0.5
"""An explanation leaves less than this share of the mismatch. Two free numbers cannot do that by chance."""
_UNLIKE = 0.5
"""A mismatch that is warned of even if nothing explains it. Unrelated fields give about 1.3."""
_HIGHEST_INDEX = 10.0
"""The refractive index of cold water is 9.4."""
_SIZES = (0.4, 2.5)
"""The array's true size over that in the spec. It takes in a diameter typed for a radius, and the reverse."""
_MOST_STEPS, _MOST_ROWS, _MOST_PORTS, _SWEEPS = 200, 2000, 64, 6
"""Limits that keep the searches to about a second."""


@dataclass(frozen=True)
class _Explanation:
    mismatch: float
    key: str
    change: str
    """Ends the sentence "That would fall to 3 % ..."."""


def diagnose(agreement: Agreement, scene: Scene, direct_field: DirectField) -> Iterator[Mistake]:
    """A doubt if the reference scan is far from the model, with the likeliest cause."""
    if doubt := misstated_layer(agreement, scene, direct_field):
        yield doubt
        return
    if agreement.mismatch < _WORTH_EXPLAINING:
        return
    trials = _Trials(agreement, scene, direct_field)
    found = [_Explanation(trials.mismatch(trials.modelled.conj()), "data.time_convention", _OTHER_CONVENTION)]
    if not scene.background.beds and np.isfinite(trials.separations).all():
        found += [_liquid_or_size(trials), *_port_order(trials)]
    best, given = min(found, key=lambda each: each.mismatch), trials.mismatch(trials.modelled)
    far = f"the reference scan is {percent(agreement.mismatch)} from the modelled field without a target"
    if best.mismatch < _EXPLAINED * given:
        left = percent(agreement.mismatch * best.mismatch / given)
        yield Mistake(best.key, f"{far}. That would fall to {left} {best.change}")
    elif agreement.typical_mismatch > _UNLIKE:
        yield Mistake(
            "data.reference",
            f"{far}, and no one change mends that. Real antennas and walls can do so, and the data are then "
            "fitted loosely; but check the background, the antennas' places and their order",
        )


_OTHER_CONVENTION = "under the other time convention; set data.time_convention to that"


class _Trials:
    """The mismatch under other assumptions, at the lowest, the middle and the highest frequency."""

    def __init__(self, agreement: Agreement, scene: Scene, direct_field: DirectField) -> None:
        held = np.sort(agreement.survey.frequencies)
        per_frequency = len(agreement.survey) / len(held)
        tried = held[[len(held) // 2, 0, -1][: max(1, int(_MOST_ROWS / per_frequency))]]
        rows = np.isin(agreement.survey.frequency, tried)
        self.survey, self.frequency = agreement.survey.select(rows), float(tried[0])
        self.measured, self.modelled = agreement.measured[rows], agreement.modelled[rows]
        self.separations = antennas.separations(self.survey)
        self.liquid = scene.background.material
        self._scene, self._direct_field = scene, direct_field
        self._factors = Factors(self.survey, agreement.gains) if agreement.gains else None
        # What a prior does to the field is taken to stay as it is.
        self._beyond_direct = self.modelled / self.direct(self.survey, self.liquid)

    def direct(self, survey: Survey, liquid: Material) -> ComplexArray:
        background = replace(self._scene.background, material=liquid)
        return self._direct_field(replace(self._scene, survey=survey, background=background))

    def residuals(self, modelled: ComplexArray) -> ComplexArray:
        """The measured field over a modelled one, and over the gains that suit that."""
        with np.errstate(all="ignore"):
            ratio = np.nan_to_num(self.measured / modelled, nan=1e-30, posinf=1e30, neginf=1e30) + 1e-30
            return ratio / fit_ratios(self._factors, ratio, sweeps=_SWEEPS) if self._factors else ratio

    def mismatch(self, modelled: ComplexArray) -> float:
        with np.errstate(all="ignore"):
            return float(np.sqrt(np.mean(np.nan_to_num(distances(self.residuals(modelled)), nan=2) ** 2)))

    def with_liquid(self, permittivity: float, conductivity: float) -> float:
        """For a liquid that disperses as the spec's does, and has these values at the middle frequency."""
        change = complex(permittivity, abs(conductivity) * loss_scale(self.frequency))
        change -= self.liquid.complex_permittivity(self.frequency)
        liquid = replace(
            self.liquid,
            permittivity=self.liquid.permittivity + change.real,
            conductivity=self.liquid.conductivity + change.imag / loss_scale(self.frequency),
        )
        return self.mismatch(self._beyond_direct * self.direct(self.survey, liquid))

    def with_size(self, factor: float) -> float:
        sources: list[Any] = list(self.survey.sources)
        sources = [replace(each, position=tuple(factor * x for x in each.position)) for each in sources]
        survey = replace(self.survey, sources=tuple(sources), position=factor * self.survey.position)
        return self.mismatch(self._beyond_direct * self.direct(survey, self.liquid))

    def steps(self, low: float, high: float, wavenumber: float) -> RealArray:
        """Factors on a wavenumber, so close that no two pairs' phases part by over a radian between them."""
        count = math.ceil((high - low) * wavenumber * np.ptp(self.separations))
        return np.linspace(low, high, min(max(count, 10), _MOST_STEPS))


def _liquid_or_size(trials: _Trials) -> _Explanation:
    """Phases show only the wavenumber times the size, so both are offered. The loss tells them apart."""
    highest = float(trials.survey.frequencies.max())
    sizes = trials.steps(*_SIZES, trials.liquid.wavenumber(highest).real)
    size = min(sizes, key=trials.with_size)
    step = sizes[1] - sizes[0]
    by_size = scipy.optimize.minimize_scalar(trials.with_size, bounds=(size - step, size + step))

    given = trials.liquid.complex_permittivity(trials.frequency)
    loss = given.imag / loss_scale(trials.frequency) / abs(given) ** 0.5  # This keeps the decay as it is.
    indices = trials.steps(1, _HIGHEST_INDEX, Material().wavenumber(highest).real)
    index = min(indices, key=lambda n: trials.with_liquid(n**2, n * loss))
    start, unit = np.array([index, index * loss]), 0.1 * index**2 / loss_scale(trials.frequency)
    by_liquid = scipy.optimize.minimize(
        lambda x: trials.with_liquid(x[0] ** 2, x[1]),
        start,
        method="Nelder-Mead",
        options={"initial_simplex": start + np.diag([indices[1] - indices[0], unit, 0])[:, :2], "maxfev": 80},
    )

    places = antennas.positions_of(trials.survey.sources, trials.survey.position.shape[1])
    radius = float(np.linalg.norm((places - places.mean(axis=0))[:, :2], axis=1).mean())
    ring = (
        f"if the antennas stood {by_size.x:.3g} times as far apart, which for a ring is a radius of "
        f"{LENGTH.format(by_size.x * radius)} in place of {LENGTH.format(radius)}"
    )
    liquid = (
        f"in a background liquid of permittivity {by_liquid.x[0] ** 2:.3g} and conductivity "
        f"{abs(by_liquid.x[1]):.2g} S/m at {FREQUENCY.format(trials.frequency)}, in place of "
        f"{given.real:.3g} and {given.imag / loss_scale(trials.frequency):.2g} S/m"
    )
    # The liquid has a second number to fit with, so it must do clearly better to be named first.
    if _EXPLAINED * by_size.fun < by_liquid.fun:
        also = f". The scan cannot tell that from being {liquid}" * bool(by_liquid.fun < 2 * by_size.fun)
        return _Explanation(by_size.fun, "illumination", ring + also)
    return _Explanation(by_liquid.fun, "geometry.background", liquid)


def _port_order(trials: _Trials) -> Iterator[_Explanation]:
    """Swaps of the worst ports with others, from the spec's order or a tour of the strongest pairs."""
    survey, count = trials.survey, len(trials.survey.sources)
    sending, receiving = survey.source, antennas.receiver_numbers(survey)
    if receiving.max() >= count or not 3 < count <= _MOST_PORTS:
        return
    pairs = np.nonzero(~np.eye(count, dtype=bool))
    every = antennas.port_survey(
        survey.sources, survey.frequencies, pairs[0], pairs[1], survey.position.shape[1]
    )
    table = np.ones((len(survey.frequencies), count, count), complex)
    table[:, pairs[0], pairs[1]] = trials.direct(every, trials.liquid).reshape(len(table), -1)
    table[survey.frequency_index, sending, receiving] = trials.modelled  # With what a prior scatters.

    def modelled(order: IndexArray) -> ComplexArray:
        return table[survey.frequency_index, order[sending], order[receiving]]

    def mismatch(order: IndexArray) -> float:
        return trials.mismatch(modelled(order))

    strength = np.full((count, count), -np.inf)
    strength[sending, receiving] = np.log(np.abs(trials.residuals(np.ones(len(survey)))))
    order = min(np.arange(count), _tour(np.maximum(strength, strength.T)), key=mismatch)
    for _ in range(count):
        distance = distances(trials.residuals(modelled(order))) ** 2
        blame = np.bincount(sending, distance, count) + np.bincount(receiving, distance, count)
        worst = set(np.argsort(blame)[-2:].tolist())
        swaps = [_swapped(order, *pair) for pair in combinations(range(count), 2) if worst & set(pair)]
        if mismatch(best := min(swaps, key=mismatch)) > 0.98 * mismatch(order):
            break
        order = best
    # Of the orders that a symmetric array cannot tell apart, that which moves the fewest ports.
    alike = [(sign * order + turn) % count for sign in (1, -1) for turn in range(count)]
    left = mismatch(order)
    alike.sort(key=lambda each: np.count_nonzero(each != np.arange(count)))
    order = next(each for each in alike if mismatch(each) <= 1.01 * left)
    moved = [f"port {port + 1} at antenna {order[port] + 1}" for port in range(count) if order[port] != port]
    change = f"with the ports in another order: {', '.join(moved)}, counted from 1. Check the cables"
    change += ", or list the antennas in the order of their ports"
    if 2 * len(moved) > count:
        change += ". An empty ring looks the same when that order is turned or mirrored"
    yield _Explanation(left, "illumination", change)


def _tour(strength: RealArray) -> IndexArray:
    """Each port's place along the path that goes from port 1 to the strongest port not yet visited."""
    path = [0]
    while len(path) < len(strength):
        path.append(max(set(range(len(strength))) - set(path), key=lambda port: strength[path[-1], port]))
    return np.argsort(path)


def _swapped(order: IndexArray, first: int, second: int) -> IndexArray:
    order = order.copy()
    order[[first, second]] = order[[second, first]]
    return order
