"""What a sonde reads at a batch of depths, and how much each cell adds to that.

With T the field of all its transmitters in a medium a, and R that which its receivers would radiate in b,

    reading_a - reading_b ∝ Σ_cells (k_a² - k_b²) ∫∫ T R ρ dρ dz,

exactly. Both functions return sums over modes, which are 2π times a magnetic field.
"""

import numpy as np

from emivert.model.sonde import Sonde
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.physics.axisymmetric.stack import travel
from emivert.physics.well.waves import Formation, Path, Placed, Span, Waves


def received(sonde: Sonde, depths: RealArray, formation: Formation) -> ComplexArray:
    """The receivers' signal at each depth, the direct wave included."""
    transmitters, receivers, span = _placed(sonde, depths, formation, formation)
    waves = formation.waves(transmitters, span, 0)
    total = np.zeros(len(depths), complex)
    for coil in receivers:
        falling, rising = waves.in_row(coil.row)
        field = falling * coil.upwards.crossing + rising * coil.downwards.crossing
        for source in transmitters:
            if (together := source.row == coil.row).any():
                apart = np.abs(source.depth - coil.depth)[together]
                field[together] += source.direct[together] * travel(coil.upwards.wavenumbers[together], apart)
        total += (coil.pickup * field).sum(axis=1)
    return total


def cell_integrals(
    sonde: Sonde, depths: RealArray, here: Formation, there: Formation, margin: int
) -> tuple[IndexArray, ComplexArray]:
    """∫∫ T R ρ dρ dz, with T `here` and R `there`, as far as `margin` rows above and below the coils.

    Returns the first row for each depth, and (depths, zones, rows). Rows beyond the grid hold nothing of use.
    """
    transmitters, receivers, span = _placed(sonde, depths, here, there)
    sent, returned = here.waves(transmitters, span, margin), there.waves(receivers, span, margin)
    first, band = here.integrals(there, sent, returned, margin)
    every = np.arange(len(depths))
    for coils, own, other, waves in (transmitters, here, there, returned), (receivers, there, here, sent):
        for coil in coils:
            band[every, :, coil.row - first] += _direct_times_waves(coil, own, other, waves)
    for source in transmitters:
        for coil in receivers:
            if len(together := np.flatnonzero(source.row == coil.row)):
                both = _direct_times_direct(source, coil, together, here, there)
                band[together, :, (coil.row - first)[together]] += both
    return first, band


def _placed(
    sonde: Sonde, depths: RealArray, here: Formation, there: Formation
) -> tuple[list[Placed], list[Placed], Span]:
    transmitters = [Placed.of(coil, sonde.radius, depths, here) for coil in sonde.transmitters]
    receivers = [Placed.of(coil, sonde.radius, depths, there) for coil in sonde.receivers]
    rows = np.array([coil.row for coil in transmitters + receivers])
    return transmitters, receivers, (rows.min(axis=0), rows.max(axis=0))


def _direct_times_waves(coil: Placed, own: Formation, other: Formation, waves: Waves) -> ComplexArray:
    """The integral over a coil's row of its direct wave times the waves in the other formation."""
    paths = coil.upwards, coil.downwards
    others = paths if other is own else Placed.paths(coil.depth, coil.row, other)
    (up, other_up), (down, other_down) = map(own.pair, paths, others)
    falling, rising = waves.in_row(coil.row)
    terms = [
        (up.against(other_up) + other_up.crossing * down.along(other_down), falling),
        (down.against(other_down) + other_down.crossing * up.along(other_up), rising),
    ]
    return own.across(other, coil.row, coil.direct, terms)


def _direct_times_direct(
    source: Placed, coil: Placed, together: IndexArray, here: Formation, there: Formation
) -> ComplexArray:
    """The integral of the direct waves of two coils over the row that they share."""
    row = coil.row[together]
    upper, lower = np.sort([source.depth[together], coil.depth[together]], axis=0)
    above, between, below = (
        here.pair(*(Path.over(formation.rows.wavenumbers[row], length) for formation in (here, there)))
        for length in (upper - here.edges[row], lower - upper, here.edges[row + 1] - lower)
    )
    from_upper, from_lower = between if source.depth[0] < coil.depth[0] else between[::-1]
    integral = from_lower.crossing * Path.along(*above) + Path.against(*between)
    integral += from_upper.crossing * Path.along(*below)
    return here.across(there, row, source.direct[together], [(integral, coil.direct[together])])
