"""Figures into files."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emivert.io.atomic import replacing
from emivert.model.errors import InputError

if TYPE_CHECKING:
    from emivert.model.result import Result

FORMATS = (".png", ".pdf", ".svg")


def require_picture_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"cannot draw {path}: a picture's name ends in {', '.join(FORMATS)}")


def draw_results(results: Sequence["Result"], labels: Sequence[str], path: Path) -> None:
    from emivert.plot import figure

    _save(figure(results, labels), path)


def draw_sweep(swept: dict[str, list[float | str]], outcomes: dict[str, list[float]], path: Path) -> None:
    from emivert.plot import sweep_figure

    _save(sweep_figure(swept, outcomes), path)


def _save(figure: Any, path: Path) -> None:
    with replacing(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:].lower())
