"""Whether an earlier result is this very run, so that it may be continued."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from emivert.io.result_file import Result, read_result
from emivert.model.errors import InputError
from emivert.model.survey import Survey
from emivert.run.experiment import Experiment
from emivert.run.inversion import chosen_settings
from emivert.run.synthesis import stand_in_data

ITERATIONS = "solver.iterations"
MOST_NAMED = 6


def earlier_run(experiment: Experiment, path: Path) -> tuple[Result, bool] | None:
    """The result at `path`, and whether more iterations are now allowed; None if there is nothing to resume.

    Raises `InputError`, naming the difference, if it is the result of another run.
    """
    if not path.exists():
        return None
    earlier = read_result(path, fields=False)
    if earlier.command != "invert":
        raise InputError(f"cannot resume {path}: it is the result of `emivert {earlier.command}`")
    if earlier.model is None:
        return None
    is_same_survey = _same_survey(earlier.data.survey, experiment.scene.survey)
    data = earlier.data if is_same_survey else stand_in_data(experiment)
    before = _settings_of(earlier.spec, path)
    now = _settings_of(experiment.resolved_yaml(chosen_settings(experiment, data)), path)
    has_more = now.get(ITERATIONS, 0) > before.get(ITERATIONS, 0)
    if has_more:
        now[ITERATIONS] = before.get(ITERATIONS)
    changes = [
        f"{key} was {_shown(before, key)} and is now {_shown(now, key)}"
        for key in before | now
        if before.get(key) != now.get(key)
    ] or _changed_inputs(experiment, earlier, is_same_survey)
    if changes:
        more = [f"and {len(changes) - MOST_NAMED} more"] if len(changes) > MOST_NAMED else []
        raise InputError(
            "\n  ".join([f"cannot resume {path}, which is of another run:", *changes[:MOST_NAMED], *more])
            + f"\nOnly {ITERATIONS} may change, and only upwards. To start afresh, write somewhere else."
        )
    return earlier, has_more


def _settings_of(spec: str, path: Path) -> dict[str, Any]:
    """A resolved spec by dotted key. Files may move: it is their contents that are compared."""
    try:
        tree = yaml.safe_load(spec)
    except yaml.YAMLError:
        tree = None
    if not isinstance(tree, dict):
        raise InputError(f"cannot resume {path}: its spec attribute is damaged")
    tree.pop("sweep", None)
    flat = _flattened(tree)
    flat.pop("output.path", None)
    is_file = {key for key, value in flat.items() if key != "title" and Path(str(value)).is_absolute()}
    return flat | dict.fromkeys(is_file, "a file")


def _flattened(value: Any, key: str = "") -> dict[str, Any]:
    if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        value = dict(enumerate(value))
    if not isinstance(value, Mapping) or not value:
        return {} if key == "output" else {key: value}
    prefix = f"{key}." if key else ""
    return {k: v for name, item in value.items() for k, v in _flattened(item, f"{prefix}{name}").items()}


def _shown(settings: Mapping[str, Any], key: str) -> str:
    text = str(settings.get(key, "not set"))
    return text if len(text) <= 60 else text[:57] + "..."


def _changed_inputs(experiment: Experiment, earlier: Result, is_same_survey: bool) -> list[str]:
    """What has changed inside the files that the spec names."""
    measured, target, changes = experiment.data, experiment.target, []
    if not is_same_survey:
        changes.append("the data's frequencies, sources or receivers have changed")
    elif measured is not None:
        for name in ("observed", "error"):
            if not _same(getattr(measured, name), getattr(earlier.data, name)):
                changes.append(f"the {name} values of the data file have changed")
    if target and earlier.target and not _same(target.stack(), earlier.target.stack()):
        changes.append("the arrays of the target have changed")
    return changes


def _same_survey(first: Survey, second: Survey) -> bool:
    def numbers(survey: Survey) -> list[Any]:
        vectors = [x for source in survey.sources for vector in vars(source).values() for x in vector or ()]
        return [survey.frequency, survey.source, survey.position, survey.component, np.array(vectors)]

    return all(map(_same, numbers(first), numbers(second)))


def _same(first: Any, second: Any) -> bool:
    """Equal but for the rounding in which the nodes of a cluster may differ."""
    floor = 1e-15 * np.abs(first).max(initial=0)
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-12, atol=floor)
