"""The field that goes straight from each source to each receiver, through a uniform background."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from emivert.model import antennas
from emivert.model.constants import MU_0
from emivert.model.scene import Scene
from emivert.model.survey import Dipole, PlaneWave
from emivert.numerics.arrays import ComplexArray, RealArray

PointField = Callable[[RealArray, ComplexArray, RealArray, RealArray], ComplexArray]
"""(ω, k, offset from the source, its polarization) → the field's components, a row for each datum."""


def transverse_electric(scene: Scene) -> ComplexArray:
    """H_z. A magnetic line current of 1 V gives -(k²/4ωμ₀) H₀⁽¹⁾(kr)."""
    return _direct(scene, lambda omega, k, offset, _: -(k**2) / (4 * omega * MU_0) * _hankel(k, offset))


def full_vector(scene: Scene) -> ComplexArray:
    """E. A current moment p gives (iωμ₀/k²) (k² + ∇∇·) p exp(ikR) / 4πR."""

    def dipole(omega: RealArray, k: ComplexArray, offset: RealArray, moment: RealArray) -> ComplexArray:
        distance = np.linalg.norm(offset, axis=1, keepdims=True)
        near = (1j * k * distance - 1) / (k * distance) ** 2
        along = offset * (offset * moment).sum(axis=1, keepdims=True) / distance**2
        green = np.exp(1j * k * distance) / (4 * math.pi * distance)
        return 1j * omega * MU_0 * green * ((1 + near) * moment - (1 + 3 * near) * along)

    return _direct(scene, dipole)


def _hankel(k: ComplexArray, offset: RealArray) -> ComplexArray:
    return scipy.special.hankel1(0, k * np.linalg.norm(offset, axis=1, keepdims=True))


def _direct(scene: Scene, point_field: PointField) -> ComplexArray:
    """Not finite where a receiver is at its source."""
    survey = scene.survey
    wavenumbers = np.array([scene.background.material.wavenumber(f) for f in survey.frequencies])
    field = np.zeros(len(survey), complex)
    for number, source in enumerate(survey.sources):
        rows = np.flatnonzero(survey.source == number)
        k, position = wavenumbers[survey.frequency_index[rows], None], survey.position[rows]
        polarization = np.array((isinstance(source, PlaneWave | Dipole) and source.polarization) or [1.0])
        if isinstance(source, PlaneWave):
            parts = polarization * np.exp(1j * k * (position @ source.direction)[:, None])
        else:
            with np.errstate(all="ignore"):
                omega = 2 * math.pi * survey.frequency[rows, None]
                parts = point_field(omega, k, position - source.position, polarization)
        along = antennas.directions(survey.sources, survey.component[rows])[:, : parts.shape[1]]
        with np.errstate(invalid="ignore"):
            field[rows] = (parts * along).sum(axis=1)
    return field
