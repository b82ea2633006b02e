"""Figures into files."""

import logging
import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emivert.io.atomic import replacing
from emivert.model.errors import InputError

if TYPE_CHECKING:
    from emivert.model.result import Result

logger = logging.getLogger(__name__)

FORMATS = (".png", ".pdf", ".svg")
_MISSING_GLYPH = re.compile(r"Glyph (\d+) |Matplotlib currently does not support")


def require_picture_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"cannot draw {path}: a picture's name ends in {', '.join(FORMATS)}")


def draw_results(results: Sequence["Result"], labels: Sequence[str], path: Path) -> None:
    from emivert.plot import figure

    save(lambda: figure(results, labels), path)


def draw_sweep(swept: dict[str, list[float | str]], outcomes: dict[str, list[float]], path: Path) -> None:
    from emivert.plot import sweep_figure

    save(lambda: sweep_figure(swept, outcomes), path)


def save(draw: Callable[[], Any], path: Path) -> None:
    """Matplotlib warns of each character that its font lacks. Those warnings become one."""
    with warnings.catch_warnings(record=True) as caught, replacing(path) as temporary:
        warnings.filterwarnings("always", _MISSING_GLYPH.pattern)
        draw().savefig(temporary, format=path.suffix[1:].lower())
    missing = ""
    for each in caught:
        if not (found := _MISSING_GLYPH.match(str(each.message))):
            warnings.showwarning(each.message, each.category, each.filename, each.lineno)
        elif found[1] and chr(int(found[1])) not in missing:
            missing += chr(int(found[1]))
    if missing:
        logger.warning(f"the font has no {missing[:20]}, so {path} shows boxes in their place")
