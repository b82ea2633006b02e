"""How closely data with no stated errors deserve to be fitted:  error² = noise² + (share · signal)².

The *signal* is what the target adds to the field. Three things are known without an image:

- A pair measured both ways must agree, so their difference is noise.
- The reference scan must agree with its model. The share by which it does not is the model's own error, which
  calibration removes from the direct field but not from the signal.
- Sources in the region can radiate only smooth fields. What the signal holds besides is error of either kind.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emivert.calibration.agreement import Agreement, percent
from emivert.model import antennas
from emivert.model.survey import Survey
from emivert.numerics.arrays import Array, ComplexArray, IndexArray, RealArray
from emivert.physics.operators import Operators

_FEWEST_SAMPLES = 20
"""From which a level is estimated, to about a tenth."""
_FLOORS = np.logspace(-4, 1, 11)
"""Tried for the noise's floor, against its part that grows with the field, at the typical field."""
_LEAST_SHARE, _MOST_SHARE = 0.02, 0.25
"""Of the signal. No usual grid solves the fields better than the first. With the second, a real tank whose
antennas are nothing like line sources still gives an image, and with more the image fades."""
_QUIETEST = 0.1
"""Of the pairs. So many are near neighbours, whose field a target hardly changes."""
_ROUNDING = 1e-5
"""Of the field. Less noise than this is that of a simulation."""
_RADIATED = 1e-2
"""A field pattern whose singular value is below this share of the first holds less than the least error."""
_MOST_SOURCES = 8
"""At one frequency, whose data are looked at for such patterns."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """All in the units of the calibrated data, a value a row."""

    survey: Survey
    signal: ComplexArray
    field: RealArray
    """The modulus of what the instrument measured."""
    scale: RealArray
    """The modulus of the factor that calibrated it."""
    scans: RealArray
    """How many scans' noise, in variance, a datum holds."""
    agreement: Agreement | None
    """Of the reference scan with its model."""
    operators: Sequence[Operators]
    region: Array | None
    is_noise_free: bool = False


def estimate_errors(evidence: Evidence) -> tuple[RealArray, str] | None:
    """The errors and how they were found, or None if nothing tells of them."""
    agreement, signal, reasons = evidence.agreement, evidence.signal, []
    noise, source = _by_reciprocity(evidence), "pairs measured both ways"
    if noise is None and agreement and len(agreement.survey) == len(signal):
        noise, source = _by_reference(evidence, agreement), "the reference scan"
    if noise is not None:
        reasons.append(f"noise of {percent(np.median(noise / evidence.field))} of the field, from {source}")

    share = _LEAST_SHARE
    if agreement:
        relative = 0 if noise is None else np.median(noise**2 / evidence.scans / evidence.field**2)
        share = min(math.sqrt(max(agreement.typical_mismatch**2 - relative, share**2)), _MOST_SHARE)
        # A reference with no noise that is this near its model is a simulation, and tells of no error.
        if noise is not None or share > _LEAST_SHARE:
            reasons.append(f"{percent(share)} of the signal, for the model's own error")
    # Where the signal has a null, that of the model has it elsewhere.
    size = np.hypot(np.abs(signal), _rms(evidence.survey, np.abs(signal))) / math.sqrt(2)
    error = np.hypot(share * size, 0 if noise is None else noise)
    if not error.all():
        return None

    excess = _unradiated(signal, error, evidence.operators, evidence.region)
    if excess is not None and excess > 1:
        error *= excess
        times = f"raised {excess:.2g} times by" if reasons else "from"
        reasons.append(f"{times} what no source in the region could radiate")
    if not reasons:
        return None
    overall = percent(float(np.linalg.norm(error) / np.linalg.norm(signal)))
    return error, f"estimated at {overall} of the signal: {'; '.join(reasons)}"


def reverse_rows(survey: Survey) -> IndexArray:
    """For each row, that with the source and the receiver exchanged; -1 if there is none."""
    receiver = antennas.receiver_numbers(survey)
    count = max(receiver.max() + 1, len(survey.sources))
    pairs = (survey.source, receiver), (receiver, survey.source)
    forth, back = ((survey.frequency_index * count + one) * count + other for one, other in pairs)
    order = np.argsort(forth)
    found = order[np.searchsorted(forth[order], back).clip(max=len(order) - 1)]
    return np.where(forth[found] == back, found, -1)


