"""Scans in, the scattered field of unit sources out.

With S the scan of the target, R the reference and K that of a known object, and a bar for what is modelled,

    signal = scale · (S - R),     scale = R̄ / R   or   (K̄ - R̄) / (K - R)   or   1.

R̄ is the background's own field plus what the prior scatters, and the datum is the signal plus the latter.
With no reference, signal = scale · S - R̄, where the scale is K̄ / K, or 1, or undoes the gains that R̄ shows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from emivert.calibration.agreement import Agreement, fit_ratios
from emivert.calibration.diagnosis import diagnose
from emivert.calibration.scans import Scans
from emivert.calibration.totals import look_like_totals, needed_gains, unscaled_totals
from emivert.calibration.uncertainty import Evidence, estimate_errors
from emivert.calibration.wavelet import first_gains
from emivert.measurement.gains import Factors
from emivert.model import antennas
from emivert.model.errors import InputError, Mistake
from emivert.model.medium import Medium
from emivert.model.noise import moduli
from emivert.model.scene import Scene
from emivert.model.survey import Data
from emivert.model.target import Target
from emivert.numerics.arrays import Array, ComplexArray, RealArray
from emivert.numerics.communicator import SERIAL
from emivert.physics.protocol import Accuracy, Geometry
from emivert.physics.truth import depicted

_LARGEST_RADIATION = 2e7
"""Entries of G_S, over all frequencies, that are worth computing for an estimate of the errors."""
_NULL = 0.03
"""Of the whole vector. Real antennas leak this much (-30 dB) of the wrong polarization."""
_ROUNDING = 1e-6
"""Of the largest field. Single precision leaves this much of one that vanishes by symmetry."""
_KNOWN_OBJECT_CELLS = 300_000
"""A known object is solved on a grid twice as fine, if that has no more cells than these."""


@dataclass(frozen=True, eq=False)
class Calibrated:
    data: Data
    notes: Mapping[str, str]
    """What was done, under a word for each step."""
    doubts: Sequence[Mistake] = ()
    agreement: Agreement | None = None
    """Of the reference scan with its model or, with no reference, of the target's scan."""
    gain: ComplexArray | float = 1.0
    """The part of each unknown gain that has already been divided out of the data."""


def calibrate(scans: Scans, geometry: Geometry, scene: Scene, accuracy: Accuracy) -> Calibrated:
    """The data to invert. Every rank finds the same. Raises `InputError` if nothing can be calibrated."""
    if scans.are_ready and scans.target.gains and scans.target.direct is None and geometry.direct_field:
        return _with_first_gains(scans, geometry, scene, accuracy)
    if scans.are_ready:
        return Calibrated(scans.target, scans.notes, list(look_like_totals(scans.target, geometry, scene)))
    return _Calibration(scans, geometry, scene, accuracy).outcome()


def _with_first_gains(scans: Scans, geometry: Geometry, scene: Scene, accuracy: Accuracy) -> Calibrated:
    data, gain = scans.target, first_gains(scans.target, geometry.build(scene, accuracy, SERIAL))
    doubts = list(look_like_totals(data, geometry, scene))
    note = "the gains are guessed, then fitted with the image; only multiple scattering tells its strength"
    data = replace(data, observed=data.observed / gain, error=data.error / np.abs(gain))
    return Calibrated(data, {**scans.notes, "calibration": note}, doubts, gain=gain)


