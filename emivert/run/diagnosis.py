"""The verdict on a finished run and, unless that is `fitted`, its likeliest cause and what to try.

Each cause looks for its own evidence and returns a sentence, or None. The first that finds any is told.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from emivert.calibration.wavelet import PLAUSIBLE
from emivert.inversion.csi.contraction import HIGHEST_CONTRAST
from emivert.inversion.method import Problem
from emivert.inversion.registry import METHODS
from emivert.measurement import Fit, Measurement
from emivert.measurement.verdict import EMPTY
from emivert.model.appraisal import Verdict
from emivert.model.medium import Medium
from emivert.model.sounding import station_reports
from emivert.model.stations import some_of
from emivert.model.units import FREQUENCY
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.run.advice import other_convention
from emivert.run.convention import gain_by_conjugating
from emivert.run.source_order import better_numbering
from emivert.run.wrong_layer import wrong_layer
from emivert.spec import Spec

_LEFT_BY_GAINS = 0.25
"""Gains are missing if they leave less of the misfit than this. They leave 0.29 or more of Fresnel's."""
_NOTICEABLE = 0.1
"""A share of the data that is worth a warning, in a fit that is otherwise good."""
_BORN_LIMIT = math.pi / 2
"""The phase that a wave may gain in a target before the misfit has other minima."""


@dataclass(frozen=True, eq=False)
class Ending:
    """A finished run. Every rank holds the same."""

    spec: Spec
    problem: Problem
    model: Medium
    fields: ComplexArray
    """At the receivers, from a forward solve of the model."""
    was_cut_short: bool
    """Whether the iterations ran out while the misfit was still falling."""
    was_restarted: bool
    """Whether the first image left more than noise, so that other starts were tried."""
    seconds: float
    iterations: int

    @cached_property
    def fit(self) -> Fit:
        return self.problem.fit(self.fields)

    @cached_property
    def wavenumbers(self) -> tuple[ComplexArray, ComplexArray]:
        """In each cell of the model and of what was known before, at the highest frequency."""
        scene = self.problem.physics.scene
        frequency = float(scene.survey.frequency.max())
        return self.model.wavenumber(frequency), scene.known.wavenumber(frequency)

    @property
    def is_of_waves(self) -> bool:
        return not self.problem.geometry.is_diffusive(self.problem.physics.scene)

    @property
    def is_empty(self) -> bool:
        """Whether the model gives next to no field, and not merely a wrong one."""
        predicted, data = self.fit.comparison.predicted, self.problem.data
        norms = (np.linalg.norm(self.fit.weights * each) for each in (predicted, data.observed))
        return self.fit.share > EMPTY and bool(next(norms) < 0.5 * next(norms))


def diagnose(ending: Ending) -> tuple[Verdict, str]:
    fit, data = ending.fit, ending.problem.data
    gains = fit.comparison.gains if data.direct is None and ending.is_of_waves else None
    if gains and np.median(np.abs(gains.gain)) > PLAUSIBLE:
        return "unfitted", (
            "the image has faded while the gains grew to make up for it, so its values mean nothing. "
            "Scattered fields hardly tell a gain from a contrast; give total fields or a reference, or "
            "remove data.gains"
        )
    if fit.verdict == "fitted":
        cause = None
        if not ending.problem.data.has_errors:
            # Without errors the fit is judged leniently, and an image can absorb much of a wrong set-up.
            cause = _source_order(ending) or (_calibration(ending) if fit.unexplained > _NOTICEABLE else None)
        cause = cause or _layers(ending) or _beyond_the_search(ending)
        return ("poor", f"{_what_is_left(fit)}. {cause}") if cause else ("fitted", "")
    return fit.verdict, f"{_what_is_left(fit)}. {next(filter(None, (each(ending) for each in _CAUSES)))}"


def _what_is_left(fit: Fit) -> str:
    rms = "" if math.isnan(fit.rms) else f", at rms {fit.rms:.3g}"
    return f"the model leaves {_percent(fit.share)} of the data unexplained{rms}"


def _errors_too_large(ending: Ending) -> str | None:
    if ending.fit.meets_the_errors:
        return (
            "What is left is too smooth to be noise, so the errors are too large and hide the signal; "
            "lower them, or data.error_floor and data.noise_floor"
        )
    return None


def _convention(ending: Ending) -> str | None:
    data = ending.problem.data
    if not (data.is_measured and ending.problem.geometry.sources and data.observed.imag.any()):
        return None
    factor = gain_by_conjugating(ending.problem, ending.fit, ending.seconds, ending.iterations)
    return (
        f"Their conjugates fit {factor:.1f} times better; {other_convention(ending.spec)}" if factor else None
    )


def _source_order(ending: Ending) -> str | None:
    numbers = (
        better_numbering(ending.problem) if ending.problem.data.is_measured and ending.is_of_waves else None
    )
    if numbers is None:
        return None
    way = "the same way" if (numbers[1] - numbers[0]) % len(numbers) == 1 else "the other way"
    return (
        f"The data focus if the file's source 0 is taken for source {numbers[0]} of the spec, and the rest "
        f"follow {way} round; check the order of the antennas and the angle of the first"
    )


