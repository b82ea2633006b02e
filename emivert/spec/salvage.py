"""The mistakes that remain to be found in a spec that already has some, so that all are told at once."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from emivert.inversion.conflicts import conflicts
from emivert.model.errors import Mistake
from emivert.spec.assembly import assemble
from emivert.spec.measurements import Refused
from emivert.spec.root import Spec
from emivert.spec.section import Context
from emivert.spec.solver import RegularizerSection, SolverSection, as_settings

_SCENE = {"geometry", "frequencies", "illumination", "receivers", "data"}


def further_mistakes(tree: Mapping[str, Any], context: Context, known: Sequence[Mistake]) -> list[Mistake]:
    """Those between the sections that are valid, and in the files that they name."""
    faulty = {mistake.key.partition(".")[0] for mistake in known}
    if faulty & {"solver", "regularizer"}:
        faulty |= {"solver", "regularizer"}
    sound = {key: value for key, value in tree.items() if key in Spec.known_keys() and key not in faulty}
    try:
        if not faulty & _SCENE:
            assemble(Spec.model_validate(sound, context=context))
        elif context.geometry:
            solver = SolverSection.model_validate(sound.get("solver") or {}, context=context)
            regularizer = RegularizerSection.model_validate(sound.get("regularizer") or {}, context=context)
            return conflicts(as_settings(solver, regularizer, None), context.geometry)
    except Refused as refused:
        return list(refused.mistakes)
    except ValidationError:
        pass  # A section that the rest needs was under a misspelt key.
    return []