class _Calibration:
    def __init__(self, scans: Scans, geometry: Geometry, scene: Scene, accuracy: Accuracy) -> None:
        assert geometry.direct_field is not None
        self._scans, self._geometry, self._scene, self._accuracy = scans, geometry, scene, accuracy
        self._direct_field = geometry.direct_field
        self._notes, self._doubts = dict(scans.notes), list[Mistake]()
        self._gains = scans.target.gains
        nothing = np.zeros(len(scene.survey), complex)
        self._direct = geometry.direct_field(scene) if scans.is_total else nothing
        self._of_prior = self._scattered_by(scene.prior, scene) if scene.prior else nothing
        self._empty = self._direct + self._of_prior
        self._scan = (scans.reference or scans.target).observed
        """That which is most like the field without a target."""
        self._is_clear = (self._scan != 0) & (np.abs(self._empty) > _NULL * self._whole_direct_field())
        """The rows at which that field does not vanish, as it does between crossed antennas."""
        self._gain_taken_out: ComplexArray | None = None

    def outcome(self) -> Calibrated:
        scans, target, reference = self._scans, self._scans.target, self._scans.reference
        scale = self._scale()
        if not (kept := np.isfinite(scale)).all():
            return self._without(kept)
        if reference:
            signal = scale * (target.observed - reference.observed)
        else:
            signal = scale * target.observed - self._empty
        agreement = self._agreement()
        error = self._errors(signal, scale, agreement)
        # A gain that the reference shares multiplies only the signal. Any other multiplies the whole field.
        is_shared = reference and (scans.is_absolute or scans.known)
        direct = None if not self._gains else -self._of_prior if is_shared else self._direct
        observed = signal + self._of_prior
        data = replace(target, observed=observed, error=error, gains=self._gains, direct=direct)
        gain = 1.0 if self._gain_taken_out is None else self._gain_taken_out
        return Calibrated(data, self._notes, self._doubts, agreement, gain)

    def _scale(self) -> ComplexArray:
        """NaN where nothing tells it."""
        scans, reference, rows = self._scans, self._scans.reference, self._is_clear
        empty = "the background and the prior" if self._scene.prior else "the background"
        scale, done = np.ones(len(rows), complex), "the fields are taken as those of unit sources"
        if scans.known:
            scale = self._scale_by_known(scans.known)
            done = "each datum is scaled by the known object's modelled field over its measured one"
        elif reference and not scans.is_absolute:
            scale = self._to_every_component(self._empty[rows] / self._scan[rows], rows)
            done = f"each datum is scaled by the modelled field of {empty} over the reference's"
        elif rows.any() and (self._gains or not scans.is_absolute):
            scan, modelled = (reference or scans.target).select(rows), self._empty[rows]
            self._gains, doubts = needed_gains(replace(scan, gains=self._gains), modelled)
            self._doubts += doubts
            gain = fit_ratios(Factors(scan.survey, self._gains), scan.observed / modelled, abs(modelled) ** 2)
            scale = self._to_every_component(1 / gain, rows)
            self._gain_taken_out = np.reciprocal(scale, where=np.isfinite(scale), out=scale.copy())
            done = f"a gain for each {self._gains} is fitted to the direct field, and then with the image"
        elif not scans.is_absolute:
            scale *= np.nan
        elif rows.any() and not reference:
            self._doubts += unscaled_totals(scans.target.select(rows), self._empty[rows])
        subtracted = "the reference" if reference else f"the modelled field of {empty}"
        self._notes["calibration"] = done + f"; {subtracted} is subtracted" * scans.is_total
        return scale

    def _scale_by_known(self, known: Data) -> ComplexArray:
        modelled, measured, reference = self._scattered_by_known(), known.observed, self._scans.reference
        if reference:
            modelled, measured = modelled - self._of_prior, measured - reference.observed
        else:
            modelled = modelled + self._direct
        rows = (measured != 0) & (np.abs(modelled) > _ROUNDING * np.abs(modelled).max())
        return self._to_every_component(modelled[rows] / measured[rows], rows)

    def _to_every_component(self, scale: ComplexArray, rows: Array) -> ComplexArray:
        """The scale of these rows. Each other row takes that of another component at its place, or NaN."""
        if rows.all():
            return scale
        place = antennas.vector_numbers(self._scene.survey)
        by_place = np.full(place.max() + 1, np.nan, complex)
        by_place[place[rows]] = scale
        whole = by_place[place]
        whole[rows] = scale
        return whole

    def _without(self, kept: Array) -> Calibrated:
        if self._scans.known:
            cause = "the known object makes no field to calibrate by"
            remedy = "check its file, and that its shapes lie in the grid"
        else:
            cause = "there is no direct field to calibrate by, as between crossed antennas"
            remedy = "calibrate by a known object"
        if not kept.any():
            raise InputError(f"{cause}; {remedy}")
        lost = Mistake("data.calibration", f"{np.sum(~kept)} data are left out, since {cause}; {remedy}")
        scans = self._scans.select(kept)
        rest = calibrate(scans, self._geometry, replace(self._scene, survey=scans.survey), self._accuracy)
        return replace(rest, doubts=[lost, *rest.doubts])

    def _whole_direct_field(self) -> RealArray | float:
        """The modulus of the vector of which each datum is a component."""
        survey, count = self._scene.survey, self._geometry.components
        if count == 1 or not self._scans.is_total:
            return 0.0
        along = (replace(survey, component=np.full(len(survey), axis)) for axis in range(count))
        return np.linalg.norm(
            [self._direct_field(replace(self._scene, survey=each)) for each in along], axis=0
        )

    def _agreement(self) -> Agreement | None:
        scans, rows = self._scans, self._is_clear
        if not scans.is_total or not rows.any():
            return None
        gains = "antenna" if not scans.is_absolute or scans.known else self._gains
        agreement = Agreement.of(self._scene.survey.select(rows), self._scan[rows], self._empty[rows], gains)
        if scans.reference:
            self._notes["reference"] = agreement.summary
            self._doubts += diagnose(agreement, self._scene, self._direct_field)
        return agreement

    def _errors(self, signal: ComplexArray, scale: ComplexArray, agreement: Agreement | None) -> RealArray:
        scans, target, reference = self._scans, self._scans.target, self._scans.reference
        factor, ones = np.abs(scale), np.ones(len(signal))
        # Each scan's noise reaches the datum, and that of a scan which calibrates comes through the scale.
        shares = {"target": ones} | ({"reference": ones} if reference else {})
        if scans.known:
            without = reference.observed if reference else 0
            shares["known"] = _ratio(target.observed - without, scans.known.observed - without)
        elif reference and not scans.is_absolute:
            shares["reference"] = _ratio(target.observed, reference.observed * self._is_clear)
        # A scan that states no errors is taken to be as good as the target's.
        stated = {name: scan.error if scan.error.any() else target.error for name, scan in scans.each.items()}
        error = factor * np.linalg.norm([share * stated[name] for name, share in shares.items()], axis=0)
        error = np.fmax(error, np.fmax(scans.error_floor * moduli(target.survey, signal), scans.noise_floor))
        if error.any():
            return np.where(error > 0, error, error[error > 0].min())

        scene, geometry = self._scene, self._geometry
        receivers = len(scene.survey) / len(scene.survey.sources)
        is_small = geometry.footprint(scene, self._accuracy).samples * receivers < _LARGEST_RADIATION
        evidence = Evidence(
            survey=scene.survey,
            signal=signal,
            field=factor * moduli(scene.survey, np.where(self._is_clear, self._scan, target.observed)),
            scale=factor,
            scans=np.square(list(shares.values())).sum(axis=0),
            agreement=agreement if reference else None,
            operators=geometry.build(scene, self._accuracy, SERIAL).operators() if is_small else (),
            region=scene.region,
            is_noise_free=scans.is_noise_free,
        )
        if estimate := estimate_errors(evidence):
            error, self._notes["errors"] = estimate
        return error

    def _scattered_by_known(self) -> ComplexArray:
        scene = self._scene
        refine = 2 if scene.field_grid.size * 2 ** len(scene.grid.axes) <= _KNOWN_OBJECT_CELLS else 1
        beneath = scene.prior.amounts if scene.prior else {}
        known = Target(scene.grid, scene.background, self._scans.known_shapes, beneath)
        shown, medium = depicted(known, self._geometry, scene, refine)
        field, finer = self._scattered_by(medium, shown), scene.on(scene.grid.refined(refine))
        if finer.prior:
            # The object's own part is what counts, and the two grids see the prior differently.
            field += self._of_prior - self._scattered_by(finer.prior, finer)
        return field

    def _scattered_by(self, medium: Medium, scene: Scene) -> ComplexArray:
        physics = self._geometry.build(scene.holding(medium), self._accuracy, SERIAL)
        return physics.linearise(medium).predicted.astype(complex)


def _ratio(above: ComplexArray, below: ComplexArray) -> RealArray:
    """Its modulus, or 1 where it has none."""
    return np.abs(np.divide(above, below, out=np.ones_like(above), where=below != 0))
