"""A first guess of the unknown gains on scattered fields, which have no direct field to show them.

To first order a gain and a contrast are one factor. From a poor guess a fit therefore slides to an empty
image with an endless gain. So the guess makes the data those of a plausible target.
"""

import numpy as np

from emivert.model.survey import Data
from emivert.numerics.arrays import ComplexArray
from emivert.physics.protocol import Physics

PLAUSIBLE = 30.0
"""The factor by which a target's field may differ from the bump's. Within it the file's own scale stands."""
_WIDTH, _CONTRAST = 0.1, 3.0
"""Of a bump in the middle, in sides of the grid. A fit recovers from too strong a guess, but not too weak."""


def first_gains(data: Data, physics: Physics) -> ComplexArray:
    """For each datum. The phases make the brightest part of each frequency's backpropagated image real."""
    scene, survey = physics.scene, data.survey
    grid, known, index = scene.grid, scene.known, survey.frequency_index
    solution, count = physics.linearise(known), len(survey.frequencies)
    if scene.prior:
        # What the prior scatters serves as a direct field does.
        overlaps = solution.predicted.conj() * data.observed
        sums = np.bincount(index, overlaps.real) + 1j * np.bincount(index, overlaps.imag)
        if sums.all():
            return (sums / np.bincount(index, np.abs(solution.predicted) ** 2))[index]

    parts = solution.adjoint(data.observed, np.vstack([np.eye(count), 1j * np.eye(count)]))
    images = (parts[:count] + 1j * parts[count:]) * (True if scene.region is None else scene.region.ravel())
    images /= np.abs(images).max() or 1
    phases = np.exp(1j * np.angle((images * np.abs(images) ** 2).sum(axis=1)))
    # A target may lie below its background, unless that is vacuum. A delay turns the lowest frequency least.
    background = known.complex_permittivity(survey.middle_frequency)
    if background.real.max() > 1 and phases[survey.frequencies.argmin()].real < 0:
        phases = -phases

    points = grid.points()
    offsets = (points - points.mean(axis=0)) / (_WIDTH * np.array([np.ptp(edges) for edges in grid.edges]))
    bump = _CONTRAST * np.abs(background) * np.exp(-(offsets**2).sum(axis=1) / 2)
    of_bump = solution.apply(bump[None], np.ones((1, count), complex))
    measured, modelled = (np.bincount(index, np.abs(each) ** 2) for each in (data.observed, of_bump))
    sizes = np.sqrt(np.divide(measured, modelled, out=np.ones(count), where=measured * modelled > 0))
    if 1 / PLAUSIBLE < (overall := np.exp(np.log(sizes).mean())) < PLAUSIBLE:
        sizes /= overall
    return (sizes * phases)[index]
