"""What there is to say about a survey's files. A remark that holds for many of them is made once."""

import logging
from collections import defaultdict
from pathlib import Path

from emivert.model.stations import some_of

logger = logging.getLogger(__name__)

_IN_THE_FILE = {"units": "UNITS=<the unit>", "time_convention": "SIGNCONVENTION=+ or -"}
"""The keys that hold for all of a survey's files, and how one EDI file says the same of itself."""


class Remarks:
    def __init__(self) -> None:
        self._files: dict[tuple[int, str], list[Path]] = defaultdict(list)
        self._advised: dict[str, set[Path]] = defaultdict(set)

    def note(self, path: Path, text: str) -> None:
        self._files[logging.INFO, text].append(path)

    def warn(self, path: Path, text: str) -> None:
        self._files[logging.WARNING, text].append(path)

    def advise(self, path: Path, text: str, key: str) -> None:
        """Warn of something that `data.<key>` mends."""
        self.warn(path, text)
        self._advised[key].add(path)

    def log(self, files: int) -> None:
        """Make the remarks on a survey of so many `files`."""
        for (level, text), paths in self._files.items():
            first, *others = dict.fromkeys(paths)
            logger.log(level, "%s: %s", some_of([str(first), *(path.name for path in others)]), text)
        for key, doubted in self._advised.items():
            if len(doubted) < files:
                logger.warning(
                    f"data.{key} would apply to all {files} files, but suits only {len(doubted)}; "
                    f"correct those files instead, as with {_IN_THE_FILE[key]} in an EDI file's >HEAD"
                )
