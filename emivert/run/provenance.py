"""What a run is made from: its spec, and every file that the spec names under any key."""

import dataclasses
import glob
import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from emivert.io.inputs import SPEC, digest
from emivert.model.errors import InputError
from emivert.model.result import InputFile, Result
from emivert.spec import Spec, load, yaml_text
from emivert.spec.section import Section

_NUMBER_IN_PATTERN = re.compile(r"\{(?:source|receiver)(?::[^{}]*)?\}")


def inputs_of(spec: Spec) -> tuple[InputFile, ...]:
    """The spec, with a digest of what it says, and then each file that it names."""
    own = InputFile(SPEC, str(spec.path.absolute()) if spec.path else "", settings_digest(settings_of(spec)))
    return own, *(InputFile(key, str(file), digest(file)) for key, file in named_files(spec))


def recorded_inputs(result: Result) -> tuple[InputFile, ...]:
    """The inputs of a result. Format 1 has no such record, but its spec names them."""
    if result.inputs is not None:
        return result.inputs
    spec = recorded_spec(result.spec)
    return tuple(InputFile(key, str(file), "") for key, file in named_files(spec)) if spec else ()


def recorded_spec(text: str) -> Spec | None:
    """A result's resolved spec, read as this version reads any other; None if it is not one."""
    try:
        tree = yaml_text.parse(text).tree
        return load(tree) if isinstance(tree, dict) else None
    except (yaml_text.YamlError, InputError):
        return None


def digests(inputs: tuple[InputFile, ...]) -> dict[str, list[str]]:
    """By key. Two runs with equal digests are the same run, wherever their files lie."""
    by_key: dict[str, list[str]] = {}
    for each in inputs:
        by_key.setdefault(each.key, []).append(each.digest)
    return by_key


def named_files(spec: Spec) -> Iterator[tuple[str, Path]]:
    """Each file to be read, with its dotted key. A glob or a pattern gives every file that matches it."""
    for key, path in _paths(spec, ""):
        if key != "output.path":
            yield from ((key, file) for file in _matching(path))


def settings_of(spec: Spec) -> dict[str, Any]:
    """What the spec says of one run, by dotted key. Files may move, so their names are left out."""
    tree = spec.plain()
    del tree["sweep"]
    flat = _flattened(tree, "")
    flat.pop("output.path", None)
    return flat | {key: "a file" for key, _ in _paths(spec, "") if key in flat}


def settings_digest(settings: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True, default=str).encode()).hexdigest()


def _paths(value: Any, key: str) -> Iterator[tuple[str, Path]]:
    """The files of a list share its key."""
    if isinstance(value, Path):
        yield key, value
    elif isinstance(value, Section | Mapping) or dataclasses.is_dataclass(value):
        for name, item in (value if isinstance(value, Mapping) else vars(value)).items():
            yield from _paths(item, f"{key}.{name}".removeprefix("."))
    elif isinstance(value, tuple | list):
        for index, item in enumerate(value):
            if not isinstance(item, float):
                yield from _paths(item, key if isinstance(item, Path) else f"{key}.{index}")


def _matching(path: Path) -> list[Path]:
    if path.exists():
        return [path]
    # A folder that exists is meant as written, though its name may hold brackets.
    folder = next(parent for parent in path.parents if parent.exists())
    pattern = _NUMBER_IN_PATTERN.sub("[0-9]*", str(path.relative_to(folder)))
    names = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    return [folder / name for name in sorted(names)] or [path]


def _flattened(value: Any, key: str) -> dict[str, Any]:
    if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        value = dict(enumerate(value))
    if not isinstance(value, Mapping) or not value:
        return {} if key in ("solver", "regularizer", "output") else {key: value}
    prefix = f"{key}." if key else ""
    return {k: v for name, item in value.items() for k, v in _flattened(item, f"{prefix}{name}").items()}
