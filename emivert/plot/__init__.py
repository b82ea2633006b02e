"""A result in, a figure out. Importing this package imports matplotlib, but never pyplot."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module

from matplotlib.figure import Figure

from emivert.model.result import Result
from emivert.model.units import FREQUENCY
from emivert.physics.registry import geometry
from emivert.plot import comparison, page, sweep

__all__ = ["figure", "sweep_figure"]


def figure(results: Sequence[Result], labels: Sequence[str]) -> Figure:
    """The picture of one result or a comparison of several, each named by its label."""
    with page.style():
        pictures = {geometry(result.geometry).picture for result in results}
        drawing = import_module(f"emivert.plot.{pictures.pop()}") if len(pictures) == 1 else comparison
        return drawing.figure(list(map(_at_middle_frequency, results, labels)), labels)


def sweep_figure(swept: Mapping[str, Sequence], outcomes: Mapping[str, Sequence[float]]) -> Figure:
    """Each outcome against the swept keys. Every sequence has an entry a point; NaN marks no outcome."""
    with page.style():
        return sweep.figure(swept, outcomes)


def _at_middle_frequency(result: Result, label: str) -> Result:
    """A narrow band tells the sum of a dispersive medium's terms far better than each, so that is drawn."""
    if not len(result.data.survey) or not any(
        each and each.dispersion for each in (result.model, result.target)
    ):
        return result
    frequency = result.data.survey.middle_frequency
    return replace(
        result,
        title=f"{result.title or label} (at {FREQUENCY.format(frequency)})",
        background=result.background.at(frequency),
        model=result.model and result.model.at(frequency),
        target=result.target and result.target.at(frequency),
    )
