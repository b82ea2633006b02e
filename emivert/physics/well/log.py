"""The readings of a survey in one medium, and their derivatives.

A reading depends most on the rows beside the sonde. At a distance z the share of all those beyond is at most
L / 4z for coils L apart (Doll, 1949), and the skin effect makes it less. The Jacobian leaves out what lies
further than `REACH`, and so is banded. The readings themselves leave out nothing.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy

from emivert.model.constants import MU_0, SPEED_OF_LIGHT
from emivert.model.errors import ComputationError
from emivert.model.medium import Medium
from emivert.model.scene import Scene
from emivert.model.sonde import Sonde
from emivert.numerics.arrays import Array, ComplexArray, IndexArray, RealArray
from emivert.numerics.communicator import SERIAL
from emivert.numerics.threads import parallel_map
from emivert.physics.operators import Operators
from emivert.physics.protocol import Linearisation
from emivert.physics.well.layout import Pass, passes_of, radial_modes, row_edges
from emivert.physics.well.readings import cell_integrals, received
from emivert.physics.well.waves import Formation

_RELATIVE_STEP = 1e-4
"""Of the central difference in `second_order`. Its error is the square of this."""


class Well:
    """The `Physics` of a log. Every rank computes all of it."""

    comm = SERIAL

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.frequencies: list[float] = scene.survey.frequencies.tolist()
        self.edges = row_edges(scene.grid)
        self.modes = radial_modes(scene)
        self.passes = passes_of(scene)
        self.in_air = {sonde: self._in_air(sonde) for sonde in {each.sonde for each in self.passes}}

    def operators(self) -> Sequence[Operators]:
        return ()

    def linearise(self, medium: Medium, near: Linearisation | None = None, noise: float = 0.0) -> "Log":
        try:
            with np.errstate(all="ignore"):
                permittivity = np.array([medium.complex_permittivity(f) for f in self.frequencies])
                log = Log(self, medium, permittivity)
                if np.isfinite(log.predicted).all():
                    return log
        except np.linalg.LinAlgError:
            pass
        raise ComputationError(
            "the readings are not finite: a bed's conductivity is beyond all physical size"
        )

    def formations(self, edges: RealArray, permittivity: ComplexArray) -> dict[float, Formation]:
        """By frequency, from ε̃ as (frequencies, zones, rows)."""
        hole = self.scene.background.borehole
        return {
            frequency: self.modes.formation(
                edges,
                _vacuum_square(frequency) * own,
                hole.material.wavenumber(frequency) ** 2 if hole else 0j,
            )
            for frequency, own in zip(self.frequencies, permittivity, strict=True)
        }

    def _in_air(self, sonde: Sonde) -> complex:
        """The direct signal, from the same modes as in rock, so that their error cancels with it."""
        square = _vacuum_square(sonde.frequency)
        everywhere = np.full((self.scene.grid.shape[0], 1), square, complex)
        air = self.modes.formation(np.array([-np.inf, np.inf]), everywhere, square)
        return complex(received(sonde, np.zeros(1), air)[0])


class Log:
    """The `Linearisation` in one medium, whose ε̃ is given as (frequencies, cells)."""

    def __init__(self, well: Well, medium: Medium, permittivity: ComplexArray) -> None:
        self._well, self.medium = well, medium
        self._permittivity = permittivity.reshape(-1, *well.scene.grid.shape)
        self.predicted = self._readings()

    def sensitivity(self, receivers_in: Self) -> "Band":
        return self._jacobian if receivers_in is self else self._band(receivers_in)

    def apply(self, change: RealArray, spectra: ComplexArray) -> ComplexArray:
        return self._jacobian.apply(change, spectra)

    def adjoint(self, residual: ComplexArray, spectra: ComplexArray) -> RealArray:
        return self._jacobian.adjoint(residual, spectra)

    def second_order(self, residual: ComplexArray, spectra: ComplexArray) -> Callable[[RealArray], RealArray]:
        """The change of the adjoint along v, by a central difference."""
        here = self._permittivity.reshape(len(self._permittivity), -1)
        size = np.abs(here).mean()

        def product(change: RealArray) -> RealArray:
            direction = spectra.T @ change
            step = _RELATIVE_STEP * size / (np.abs(direction).max() or size)
            ahead, behind = (
                Log(self._well, self.medium, here + h * direction).adjoint(residual, spectra)
                for h in (step, -step)
            )
            return (ahead - behind) / (2 * step)

        return product

    def fields(self) -> None:
        """There would be one for every depth of every sonde."""

    @cached_property
    def _rows(self) -> dict[float, Formation]:
        return self._well.formations(self._well.edges, self._permittivity)

    @cached_property
    def _jacobian(self) -> "Band":
        return self._band(self)

    def _readings(self) -> ComplexArray:
        """Rows that are alike are solved as one bed."""
        well, permittivity = self._well, self._permittivity
        is_top = np.append(True, np.diff(permittivity).any(axis=(0, 1)))
        edges = well.edges[np.append(is_top, True)]
        beds = self._rows if is_top.all() else well.formations(edges, permittivity[..., is_top])

        def read(each: Pass) -> ComplexArray:
            signal = received(each.sonde, each.depths, beds[each.sonde.frequency])
            return _per_signal(each.sonde) * (signal - well.in_air[each.sonde])

        readings = np.empty(len(well.scene.survey), complex)
        for each, values in zip(well.passes, parallel_map(read, well.passes), strict=True):
            readings[each.data] = values
        return readings

    def _band(self, other: Self) -> "Band":
        scene, here, there = self._well.scene, self._rows, other._rows
        zones, rows = scene.grid.shape

        def block(each: Pass) -> Any:
            sonde, frequency = each.sonde, each.sonde.frequency
            first, integrals = cell_integrals(
                sonde, each.depths, here[frequency], there[frequency], each.margin
            )
            row = first[:, None, None] + np.arange(integrals.shape[-1])
            is_near = (row >= each.within[0][:, None, None]) & (row <= each.within[1][:, None, None])
            cells = row + rows * np.arange(zones)[:, None]
            is_near = np.broadcast_to(is_near, cells.shape)
            values = integrals[is_near] * (_per_signal(sonde) * _vacuum_square(frequency))
            starts = np.append(0, np.cumsum(is_near.sum(axis=(1, 2))))
            indices = cells[is_near].astype(np.int32), starts.astype(np.int32)
            return scipy.sparse.csr_array((values, *indices), (len(first), zones * rows))

        passes = self._well.passes
        matrix = scipy.sparse.vstack(parallel_map(block, passes), format="csr")
        order = np.argsort(np.concatenate([each.data for each in passes]))
        return Band(matrix[order], scene.survey.frequency_index)


class Band:
    """A `Sensitivity`, held as the sparse ∂σ_a/∂ε̃ of (data, cells)."""

    def __init__(self, matrix: Any, frequency_index: IndexArray) -> None:
        self._matrix, self._frequency_index = matrix, frequency_index

    def apply(self, change: RealArray, spectra: ComplexArray) -> ComplexArray:
        return (spectra[:, self._frequency_index].T * (self._matrix @ change.T)).sum(axis=1)

    def adjoint(self, residual: ComplexArray, spectra: ComplexArray) -> RealArray:
        return ((spectra[:, self._frequency_index] * residual.conj()) @ self._matrix).real

    def blocks(self, wanted: Array | None = None) -> Iterator[tuple[IndexArray, Any]]:
        yield np.arange(self._matrix.shape[0]), self._matrix


def _vacuum_square(frequency: float) -> float:
    """k² in vacuum."""
    return (2 * math.pi * frequency / SPEED_OF_LIGHT) ** 2


def _per_signal(sonde: Sonde) -> complex:
    """What turns a sum over modes into an apparent conductivity."""
    return -2j / (2 * math.pi * sonde.frequency * MU_0 * sonde.constant)
