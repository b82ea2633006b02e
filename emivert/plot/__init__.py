"""A result in, a figure out. Importing this package imports matplotlib, but never pyplot."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from emivert.model.result import Result
from emivert.plot import comparison, imaging, page, sounding, sweep

__all__ = ["figure", "sweep_figure"]


def figure(results: Sequence[Result], labels: Sequence[str]) -> Figure:
    """The picture of one result or a comparison of several, each named by its label."""
    with page.style():
        if all(result.grid.axes == ("depth",) for result in results):
            return sounding.figure(results, labels)
        if len(results) > 1:
            return comparison.figure(results, labels)
        return imaging.figure(results[0], labels[0])


def sweep_figure(swept: Mapping[str, Sequence], outcomes: Mapping[str, Sequence[float]]) -> Figure:
    """Each outcome against the swept keys. Every sequence has an entry a point; NaN marks no outcome."""
    with page.style():
        return sweep.figure(swept, outcomes)
