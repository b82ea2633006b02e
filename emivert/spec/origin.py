"""Where a spec came from, so that each mistake can be reported at its line."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from emivert.model.errors import InputError, Mistake
from emivert.spec.limits import MAX_MISTAKES_SHOWN


@dataclass(frozen=True, eq=False)
class Origin:
    tree: Mapping[str, Any] = field(default_factory=dict)
    """The values as they were typed, with the overrides in place."""
    folder: Path = field(default_factory=Path.cwd)
    """What paths are relative to."""
    path: Path | None = None
    lines: Mapping[str, int] = field(default_factory=dict)
    overridden: Mapping[str, str] = field(default_factory=dict)
    """For each key that was set from outside, by what."""

    def describe(self, mistake: Mistake) -> str:
        """`austria.yaml, line 7: target.shapes.0.radius: must be above 0, not -1`."""
        parts = self.place(mistake.key), mistake.key, mistake.message
        return ": ".join(part for part in parts if part)

    def refusal(self, mistakes: Iterable[Mistake]) -> InputError:
        """One error that lists every mistake, in the order of the file."""
        ordered = sorted(dict.fromkeys(mistakes), key=lambda mistake: self._place(mistake.key)[0])
        shown = [self.describe(mistake) for mistake in ordered[:MAX_MISTAKES_SHOWN]]
        if len(ordered) == 1:
            return InputError(shown[0])
        if len(ordered) > len(shown):
            shown.append(f"and {len(ordered) - len(shown)} more")
        return InputError("\n  ".join([f"the spec has {len(ordered)} mistakes:", *shown]))

    def place(self, key: str) -> str:
        return self._place(key)[1]

    def _place(self, key: str) -> tuple[int, str]:
        """The line of a key, or of the nearest one that holds it; and that place in words."""
        parts = key.split(".")
        holders = [".".join(parts[:length]) for length in range(len(parts), 0, -1)]
        for holder in holders:
            if holder in self.overridden:
                return 0, self.overridden[holder]
        line = next((self.lines[holder] for holder in holders if holder in self.lines), 0)
        if key not in self.lines:
            for inner, setter in self.overridden.items():
                if inner.startswith(f"{key}."):
                    return 0, setter
        return line, f"{self.path}, line {line}" if line else str(self.path or "")
