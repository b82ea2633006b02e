"""From a file or a dictionary to a `Spec`, or to one error that lists every mistake."""

import copy
import itertools
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from emivert.io.text import read_text
from emivert.model.errors import InputError, Mistake
from emivert.physics import registry
from emivert.physics.protocol import Geometry
from emivert.spec import yaml_text
from emivert.spec.limits import MAX_NESTING, MAX_SPEC_BYTES, MAX_VALUES
from emivert.spec.origin import Origin
from emivert.spec.overrides import assign, dotted, parse_override
from emivert.spec.root import Spec
from emivert.spec.section import Context, mistakes_in, shown


@dataclass(frozen=True)
class SweepPoint:
    values: dict[str, Any]
    """The swept keys, with their values as typed."""
    spec: Spec


def load(source: str | os.PathLike[str] | Mapping[str, Any], overrides: Sequence[str] = ()) -> Spec:
    """Read a spec, and apply overrides of the form `dotted.key=VALUE`. Raises `InputError`.

    Paths are relative to the spec's folder or, for a dictionary, to the working directory.
    """
    if isinstance(source, Mapping):
        origin, mistakes = Origin(_as_yaml_values(source, 0, itertools.count())), list[Mistake]()
    else:
        origin, mistakes = _read(Path(source))
    changes = []
    for override in overrides:
        try:
            changes.append((*parse_override(override), "--set"))
        except ValueError as error:
            raise InputError(f"--set {override[:100]}: {error}") from None
    return _validated(origin, changes, mistakes)


def sweep_points(spec: Spec) -> list[SweepPoint]:
    """The product of `sweep`, the last key varying fastest. Raises `InputError` if a point is invalid."""
    if not spec.sweep:
        example = "sweep: {regularizer.weight: [0.01, 0.1, 1]}"
        raise spec.refusal([Mistake("sweep", f"is missing; give keys and their values, as in {example}")])
    origin = replace(
        spec.origin, tree={key: value for key, value in spec.origin.tree.items() if key != "sweep"}
    )
    places = {key: origin.place(f"sweep.{key}") for key in spec.sweep}
    if inner := [key for key in spec.sweep if dotted(key).split(".")[0] == "sweep"]:
        raise spec.refusal([Mistake(f"sweep.{key}", "a sweep cannot change itself") for key in inner])
    if fixed := [key for key in map(dotted, spec.sweep) if key in origin.overridden]:
        raise spec.refusal(Mistake(key, "has no effect, since the sweep sets this key") for key in fixed)
    points = []
    for index, combination in enumerate(itertools.product(*spec.sweep.values())):
        values = dict(zip(spec.sweep, combination, strict=True))
        changes = [(dotted(key), value, places[key]) for key, value in values.items()]
        try:
            points.append(SweepPoint(values, _validated(origin, changes, [])))
        except InputError as error:
            listed = ", ".join(f"{key}={value}" for key, value in values.items())
            raise InputError(f"at point {index} of the sweep ({listed}): {error}") from None
    return points


def _read(path: Path) -> tuple[Origin, list[Mistake]]:
    try:
        document = yaml_text.parse(read_text(path, MAX_SPEC_BYTES))
    except yaml_text.YamlError as error:
        raise InputError(f"{path}, line {error.line}: {error}") from None
    if not isinstance(document.tree, dict):
        found = "is empty" if document.tree is None else f"holds {shown(document.tree)}"
        raise InputError(
            f"{path}: the file {found}, where a spec has keys such as geometry; see `emivert example`"
        )
    repeats = [
        Mistake(key, f"is given twice, on lines {a} and {b}; keep one") for key, a, b in document.repeats
    ]
    return Origin(document.tree, path.absolute().parent, path, document.lines), repeats


def _validated(origin: Origin, changes: list[tuple[str, Any, str]], mistakes: list[Mistake]) -> Spec:
    """Each change is a dotted key, its value, and the place that asks for it."""
    tree, overridden = copy.deepcopy(dict(origin.tree)), dict(origin.overridden)
    for key, value, place in changes:
        overridden[key] = place
        try:
            assign(tree, key, value)
        except ValueError as error:
            mistakes.append(Mistake(key, str(error)))
    origin = replace(origin, tree=tree, overridden=overridden)
    context = Context(origin.folder, _geometry_of(tree))
    try:
        spec = Spec.model_validate(tree, context=context)
    except ValidationError as error:
        mistakes += mistakes_in(error)
    if mistakes:
        from emivert.spec.further_mistakes import all_mistakes

        raise origin.refusal(all_mistakes(tree, context, mistakes))
    spec._origin = origin
    return spec


def _geometry_of(tree: Mapping[str, Any]) -> Geometry | None:
    section = tree.get("geometry")
    kind = str(section.get("kind")).lower() if isinstance(section, dict) else ""
    return registry.geometry(kind) if kind in registry.GEOMETRIES else None


def _as_yaml_values(value: Any, depth: int, counter: Iterator[int]) -> Any:
    """A copy made of what YAML can hold, under the same limits."""
    if depth > MAX_NESTING:
        raise InputError(f"the spec's nesting is deeper than the limit of {MAX_NESTING} levels")
    if next(counter) > MAX_VALUES:
        raise InputError(f"the spec has more values than the limit of {MAX_VALUES:,}")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _as_yaml_values(item, depth + 1, counter) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_as_yaml_values(item, depth + 1, counter) for item in value]
    if isinstance(value, int) and value.bit_length() > 400:
        return math.inf
    return value if value is None or isinstance(value, bool | int | float | str) else str(value)
