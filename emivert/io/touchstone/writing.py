"""A result's data as the sweep that a network analyser with perfect cables would have saved."""

from pathlib import Path

import numpy as np

from emivert.io.touchstone.network import Network
from emivert.model import antennas
from emivert.model.errors import InputError
from emivert.model.result import Result
from emivert.model.scene import Scene
from emivert.physics.registry import geometry

_PAIRS_A_LINE = 4


def write_sweep(path: Path, result: Result, ports: int) -> None:
    """`ports` is the number in the file's name, which is where Touchstone keeps it."""
    network = network_of(result)
    if (count := network.matrices.shape[1]) != ports:
        raise InputError(f"these data are from {count} antennas, so the file's name must end in .s{count}p")
    write_network(path, network, "Total fields of unit sources, from emivert. S_nn is not modelled.")


def network_of(result: Result) -> Network:
    """Total fields of unit sources, under exp(+iωt). A pair with no datum is zero, and so is S_nn."""
    survey, direct_field = result.data.survey, geometry(result.geometry).direct_field
    count, axes = len(survey.sources), len(result.grid.axes)
    places = antennas.positions_of(survey.sources, axes)
    if not direct_field or not np.isfinite(places).all():
        raise InputError("a Touchstone file needs line sources or dipoles; write these data as .csv")
    place = antennas.place_numbers(np.vstack([places, survey.position]))
    rows, port = np.nonzero(
        (place[count:, None] == place[:count]) & (antennas.separations(survey) > 0)[:, None]
    )
    # A port takes its own component if that is a datum, and otherwise its share of x, y and z.
    own, held = antennas.own_components(survey.sources)[port], survey.component[rows]
    along = antennas.directions(survey.sources, own)[np.arange(len(rows)), held % antennas.AXES]
    share = np.where(held == own, 1, along * (held < antennas.AXES))
    if not share.any():
        raise InputError("a Touchstone file needs receivers where the sources are; write these data as .csv")
    pairs = survey.select(rows)
    total = result.data.observed[rows] + direct_field(Scene(result.grid, result.background, pairs))
    frequencies, index = np.unique(pairs.frequency, return_inverse=True)
    matrices = np.zeros((len(frequencies), count, count), complex)
    np.add.at(matrices, (index, port, pairs.source), share * total.conj())
    return Network(frequencies, matrices)


def write_network(path: Path, network: Network, comment: str) -> None:
    """Version 1, with the digits that read back exactly."""
    with path.open("w", encoding="ascii") as file:
        file.write("".join(f"! {line}\n" for line in comment.splitlines()) + "# Hz S RI R 50\n")
        for frequency, matrix in zip(network.frequencies.tolist(), network.matrices, strict=True):
            # A two-port file alone lists its matrix by columns, and on one line.
            rows = [matrix.T.ravel()] if len(matrix) == 2 else matrix
            lines = (row[n : n + _PAIRS_A_LINE] for row in rows for n in range(0, len(row), _PAIRS_A_LINE))
            pairs = (" ".join(f"{z.real!r} {z.imag!r}" for z in line.tolist()) for line in lines)
            file.write(f"{frequency!r} " + "\n  ".join(pairs) + "\n")
