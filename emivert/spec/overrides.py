"""Changes to a spec by dotted key, as `--set` and `sweep` make them."""

import copy
import re
from typing import Any

from emivert.spec import yaml_text
from emivert.spec.limits import MAX_NESTING
from emivert.spec.section import shown


def dotted(key: str) -> str:
    """`shapes[0].radius` is `shapes.0.radius`."""
    return re.sub(r"\[([0-9]+)\]", r".\1", key.strip())


def parse_override(text: str) -> tuple[str, Any]:
    """The key and the value of `dotted.key=VALUE`. Raises `ValueError`."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise ValueError("must have the form dotted.key=VALUE")
    document = yaml_text.parse(value, under=dotted(key).rpartition(".")[2])
    if document.repeats:
        raise ValueError(f"{document.repeats[0][0]} is given twice")
    return dotted(key), document.tree


def assign(tree: dict[str, Any], key: str, value: Any) -> None:
    """Set a key, making the mappings above it. Raises `ValueError` if something else is in the way."""
    parts = key.split(".")
    if len(parts) > MAX_NESTING or not all(parts):
        raise ValueError(f"must be at most {MAX_NESTING} names joined by single dots")
    holder: Any = tree
    for depth, part in enumerate(parts):
        above = ".".join(parts[:depth])
        if isinstance(holder, list):
            # The index one past the end adds an entry.
            if not re.fullmatch("[0-9]{1,9}", part) or int(part) > len(holder):
                raise ValueError(
                    f"{above} is {shown(holder)}; '{part}' is not one of its indices, which start at 0"
                )
            holder += [None] * (int(part) == len(holder))
        elif not isinstance(holder, dict):
            raise ValueError(f"{above} is {shown(holder)}, which has no keys; set it as a whole")
        elif part.isdigit():
            raise ValueError(f"{above or 'the spec'} is not a list, so it takes no index")
        elif part not in holder:
            holder[part] = None
        slot: Any = int(part) if isinstance(holder, list) else part
        if depth == len(parts) - 1:
            holder[slot] = copy.deepcopy(value)
        elif holder[slot] is None:
            holder[slot] = [] if parts[depth + 1].isdigit() else {}
        holder = holder[slot]
