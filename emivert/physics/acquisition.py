"""A survey cut by frequency, and shared out among the ranks."""

from dataclasses import dataclass

import numpy as np
import scipy

from emivert.model.survey import Source, Survey
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.numerics.communicator import SERIAL, Communicator

_SPARSE = 30


@dataclass(frozen=True, eq=False)
class Acquisition:
    """The sources and distinct receivers at one frequency.

    Row `rows[i]` of the survey is entry [`source_of_row[i]`, `receiver_of_row[i]`] of their table.
    """

    frequency: float
    frequency_index: int
    sources: tuple[Source, ...]
    source_indices: IndexArray
    positions: RealArray
    components: IndexArray
    rows: IndexArray
    source_of_row: IndexArray
    receiver_of_row: IndexArray

    def pick(self, table: ComplexArray) -> ComplexArray:
        """The measured entries of a (sources, receivers) table, in the order of `rows`."""
        return table[self.source_of_row, self.receiver_of_row]

    @property
    def is_sparse(self) -> bool:
        """Whether so little of the table is measured, as in a long log, that it is best not formed."""
        return _SPARSE * len(self.rows) < len(self.sources) * len(self.positions)

    def pair(self, by_source: ComplexArray, by_receiver: ComplexArray) -> ComplexArray:
        """`pick(by_source @ by_receiver.T)`, working out the measured entries alone."""
        values = np.empty(len(self.rows), by_source.dtype)
        order = np.argsort(self.source_of_row, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(self.source_of_row))[:-1])
        for field, rows in zip(by_source, groups, strict=True):
            values[rows] = by_receiver[self.receiver_of_row[rows]] @ field
        return values

    def weigh(self, values: ComplexArray, by_receiver: ComplexArray) -> ComplexArray:
        """`tabulate(values) @ by_receiver`, from the measured entries alone."""
        shape = len(self.sources), len(self.positions)
        return (
            scipy.sparse.csr_array((values, (self.source_of_row, self.receiver_of_row)), shape) @ by_receiver
        )

    def tabulate(self, values: ComplexArray) -> ComplexArray:
        """The transpose of `pick`: a table that is zero where nothing was measured."""
        table = np.zeros((len(self.source_indices), len(self.positions)), values.dtype)
        np.add.at(table, (self.source_of_row, self.receiver_of_row), values)
        return table


def acquisitions(survey: Survey, comm: Communicator = SERIAL) -> list[Acquisition]:
    """This rank's share: an unbroken run of the (frequency, source) pairs, so that few frequencies split.

    A high frequency takes the most iterations to solve, so the run goes lowest, highest, second lowest, ...
    """
    order = np.argsort(survey.frequencies)
    from_lowest = np.searchsorted(survey.frequencies[order], survey.frequency)
    frequency_index = order[from_lowest]
    turn = np.minimum(2 * from_lowest, 2 * (len(order) - from_lowest) - 1)
    pair = turn * max(1, len(survey.sources)) + survey.source
    mine = np.isin(pair, np.array_split(np.unique(pair), comm.size)[comm.rank])
    return [
        _acquisition(survey, int(index), np.flatnonzero(mine & (frequency_index == index)))
        for index in np.unique(frequency_index[mine])
    ]


def _acquisition(survey: Survey, frequency_index: int, rows: IndexArray) -> Acquisition:
    source_indices, source_of_row = np.unique(survey.source[rows], return_inverse=True)
    # Positions that differ by rounding alone, as sums of offsets do, are one receiver.
    keys = np.column_stack([survey.position[rows].round(12) + 0.0, survey.component[rows]])
    _, first, receiver_of_row = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return Acquisition(
        frequency=float(survey.frequencies[frequency_index]),
        frequency_index=frequency_index,
        sources=tuple(survey.sources[i] for i in source_indices),
        source_indices=source_indices,
        positions=survey.position[rows[first]],
        components=survey.component[rows[first]],
        rows=rows,
        source_of_row=source_of_row,
        receiver_of_row=receiver_of_row.ravel(),
    )
