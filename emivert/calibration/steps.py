"""Scans in, the scattered field of unit sources out.

With S the scan of the target, R the reference and K that of a known object, and a bar for what is modelled,

    signal = scale · (S - R),     scale = R̄ / R   or   (K̄ - R̄) / (K - R)   or   1.

R̄ is the background's own field plus what the prior scatters, and the datum is the signal plus the latter.
With no reference, signal = scale · S - R̄, where the scale is K̄ / K, or 1, or undoes the gains that R̄ shows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from emivert.calibration.agreement import Agreement, GainModel, Gains
from emivert.calibration.diagnosis import diagnose
from emivert.calibration.scans import Scans
from emivert.calibration.totals import look_like_totals, needed_gains, unscaled_totals
from emivert.calibration.uncertainty import Evidence, estimate_errors
from emivert.model.errors import Mistake
from emivert.model.medium import Medium
from emivert.model.noise import moduli
from emivert.model.scene import Scene
from emivert.model.survey import Data
from emivert.model.target import Target
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.numerics.communicator import SERIAL
from emivert.physics.protocol import Accuracy, Geometry

_LARGEST_RADIATION = 2e7
"""Entries of G_S, over all frequencies, that are worth computing for an estimate of the errors."""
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


def calibrate(scans: Scans, geometry: Geometry, scene: Scene, accuracy: Accuracy) -> Calibrated:
    """The data to invert. Every rank finds the same."""
    if scans.are_ready:
        return Calibrated(scans.target, scans.notes, list(look_like_totals(scans.target, geometry, scene)))
    return _Calibration(scans, geometry, scene, accuracy).outcome()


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

    def outcome(self) -> Calibrated:
        scans, target, reference = self._scans, self._scans.target, self._scans.reference
        scale = self._scale()
        if reference:
            signal = scale * (target.observed - reference.observed)
        else:
            signal = scale * target.observed - self._empty
        agreement = self._agreement()
        error = self._errors(signal, scale, agreement)
        # A gain that the reference shares multiplies only the signal. Any other multiplies the whole field.
        is_shared = reference and (scans.is_absolute or scans.known)
        direct = None if not self._gains else -self._of_prior if is_shared else self._direct
        data = replace(
            target, observed=signal + self._of_prior, error=error, gains=self._gains, direct=direct
        )
        return Calibrated(data, self._notes, self._doubts, agreement)

    def _scale(self) -> ComplexArray:
        scans, target, reference = self._scans, self._scans.target, self._scans.reference
        empty = "the background and the prior" if self._scene.prior else "the background"
        subtracted = "the reference is subtracted" if reference else f"the field of {empty} is subtracted"
        scale, done = np.ones(len(target.survey), complex), "taken as the fields of unit sources"
        if scans.known:
            of_known = self._scattered_by_known()
            if reference:
                scale = (of_known - self._of_prior) / (scans.known.observed - reference.observed)
            else:
                scale = (of_known + self._direct) / scans.known.observed
            done = "each datum is scaled by the known object's modelled field over its measured one"
        elif reference and not scans.is_absolute:
            scale = self._empty / reference.observed
            done = f"each datum is scaled by the modelled field of {empty} over the reference's"
        elif not reference and (self._gains or not scans.is_absolute):
            self._gains, doubts = needed_gains(target, self._empty)
            self._doubts += doubts
            model = GainModel.of(target.survey, self._gains)
            scale = 1 / model.fit(target.observed / self._empty, np.abs(self._empty) ** 2)
            done = f"a gain for each {self._gains} is fitted to the direct field, and then with the image"
        elif not reference:
            self._doubts += unscaled_totals(target, self._empty)
        self._notes["calibration"] = f"{done}; {subtracted}" if scans.is_total else done
        return scale

    def _agreement(self) -> Agreement | None:
        scans, scene = self._scans, self._scene
        if not scans.is_total:
            return None
        is_scaled = not scans.is_absolute or scans.known
        gains: Gains | None = "antenna" if is_scaled else "frequency" if self._gains else None
        agreement = Agreement.of(scene.survey, (scans.reference or scans.target).observed, self._empty, gains)
        if scans.reference:
            self._notes["reference"] = agreement.summary
            self._doubts += diagnose(agreement, scene, self._direct_field)
        return agreement

    def _errors(self, signal: ComplexArray, scale: ComplexArray, agreement: Agreement | None) -> RealArray:
        scans, target, reference = self._scans, self._scans.target, self._scans.reference
        factor = np.abs(scale)
        # Each scan's noise reaches the datum, and that of a scan which calibrates comes through the scale.
        shares = {"target": np.ones(len(signal))}
        if reference:
            by_reference = not scans.is_absolute and not scans.known
            shares["reference"] = (
                np.abs(target.observed / reference.observed) if by_reference else shares["target"]
            )
        if scans.known:
            without = reference.observed if reference else 0
            shares["known"] = np.abs((target.observed - without) / (scans.known.observed - without))
        # A reference that states no errors is taken to be as good as the target's scan.
        stated = {name: scan.error if scan.error.any() else target.error for name, scan in scans.each.items()}
        error = factor * np.sqrt(sum((share * stated[name]) ** 2 for name, share in shares.items()))
        error = np.fmax(error, scans.error_floor * moduli(target.survey, signal))
        error = np.fmax(error, scans.noise_floor)
        if error.any():
            return error

        scene, geometry = self._scene, self._geometry
        receivers = len(scene.survey) / len(scene.survey.sources)
        is_small = geometry.footprint(scene, self._accuracy).samples * receivers < _LARGEST_RADIATION
        evidence = Evidence(
            survey=scene.survey,
            signal=signal,
            field=factor * np.abs((reference or target).observed),
            scale=factor,
            scans=np.square(list(shares.values())).sum(axis=0),
            agreement=agreement if reference else None,
            operators=geometry.build(scene, self._accuracy, SERIAL).operators() if is_small else (),
            region=scene.region,
        )
        if estimate := estimate_errors(evidence):
            error, self._notes["errors"] = np.fmax(error, estimate[0]), estimate[1]
        return error

    def _scattered_by_known(self) -> ComplexArray:
        scene = self._scene
        refine = 2 if scene.field_grid.size * 2 ** len(scene.grid.axes) <= _KNOWN_OBJECT_CELLS else 1
        beneath = scene.prior.amounts if scene.prior else {}
        medium = Target(scene.grid, scene.background, self._scans.known_shapes, beneath).paint(refine)
        finer = scene.on(scene.grid.refined(refine))
        field = self._scattered_by(medium, finer)
        if finer.prior:
            # The object's own part is what counts, and the two grids see the prior differently.
            field += self._of_prior - self._scattered_by(finer.prior, finer)
        return field

    def _scattered_by(self, medium: Medium, scene: Scene) -> ComplexArray:
        return self._geometry.build(scene, self._accuracy, SERIAL).linearise(medium).predicted.astype(complex)
