"""Whether an earlier result is this very run, so that it may be continued."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from emivert.io.inputs import SPEC
from emivert.io.result_file import Result, is_of_this_version, read_result, saved_state
from emivert.model.errors import InputError
from emivert.model.survey import Survey, numbers_of
from emivert.run.earlier_defaults import left_to_the_program, with_choices_of, with_earlier_defaults
from emivert.run.experiment import Experiment
from emivert.run.inversion import chosen_settings
from emivert.run.provenance import (
    digests,
    inputs_of,
    named_files,
    recorded_spec,
    settings_digest,
    settings_of,
)
from emivert.run.synthesis import stand_in_data

ITERATIONS = "solver.iterations"
MOST_NAMED = 6


@dataclasses.dataclass(frozen=True)
class EarlierRun:
    result: Result
    experiment: Experiment
    """What to go on with. A run that another version began keeps the defaults that it was given then."""
    has_work_left: bool
    """Whether it was stopped, or reached a limit of iterations that has since been raised."""


def earlier_run(experiment: Experiment, path: Path) -> EarlierRun | None:
    """The run whose result is at `path`; None if there is nothing to resume.

    Raises `InputError`, naming each difference, if it is another run.
    """
    if not path.exists():
        return None
    earlier = read_result(path, fields=False)
    if earlier.command != "invert":
        raise InputError(f"cannot resume {path}: it is the result of `emivert {earlier.command}`")
    if earlier.model is None:
        return None
    recorded = recorded_spec(earlier.spec)
    if recorded is None:
        raise InputError(f"cannot resume {path}: its spec attribute is damaged")
    before, now = settings_of(recorded), _resolved_settings(experiment, earlier)
    open_keys = []
    if now != before and (not is_of_this_version(path) or _was_asked_alike(experiment, earlier, before)):
        open_keys = left_to_the_program(experiment, keep_iterations=now[ITERATIONS] < before[ITERATIONS])
        now = with_earlier_defaults(now, before, open_keys)
    has_more = now.get(ITERATIONS, 0) > before.get(ITERATIONS, 0)
    if has_more:
        now[ITERATIONS] = before.get(ITERATIONS)
    changes = [
        f"{key} was {_shown(before, key)} and is now {_shown(now, key)}"
        for key in before | now
        if before.get(key) != now.get(key)
    ]
    if open_keys and not changes:
        experiment = with_choices_of(recorded, experiment, open_keys)
    if changes := [*_changed_files(experiment, earlier, is_same_spec=not changes), *changes]:
        more = [f"and {len(changes) - MOST_NAMED} more"] if len(changes) > MOST_NAMED else []
        raise InputError(
            "\n  ".join([f"cannot resume {path}, which is of another run:", *changes[:MOST_NAMED], *more])
            + f"\nOnly {ITERATIONS} may change, and only upwards. To start afresh, write somewhere else."
        )
    with saved_state(path) as state:
        is_stopped = earlier.status in ("running", "interrupted")
        return EarlierRun(earlier, experiment, is_stopped or (has_more and state is not None))


def _resolved_settings(experiment: Experiment, earlier: Result) -> dict[str, Any]:
    is_same_survey = _same_survey(earlier.data.survey, experiment.scene.survey)
    data = earlier.data if is_same_survey else stand_in_data(experiment)
    resolved = recorded_spec(experiment.resolved_yaml(chosen_settings(experiment, data)))
    assert resolved is not None
    return settings_of(resolved)


def _was_asked_alike(experiment: Experiment, earlier: Result, before: Mapping[str, Any]) -> bool:
    """Whether the two specs, as typed, differ in the number of iterations at most."""
    typed = {key: value for key, value in settings_of(experiment.spec).items() if key != ITERATIONS}
    candidates = map(settings_digest, (typed, typed | {ITERATIONS: before[ITERATIONS]}))
    return not set(candidates).isdisjoint(digests(earlier.inputs or ()).get(SPEC, ()))


def _shown(settings: Mapping[str, Any], key: str) -> str:
    text = str(settings.get(key, "not set"))
    return text if len(text) <= 60 else text[:57] + "..."


def _changed_files(experiment: Experiment, earlier: Result, is_same_spec: bool) -> list[str]:
    """What has changed inside the files that the spec names."""
    data_changes = _changed_data(experiment, earlier)
    if earlier.inputs is None:
        return [*data_changes, *_changed_without_record(experiment, earlier)] if is_same_spec else []
    then, now = digests(earlier.inputs), digests(inputs_of(experiment.spec))
    changed = [key for key in now if key != SPEC and then.get(key, now[key]) != now[key]]
    # A data file may be saved again, or gain a comment, as long as it gives the same data.
    of_data = [key for key in changed if key.startswith("data.")]
    return [
        *(f"{change} ({', '.join(of_data)})" for change in data_changes if of_data),
        *(f"the contents of {key} have changed" for key in changed if key not in of_data),
    ]


def _changed_data(experiment: Experiment, earlier: Result) -> list[str]:
    if not _same_survey(earlier.data.survey, experiment.scene.survey):
        return ["the data's frequencies, sources or receivers have changed"]
    if not _same_stations(earlier.data.survey, experiment.scene.survey):
        return ["the stations' names, coordinates or elevations have changed"]
    return [
        f"the {name} values of the data file have changed"
        for name in ("observed", "error")
        if experiment.data and not _same(getattr(experiment.data, name), getattr(earlier.data, name))
    ]


def _changed_without_record(experiment: Experiment, earlier: Result) -> list[str]:
    """Format 1 has no digests, but it holds the target, and the start as its first iterate."""
    changes, target, start = [], experiment.target, experiment.settings.start
    files = {key.partition(".")[0] for key, _ in named_files(experiment.spec)}
    if "target" in files and target and earlier.target and not _same(target.stack(), earlier.target.stack()):
        changes.append("the arrays of the target have changed")
    if "solver" in files and earlier.iterates:
        for name in earlier.unknowns:
            first = getattr(earlier.iterates.models, name)[0]
            # The first iterate was held within the bounds, and may have been in single precision.
            within = np.clip(getattr(start, name), first.min(), first.max())
            if not np.allclose(within, first, rtol=1e-4, atol=1e-6 * np.abs(first).max()):
                return [*changes, "the contents of solver.start.file have changed"]
    return changes


def _same_survey(first: Survey, second: Survey) -> bool:
    def numbers(survey: Survey) -> list[Any]:
        vectors = [x for source in survey.sources for x in numbers_of(source)]
        return [survey.frequency, survey.source, survey.position, survey.component, np.array(vectors)]

    return all(map(_same, numbers(first), numbers(second)))


def _same_stations(earlier: Survey, now: Survey) -> bool:
    """Format 1 recorded none. A lone station may be named after its file, which is free to be renamed."""

    def described(survey: Survey) -> list[str]:
        is_line = len(survey.stations) > 1
        return [
            f"{each.name * is_line} {each.latitude:.7f} {each.longitude:.7f} {each.elevation:.2f}"
            for each in survey.stations
        ]

    return not earlier.stations or described(earlier) == described(now)


def _same(first: Any, second: Any) -> bool:
    """Equal but for the rounding in which the nodes of a cluster may differ."""
    floor = 1e-15 * np.abs(first).max(initial=0)
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-12, atol=floor)
