"""The mistakes that remain to be found in a spec that already has some, so that all are told at once."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from emivert.model.errors import InputError, Mistake
from emivert.spec.assembly import assemble
from emivert.spec.conflicts import conflicts
from emivert.spec.data import DataSection
from emivert.spec.geometry import GeometrySection
from emivert.spec.refusal import Refused
from emivert.spec.root import OutputSection, Spec
from emivert.spec.section import UNKNOWN_KEY, Context
from emivert.spec.solver import RegularizerSection, SolverSection, as_settings
from emivert.spec.target import NoiseSection

_SCENE = {"geometry", "frequencies", "illumination", "receivers", "data"}
_HOMES = {
    key: place
    for place, keys in {
        "under output": OutputSection.known_keys(),
        "under data": DataSection.known_keys(),
        "under noise": NoiseSection.known_keys(),
        "under target": ["shapes", "jitter", "refine"],
        "under regularizer": RegularizerSection.known_keys(),
        "under solver": SolverSection.known_keys(),
        "under geometry": GeometrySection.known_keys(),
        "under geometry.background": ["beds", "layers", "borehole", "table"],
        "at the top level": Spec.known_keys(),
    }.items()
    for key in keys
    if key != "kind"
}


def all_mistakes(tree: Mapping[str, Any], context: Context, known: Sequence[Mistake]) -> list[Mistake]:
    """Those known, and those between the sections that are valid or in the files that they name."""
    return [*map(_sent_home, known), *_further(_without_faults(tree, known), context, known)]


def _sent_home(mistake: Mistake) -> Mistake:
    """A key that is spelt right in the wrong place is usually a slip of indentation."""
    *above, key = mistake.key.split(".")
    if mistake.message.startswith(UNKNOWN_KEY) and len(above) < 2 and key in _HOMES:
        return Mistake(mistake.key, f"{UNKNOWN_KEY} here; it belongs {_HOMES[key]}")
    return mistake


def _without_faults(tree: Mapping[str, Any], known: Sequence[Mistake]) -> dict[str, Any]:
    faulty = {tuple(mistake.key.split(".")[:2]) for mistake in known}
    spoilt = {key[0] for key in faulty}
    sound = {key: tree[key] for key in Spec.known_keys() if key in tree and key not in spoilt}
    # Settings can be judged one by one, so long as what they depend on most is known.
    for name, chief in ("solver", "method"), ("regularizer", "kind"):
        if name in spoilt:
            section = tree.get(name)
            if not isinstance(section, dict) or chief not in section or (name, chief) in faulty:
                return {key: value for key, value in sound.items() if key not in ("solver", "regularizer")}
            sound[name] = {key: value for key, value in section.items() if (name, key) not in faulty}
    return sound


def _further(sound: Mapping[str, Any], context: Context, known: Sequence[Mistake]) -> list[Mistake]:
    found = []
    # What is left fails again if a section that it needs was under a misspelt key.
    with suppress(ValidationError):
        if not _SCENE & {mistake.key.partition(".")[0] for mistake in known}:
            try:
                assemble(Spec.model_validate(sound, context=context))
            except Refused as refused:
                return list(refused.mistakes)
            return []
    with suppress(ValidationError):
        if sound.get("data"):
            from emivert.spec.data_files import named_files

            try:
                named_files(DataSection.model_validate(sound["data"], context=context).file)
            except InputError as error:
                found.append(Mistake("data.file", str(error)))
        if context.geometry:
            solver = SolverSection.model_validate(sound.get("solver") or {}, context=context)
            regularizer = RegularizerSection.model_validate(sound.get("regularizer") or {}, context=context)
            found += conflicts(as_settings(solver, regularizer, None), context.geometry)
    return found
