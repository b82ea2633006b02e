"""The data of a network analyser: port n is source n - 1, and receives where it sends.

They come as a file with every port, or from a switch as a two-port file for each pair of antennas.
"""

import logging
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np

from emivert.io.file_sets import Member
from emivert.io.touchstone.network import Network, read_network, require_room
from emivert.model import antennas
from emivert.model.errors import InputError
from emivert.model.survey import Data, Source
from emivert.model.units import FREQUENCY
from emivert.numerics.arrays import RealArray

logger = logging.getLogger(__name__)

_SAME_SWEEP = 0.05
"""Of the step between frequencies: files that round them differently still hold the same sweep."""


def read_ports(files: Sequence[Member], sources: Sequence[Source], axes: int) -> Data:
    """S_nm with n ≠ m as it is written, under exp(+iωt). A pair that was not measured is zero."""
    is_switched = any(member.source is not None or member.receiver is not None for member in files)
    frequencies, matrices = (_from_pairs if is_switched else _from_whole_files)(files, len(sources))
    sending, receiving = np.nonzero(~np.eye(len(sources), dtype=bool))
    survey = antennas.port_survey(sources, frequencies, sending, receiving, axes)
    return Data(survey, matrices[:, receiving, sending].ravel(), np.zeros(len(survey)))


def _from_whole_files(files: Sequence[Member], count: int) -> Network:
    """Several files are the bands of one sweep, or repeats of it, which are averaged."""
    networks = []
    for path, *_ in files:
        networks.append(network := read_network(path, count))
        require_room(path, sum(each.matrices.size for each in networks))
        if (ports := network.matrices.shape[1]) != count:
            advice = "; for a switch's files write a pattern, as in tx{source}_rx{receiver}.s2p" * (
                ports == 2
            )
            raise InputError(
                f"{path}: the file has {ports} port{'s' * (ports > 1)}, but the spec's illumination "
                f"has {count} antenna{'s' * (count > 1)}{advice}"
            )
        if ports == 1:
            raise InputError(f"{path}: one port gives only its own reflection, which is not a datum")
    if len(networks) == 1:
        return networks[0]
    bands = sorted(networks, key=lambda network: network.frequencies[0])
    frequencies = np.concatenate([band.frequencies for band in bands])
    if np.all(np.diff(frequencies) >= 0):
        is_new = np.diff(frequencies, prepend=0) > 0
        if is_new.sum() > len(bands[0].frequencies):
            return Network(frequencies[is_new], np.concatenate([band.matrices for band in bands])[is_new])
    for member, network in zip(files, networks, strict=True):
        _require_same_sweep(member.path, network.frequencies, files[0].path, networks[0].frequencies)
    logger.warning(
        "%s to %s: these %d files have the same frequencies, so they are averaged as repeats of one sweep",
        *(files[0].path, files[-1].path.name, len(files)),
    )
    return Network(networks[0].frequencies, np.mean([network.matrices for network in networks], axis=0))


def _from_pairs(files: Sequence[Member], count: int) -> Network:
    """Port 1 is the source of a file's name and port 2 its receiver. S12 stands in for the reverse pair."""
    paths = {}
    for path, source, receiver in files:
        if source is None or receiver is None:
            raise InputError(f"{path}: a pattern of Touchstone files needs both {{source}} and {{receiver}}")
        paths[source, receiver] = path
    _require_every_pair(paths, count)

    frequencies = read_network(files[0].path, 2).frequencies
    require_room(files[0].path, len(frequencies) * count**2)
    matrices = np.zeros((len(frequencies), count, count), complex)
    for (source, receiver), path in paths.items():
        if source == receiver:
            continue
        network = read_network(path, 2)
        _require_same_sweep(path, network.frequencies, files[0].path, frequencies)
        if (ports := network.matrices.shape[1]) > 2:
            raise InputError(f"{path}: the file has {ports} ports, but that of a pair of antennas has 2")
        matrices[:, receiver, source] = network.matrices[:, -1, 0]
        if ports == 2 and (receiver, source) not in paths:
            matrices[:, source, receiver] = network.matrices[:, 0, 1]
    return Network(frequencies, matrices)


def _require_every_pair(paths: dict[tuple[int, int], Path], count: int) -> None:
    """A switch may leave out all pairs that are so many antennas apart. Any other gap is a lost file."""
    used = {number for pair in paths for number in pair}
    if max(used) >= count:
        path = next(path for pair, path in paths.items() if max(used) in pair)
        raise InputError(
            f"{path}: its name gives an antenna beyond the {count} of the spec's illumination; "
            "names count from 0 if any has a 0, and otherwise from 1"
        )
    example = next(iter(paths.values()))
    if len(used) < count:
        raise InputError(
            f"{example.parent}: the files name {len(used)} antennas, but the spec's illumination has "
            f"{count}; none is for port {min(set(range(count)) - used) + 1}, counted from 1"
        )
    pairs = {pair for pair in paths if pair[0] != pair[1]}
    has_both_roles = bool({source for source, _ in pairs} & {receiver for _, receiver in pairs})
    is_one_way = has_both_roles and not any(pair[::-1] in pairs for pair in pairs)
    held = {*pairs, *(pair[::-1] for pair in pairs if is_one_way)}
    steps = {(receiver - source) % count for source, receiver in held}
    senders, receivers = (sorted({pair[side] for pair in held}) for side in (0, 1))
    lost = [(s, r) for s, r in product(senders, receivers) if (r - s) % count in steps and (s, r) not in held]
    lost = [pair for pair in lost if not is_one_way or pair[0] < pair[1]]
    if lost:
        (source, receiver), more = lost[0], f", nor for {len(lost) - 1} more" * (len(lost) > 1)
        beside = min(paths, key=lambda pair: (abs(pair[0] - source), abs(pair[1] - receiver)))
        raise InputError(
            f"{paths[beside]}: a file is missing beside this one. There is none for the pair from port "
            f"{source + 1} to port {receiver + 1}, counted from 1{more}; if it was left out, give it zeros"
        )


def _require_same_sweep(path: Path, frequencies: RealArray, first: Path, wanted: RealArray) -> None:
    step = np.diff(wanted, prepend=0.99 * wanted[0]).min()
    if len(frequencies) != len(wanted) or np.abs(frequencies - wanted).max() > _SAME_SWEEP * step:
        sweeps = (
            f"{len(each)} from {FREQUENCY.format(each[0], 6)} to {FREQUENCY.format(each[-1], 6)}"
            for each in (frequencies, wanted)
        )
        raise InputError(f"{path}: its frequencies differ from those of {first}: {' against '.join(sweeps)}")