def _by_reciprocity(evidence: Evidence) -> RealArray | None:
    back = reverse_rows(evidence.survey)
    rows = np.flatnonzero(back > np.arange(len(back)))
    difference = evidence.signal[rows] - evidence.signal[back[rows]]
    # Files often copy one direction to the other, which tells nothing.
    if len(rows) < _FEWEST_SAMPLES or np.median(np.abs(difference) / evidence.field[rows]) < _ROUNDING:
        return None
    return _likeliest(evidence, np.abs(difference) ** 2, np.array([rows, back[rows]]))


def _by_reference(evidence: Evidence, agreement: Agreement) -> RealArray | None:
    """The reference scan's noise is in its departure from the model and, negated, in the signal.

    The model's own error is in the first alone. So their covariance tells how much of the departure is noise.
    """
    departure = (agreement.measured / agreement.modelled - 1) / agreement.freedom**0.5
    rows = np.arange(len(departure))
    if evidence.is_noise_free or len(rows) < _FEWEST_SAMPLES or agreement.typical_mismatch < _ROUNDING:
        return None
    noise = _likeliest(evidence, np.abs(departure * evidence.field) ** 2 * evidence.scans, rows[None])
    relative = evidence.signal / agreement.modelled / agreement.freedom**0.5
    products = -(departure * relative.conj()).real * evidence.scans * (evidence.field / noise) ** 2
    share, doubt = products.mean(), 3 * products.std() / math.sqrt(len(rows))
    # Unless the covariance rules it out, all is noise: as much as fits in the quietest part of the signal.
    most = np.quantile(np.abs(evidence.signal) / noise, _QUIETEST) / math.sqrt(-math.log(1 - _QUIETEST))
    factor = min(1.0 if share + doubt >= 1 else math.sqrt(max(share - doubt, 0)), most)
    return noise * factor if factor else None


def _likeliest(evidence: Evidence, squares: RealArray, rows: IndexArray) -> RealArray:
    """The noise of every row, given squared residuals that each hold the noise of a column of `rows`.

    Part of an instrument's noise grows with the field, and part is a floor, which arises after the cables or
    before them. The mixture is that of greatest likelihood, with a level for each frequency.
    """
    survey, field, scale = evidence.survey, evidence.field, evidence.scale
    frequency, count = survey.frequency_index[rows[0]], len(survey.frequencies)
    samples = np.bincount(frequency, minlength=count)

    def fitted(floor: RealArray) -> tuple[float, RealArray]:
        shape = evidence.scans * (field**2 + floor**2)
        expected = shape[rows].sum(axis=0)
        ratio = squares / expected
        # One faulty pair must not set the level. Noise passes ten times its median once in a thousand.
        ratio = np.minimum(ratio, 10 * np.median(ratio))
        # A frequency with few samples leans on the others.
        level = (np.bincount(frequency, ratio, count) + ratio.mean()) / (samples + 1) + 1e-300
        cost = np.sum(np.log(expected * level[frequency]) + squares / expected / level[frequency])
        return float(cost), np.sqrt(shape * level[survey.frequency_index])

    floors = _rms(survey, field / scale) * scale, _rms(survey, field)
    return min((fitted(size * floor) for floor in floors for size in _FLOORS), key=lambda fit: fit[0])[1]


def _unradiated(
    signal: ComplexArray, error: RealArray, operators: Sequence[Operators], region: Array | None
) -> float | None:
    """The rms, in errors, of the part of each source's signal that lies outside the range of G_S."""
    left = []
    for each in operators:
        acquisition, radiation = each.acquisition, each.receivers.astype(complex)
        if region is not None:
            radiation = radiation[:, each.sampling.spread(region.ravel() * 1.0) > 0]
        overlaps = radiation @ radiation.conj().T
        for source in range(0, len(acquisition.sources), math.ceil(len(acquisition.sources) / _MOST_SOURCES)):
            own = acquisition.source_of_row == source
            rows, receivers = acquisition.rows[own], acquisition.receiver_of_row[own]
            weighted = overlaps[np.ix_(receivers, receivers)] / np.outer(error[rows], error[rows])
            squares, patterns = np.linalg.eigh(weighted)
            unreachable = patterns[:, squares < _RADIATED**2 * squares[-1]]
            left.append(unreachable.conj().T @ (signal[rows] / error[rows]))
    moduli = np.abs(np.concatenate([[], *left]))
    return float(np.median(moduli) / math.sqrt(math.log(2))) if len(moduli) >= _FEWEST_SAMPLES else None


def _rms(survey: Survey, values: RealArray) -> RealArray:
    """At each row's frequency."""
    index = survey.frequency_index
    return np.sqrt(np.bincount(index, values**2) / np.bincount(index))[index]
