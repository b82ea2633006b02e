"""The `Physics` of soundings: under each datum, the layers of one column of the grid.

One sounding has one column, and a section has many. The rows of the survey are solved for a batch at a time,
and a long line keeps only their impedances, so that its memory stays near that of the Jacobian alone.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy

from emivert.model.errors import ComputationError
from emivert.model.medium import Medium
from emivert.model.scene import Scene
from emivert.numerics.arrays import Array, ComplexArray, IndexArray, RealArray
from emivert.numerics.communicator import SERIAL
from emivert.physics.layered1d.recursion import LayerFields, Layers
from emivert.physics.operators import Operators
from emivert.physics.protocol import Linearisation

BATCH = 2**14
"""Rows × layers. The recursion's twenty arrays then stay in the processor's cache."""
MOST_FIELDS = 2**23
"""Values, or 134 MB. Stations that share no frequency would make their number grow as its square."""


class Batch:
    """Some pairs of a column and a frequency. `cells` are the columns' own, as (layers, pairs)."""

    def __init__(self, scene: Scene, column: IndexArray, frequency_index: IndexArray) -> None:
        thickness = scene.grid.widths[-1]
        self.cells = (len(thickness) * column + np.arange(len(thickness))[:, None]).astype(np.int32)
        self.frequency_index = frequency_index
        self._frequency, self._thickness = scene.survey.frequencies[frequency_index], thickness

    def permittivity(self, amounts: RealArray, spectra: ComplexArray) -> ComplexArray:
        """ε̃ of a medium, or of a change to one."""
        terms = zip(amounts, spectra[:, self.frequency_index], strict=True)
        return np.asarray(sum(values[self.cells] * factor for values, factor in terms))

    def solve(self, amounts: RealArray, spectra: ComplexArray) -> LayerFields:
        return LayerFields(Layers(self._frequency, self._thickness), self.permittivity(amounts, spectra))


def _batches(scene: Scene, column: IndexArray, frequency_index: IndexArray) -> Iterator[Batch]:
    count = max(BATCH // scene.grid.shape[-1], 256)
    for start in range(0, len(column), count):
        yield Batch(scene, column[start : start + count], frequency_index[start : start + count])


class LayeredEarth:
    """It is so cheap that every rank computes all of it."""

    comm = SERIAL

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        grid, survey = scene.grid, scene.survey
        column = np.ravel_multi_index(grid.cells_at(survey.position), grid.shape) // grid.shape[-1]
        self.whole = Batch(scene, column, survey.frequency_index)
        self.batches = list(_batches(scene, column, survey.frequency_index))

    def operators(self) -> Sequence[Operators]:
        return ()

    def linearise(
        self, medium: Medium, near: Linearisation | None = None, noise: float = 0.0
    ) -> "EarthFields":
        with np.errstate(all="ignore"):
            fields = EarthFields(self, medium)
        if not np.isfinite(fields.predicted).all():
            raise ComputationError(
                "the surface impedance is not finite: a layer's permittivity and conductivity are both zero,"
                " or one of them is beyond all physical size"
            )
        return fields


class LayerSensitivity:
    """A `Sensitivity`, held as each datum's ∂Z/∂ε̃ in its own column, as (layers, rows)."""

    def __init__(self, earth: LayeredEarth, parts: Iterator[ComplexArray]) -> None:
        self._rows, self._size = earth.whole, earth.scene.grid.size
        self._has_columns = len(earth.scene.grid.axes) > 1
        self._matrix = np.hstack(list(parts))

    def apply(self, change: RealArray, spectra: ComplexArray) -> ComplexArray:
        return np.einsum("lr,lr->r", self._matrix, self._rows.permittivity(change, spectra))

    def adjoint(self, residual: ComplexArray, spectra: ComplexArray) -> RealArray:
        cells, factors = self._rows.cells.ravel(), spectra[:, self._rows.frequency_index] * residual.conj()
        return np.array([np.bincount(cells, (self._matrix * f).real.ravel(), self._size) for f in factors])

    def blocks(self, wanted: Array | None = None) -> Iterator[tuple[IndexArray, Any]]:
        layers, count = self._matrix.shape
        if not self._has_columns:
            yield np.arange(count), self._matrix.T.copy()
            return
        entries = (
            self._matrix.T.ravel(),
            self._rows.cells.T.ravel(),
            layers * np.arange(count + 1, dtype=np.int32),
        )
        yield np.arange(count), scipy.sparse.csr_array(entries, shape=(count, self._size))


class EarthFields:
    """The `Linearisation` in one medium. All but the impedances is computed on demand."""

    def __init__(self, earth: LayeredEarth, medium: Medium) -> None:
        self.earth, self.medium = earth, medium
        self._terms = medium.stack(), medium.spectra(earth.scene.survey.frequencies)
        self._kept = [earth.batches[0].solve(*self._terms)] if len(earth.batches) == 1 else None
        self.predicted = np.concatenate([fields.predicted for fields in self._solved()])

    def _solved(self) -> Iterator[LayerFields]:
        return iter(self._kept or (batch.solve(*self._terms) for batch in self.earth.batches))

    @cached_property
    def _jacobian(self) -> LayerSensitivity:
        return LayerSensitivity(self.earth, (fields.sensitivity(fields) for fields in self._solved()))

    def sensitivity(self, receivers_in: Self) -> LayerSensitivity:
        if receivers_in is self:
            return self._jacobian
        return LayerSensitivity(
            self.earth, map(LayerFields.sensitivity, self._solved(), receivers_in._solved())
        )

    def apply(self, change: RealArray, spectra: ComplexArray) -> ComplexArray:
        return self._jacobian.apply(change, spectra)

    def adjoint(self, residual: ComplexArray, spectra: ComplexArray) -> RealArray:
        return self._jacobian.adjoint(residual, spectra)

    def second_order(self, residual: ComplexArray, spectra: ComplexArray) -> Callable[[RealArray], RealArray]:
        def product(change: RealArray) -> RealArray:
            changes = (batch.permittivity(change, spectra) for batch in self.earth.batches)
            parts = map(LayerFields.jacobian_change, self._solved(), changes)
            return LayerSensitivity(self.earth, parts).adjoint(residual, spectra)

        return product

    def fields(self) -> ComplexArray | None:
        """E_x in V/m, for one plane wave with H_y = 1 A/m at the surface of every column."""
        scene = self.earth.scene
        grid, count = scene.grid, len(scene.survey.frequencies)
        if count * grid.size > MOST_FIELDS:
            message = "the fields at %d frequencies would take %.0f MB, and are left out of the result"
            logging.getLogger(__name__).info(message, count, 16e-6 * count * grid.size)
            return None
        frequency_index, column = np.indices((count, grid.size // grid.shape[-1])).reshape(2, -1)
        parts = [batch.solve(*self._terms).electric().T for batch in _batches(scene, column, frequency_index)]
        return np.concatenate(parts).reshape(count, 1, *grid.shape)
