"""What there is to say about a survey's files. A remark that holds for many of them is made once."""

import logging
from collections import defaultdict
from pathlib import Path

from emivert.model.stations import some_of

logger = logging.getLogger(__name__)


class Remarks:
    def __init__(self) -> None:
        self._files: dict[tuple[int, str], list[Path]] = defaultdict(list)

    def note(self, path: Path, text: str) -> None:
        self._files[logging.INFO, text].append(path)

    def warn(self, path: Path, text: str) -> None:
        self._files[logging.WARNING, text].append(path)

    def log(self) -> None:
        for (level, text), paths in self._files.items():
            first, *others = dict.fromkeys(paths)
            logger.log(level, "%s: %s", some_of([str(first), *(path.name for path in others)]), text)
