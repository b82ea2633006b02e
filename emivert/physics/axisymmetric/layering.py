"""The background at one frequency, as horizontal layers that fill all of z."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from emivert.model.medium import Background
from emivert.numerics.arrays import ComplexArray, RealArray


@dataclass(frozen=True, eq=False)
class Layering:
    """Layer l has `wavenumbers[l]` from `boundaries[l]` up to `boundaries[l + 1]`, outside the borehole.

    Without a borehole, its radius `wall` and its wavenumber `mud` are zero.
    """

    boundaries: RealArray
    wavenumbers: ComplexArray
    wall: float
    mud: complex

    @classmethod
    def of(cls, background: Background, frequency: float) -> Self:
        edges = np.unique([-np.inf, np.inf, *(z for bed in background.beds for z in bed.z)])
        wavenumbers = np.full(len(edges) - 1, background.material.wavenumber(frequency))
        for bed in background.beds:
            wavenumbers[slice(*np.searchsorted(edges, bed.z))] = bed.material.wavenumber(frequency)
        first = np.flatnonzero(np.append(True, wavenumbers[1:] != wavenumbers[:-1]))
        hole = background.borehole
        wall, mud = (hole.radius, hole.material.wavenumber(frequency)) if hole else (0.0, 0j)
        return cls(np.append(edges[first], np.inf), wavenumbers[first], wall, mud)
