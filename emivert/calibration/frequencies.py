"""A dense sweep holds far more frequencies than an image needs. This picks a few."""

import math

import numpy as np

from emivert.calibration.scans import Scans
from emivert.model.scene import Scene
from emivert.model.survey import Data
from emivert.model.units import FREQUENCY
from emivert.numerics.arrays import IndexArray, RealArray

_FAR_MORE = 20
"""Frequencies above which a few are picked. A stepped scanner, such as Fresnel's, has up to 17."""
_FEWEST, _MOST = 3, 8
"""Frequencies picked. Each costs a field solve, and beyond these adds little but the averaging of noise."""
_CELLS_PER_WAVELENGTH = 8
"""In the background. A little above the least that is warned of, since a target may be denser."""
_TRIED = 64
"""Frequencies of a sweep at which its noise is looked at."""
_NOISY = 0.1
"""Of the field. Antennas work in a band, and outside it an analyser records mostly its own noise."""


def with_few_frequencies(scans: Scans, scene: Scene) -> Scans:
    """An even spread over the part of a dense sweep that the grid resolves and noise does not drown."""
    held = np.sort(scans.survey.frequencies)
    if len(held) <= _FAR_MORE:
        return scans
    materials = scene.background.materials_in(scene.grid)
    wavenumber = np.array([max(material.wavenumber(f).real for material in materials) for f in held])
    phase_across = wavenumber * max(edges[-1] - edges[0] for edges in scene.grid.edges)
    cells = 2 * math.pi / (wavenumber * max(scene.field_grid.spacing))

    # Each limit gives way if it would leave too few. The coarse grid is then warned of.
    usable, limits = np.arange(len(held)), []
    if len(resolved := usable[cells >= _CELLS_PER_WAVELENGTH]) < len(usable):
        usable = usable[: max(len(resolved), _FEWEST)]
        limits.append(f"the grid is too coarse above {FREQUENCY.format(held[usable[-1]])}")
    # Far longer waves than the shortest add nothing, and an analyser's sweep may begin at a few kHz.
    usable = usable[min(np.argmax(held[usable] >= held[usable[-1]] / _MOST), len(usable) - _FEWEST) :]
    tried = usable[_spread(held[usable], _TRIED)]
    noise = _roughness(scans.reference or scans.target, held, tried)
    if _FEWEST <= np.sum(is_clear := noise <= max(_NOISY, 2 * noise.min())) < len(tried):
        usable = tried[is_clear]
        ends = " to ".join(FREQUENCY.format(end) for end in held[usable[[0, -1]]])
        limits.append(f"the sweep is clear of noise only within {ends}")

    # An echo from the grid's far side turns once in phase from one frequency to the next.
    independent = math.ceil(np.ptp(phase_across[usable]) / math.pi) + 1
    picked = held[usable[_spread(held[usable], min(max(independent, _FEWEST), _MOST))]]
    listed = ", ".join(FREQUENCY.format(frequency, digits=5) for frequency in picked)
    why = f" ({'; '.join(limits)})" if limits else ""
    note = f"{len(picked)} of the {len(held)} frequencies{why}: {listed}"
    return scans.select(np.isin(scans.survey.frequency, picked)).noting(picked=note)


def _spread(frequencies: RealArray, count: int) -> IndexArray:
    """Which of the rising frequencies lie nearest to so many even steps from the first to the last."""
    steps = np.linspace(frequencies[0], frequencies[-1], count)
    return np.unique(np.searchsorted((frequencies[:-1] + frequencies[1:]) / 2, steps))


def _roughness(scan: Data, held: RealArray, tried: IndexArray) -> RealArray:
    """The typical noise at each frequency tried, as a share of the field; 0 where it cannot be told.

    The modulus of a field varies smoothly along a dense sweep, however long the cables. Noise of relative
    size s gives the second difference of its logarithm a median of 0.67 √3 s.
    """
    survey, noise = scan.survey, np.zeros(len(tried))
    order = np.argsort(survey.frequency, kind="stable")
    rows_at = np.split(order, np.searchsorted(survey.frequency[order], held[1:]))
    for number, index in enumerate(np.clip(tried, 1, len(held) - 2)):
        rows = rows_at[index - 1 : index + 2]
        if all(np.array_equal(survey.position[each], survey.position[rows[0]]) for each in rows):
            moduli = np.abs(scan.observed[np.array(rows)])
            if (is_measured := moduli.all(axis=0)).any():
                bend = np.diff(np.log(moduli[:, is_measured]), 2, axis=0)
                noise[number] = np.median(np.abs(bend)) / (0.67 * math.sqrt(3))
    return noise