def _calibration(ending: Ending) -> str | None:
    """Whether factors that the spec did not ask for explain most of the misfit where that is worst."""
    data, offered = ending.problem.data, ending.problem.geometry.gains
    cause, worst, least = None, ending.fit.shares.argmax(), ending.fit.shares.max() ** 2
    for kind in offered[offered.index(data.gains) + 1 if data.gains else 0 :] if data.is_measured else ():
        scaled = Measurement(replace(data, gains=kind), "per_frequency").compare(ending.fields)  # type: ignore[arg-type]
        assert scaled.gains is not None
        freedom = 1 - scaled.gains.gains.factors.count / len(data.survey)  # The rest is fitted by chance.
        fit = replace(ending.fit, comparison=scaled)
        if freedom > 0.5 and (left := fit.shares[worst] ** 2 / freedom) < _LEFT_BY_GAINS * least:
            least, kinds = left, " or ".join(offered[offered.index(kind) :])
            cause = (
                f"With a factor for each {kind} it would leave {_percent(fit.share)}, so the calibration "
                f"is probably at fault; calibrate the data, or try data.gains: {kinds}"
            )
    return cause


def _empty_image(ending: Ending) -> str | None:
    if not (ending.is_empty and ending.problem.data.is_measured and ending.is_of_waves):
        return None
    return (
        "The image is almost empty: no target on this grid gives such fields. Check the order of the "
        "antennas and the angle of the first, that the grid holds the target, data.time_convention, and "
        "whether the file holds total fields (data.quantity)"
    )


def _iterations(ending: Ending) -> str | None:
    """A method that has had its usual number, and is still far from a fit, is creeping out of a trap."""
    settings = ending.problem.settings
    had_enough = (settings.iterations or 0) >= METHODS[settings.method or ""].iterations
    if ending.was_cut_short and not (had_enough and ending.fit.verdict == "unfitted"):
        return "The iterations ran out while the fit still improved; raise solver.iterations"
    return None


def _layers(ending: Ending) -> str | None:
    """The test is a linear one, and so needs a model that nearly fits."""
    is_near = ending.fit.verdict != "unfitted" and not ending.was_cut_short
    return wrong_layer(ending.problem, ending.model) if is_near and ending.problem.data.is_measured else None


def _coarse_grid(ending: Ending) -> str | None:
    scene, fit = ending.problem.physics.scene, ending.fit
    if not ending.problem.geometry.integral_equation:
        return None
    # An image that fits nothing says nothing of the wavelength in the target.
    wavenumber = np.abs(ending.wavenumbers[fit.verdict == "unfitted"]).max()
    radians = float(wavenumber) * max(scene.field_grid.spacing)
    error = ending.problem.grid_error(float(wavenumber))
    if fit.unexplained > 2 * error or fit.is_noise:
        return None
    frequency = FREQUENCY.format(scene.survey.frequency.max())
    return (
        f"The grid is probably too coarse: with {2 * math.pi / radians:.2g} cells a wavelength at "
        f"{frequency} it errs by about {_percent(min(error, 1))} itself. Use more geometry.cells"
    )


def _errors_too_small(ending: Ending) -> str | None:
    if ending.problem.data.has_errors and ending.fit.is_noise and not ending.was_restarted:
        return (
            f"What is left looks like noise, so the errors may be {ending.fit.rms:.2g} times too small; "
            "raise them, or give data.error_floor"
        )
    return None


def _no_layers(ending: Ending) -> str | None:
    reports = station_reports(ending.problem.data, ending.fit.comparison.predicted)
    if not reports:
        return None
    worst = [
        each.station.name for each in sorted(reports, key=lambda each: -each.rms) if each.rms > ending.fit.rms
    ]
    where = f", least of all at {some_of(worst)}" if len(reports) > 1 and worst else ""
    spikes = "" if ending.problem.settings.robust else "set spikes aside with solver.robust: true, "
    return (
        f"No earth of these layers fits the data{where}. If no warning above names a fault of the files, "
        f"{spikes}raise data.error_floor, or leave out the periods that fit worst with data.band"
    )


def _local_minimum(ending: Ending) -> str | None:
    grid = ending.problem.physics.scene.grid
    gained = np.abs(np.subtract(*ending.wavenumbers).real).reshape(grid.shape)
    phases: list[RealArray] = [gained.sum(axis) * step for axis, step in enumerate(grid.spacing)]
    is_strong = max(float(each.max()) for each in phases) > _BORN_LIMIT
    if (
        not ending.is_of_waves
        or (ending.fit.is_tolerable and not ending.was_restarted)
        or (ending.problem.data.is_measured and not is_strong)
    ):
        return None
    return (
        "The target scatters strongly, so this is probably a local minimum. Add lower frequencies, or start "
        "nearer to the answer by solver.start or a prior"
    )


def _beyond_the_search(ending: Ending) -> str | None:
    """From a wrong start, a method can still reach the noise: it drives a few cells to resonance."""
    if not (ending.was_restarted and ending.is_of_waves):
        return None
    image, known = ((wavenumber**2).real for wavenumber in ending.wavenumbers)
    if (times := float((image / known).max())) <= 1 + HIGHEST_CONTRAST:
        return None
    return (
        f"The image fits only with {times:.0f} times the background's permittivity, beyond all the starts "
        "that were tried, so it may be a local minimum. Lower frequencies would tell"
    )


def _no_model(ending: Ending) -> str:
    cause = "No model of this kind may fit better"
    if ending.problem.data.has_errors and ending.fit.verdict == "poor":
        cause = "The errors are probably too small for what this model leaves out (see data.error_floor)"
    return f"{cause}; check geometry.background, that the grid holds the whole target, and solver.bounds"


_CAUSES: tuple[Callable[[Ending], str | None], ...] = (
    _errors_too_large,
    _source_order,
    _convention,
    _calibration,
    _empty_image,
    _iterations,
    _layers,
    _coarse_grid,
    _errors_too_small,
    _no_layers,
    _local_minimum,
    _no_model,
)


def _percent(share: float) -> str:
    return f"{100 * share:.{0 if share >= 0.095 else 1}f} %"
