"""Induction logs: the scattered field along the borehole, a curve for each receiver of the tool."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from emivert.model.result import Result
from emivert.model.survey import Loop, Survey
from emivert.model.units import FREQUENCY
from emivert.numerics.arrays import RealArray
from emivert.plot import data_fit, page

MOST_CURVES = 10


def draw(tracks: Sequence[Axes], result: Result) -> None:
    """Two tracks: both parts of the field at one frequency, or the larger part at the lowest and highest."""
    survey, observed = result.data.survey, result.data.observed
    if not len(observed):
        for track in tracks:
            page.vacant(track, "no data")
        return
    key, legend_title, height, height_label = _curves(survey)
    keys = np.unique(key)
    keys = keys[np.unique(np.linspace(0, len(keys) - 1, MOST_CURVES).round().astype(int))]
    colours = (
        page.COLOURS if len(keys) <= len(page.COLOURS) else colormaps["turbo"](np.linspace(0, 1, len(keys)))
    )
    frequencies = survey.frequencies.min(), survey.frequencies.max()
    for track, frequency, (name, part, _) in zip(tracks, frequencies, data_fit.PARTS, strict=True):
        here = survey.frequency == frequency
        if len(survey.frequencies) > 1:
            name, part, _ = max(data_fit.PARTS, key=lambda entry: np.abs(entry[1](observed[here])).sum())
        factor, unit = page.prefixed(part(observed[here]), result.data_units)
        for value, colour in zip(keys, colours, strict=False):
            rows = np.flatnonzero(here & (key == value))
            rows = rows[np.argsort(height[rows])]
            dots, line = data_fit.marks(result, colour, 2.8)
            track.plot(part(observed[rows]) * factor, height[rows], **dots)
            if result.predicted is not None:
                track.plot(part(result.predicted[rows]) * factor, height[rows], **line)
        track.axhspan(*result.grid.edges[1][[0, -1]], color="#F2F2F2", zorder=0)
        track.set(
            title=f"{name.title()} part, {FREQUENCY.format(frequency)}", xlabel=f"scattered Eφ ({unit})"
        )
        track.xaxis.set_major_locator(MaxNLocator(4))
        _draw_beds(track, result)
    tracks[0].set_ylabel(height_label)
    tracks[1].sharey(tracks[0])
    tracks[1].tick_params(labelleft=False)
    names = (f"{value:.3g} m".replace("-", "−") for value in keys)
    handles = [Line2D([], [], color=colour, label=name) for name, colour in zip(names, colours, strict=False)]
    handles = handles[::-1] + data_fit.key_to_marks(result.predicted is not None)
    tracks[1].legend(handles=handles, title=legend_title, loc="center left", bbox_to_anchor=(1, 0.5))


def _curves(survey: Survey) -> tuple[RealArray, str, RealArray, str]:
    """What stays fixed along a curve and what varies, each with its name: whichever gives the fewest."""
    loops = np.array([source.position[1] if isinstance(source, Loop) else 0 for source in survey.sources])
    transmitter, receiver = loops[survey.source], survey.position[:, 1]
    choices = (
        ((receiver - transmitter).round(4) + 0, "offset", transmitter, "transmitter z (m)"),
        (transmitter.round(4) + 0, "transmitter z", receiver, "receiver z (m)"),
        (receiver.round(4) + 0, "receiver z", transmitter, "transmitter z (m)"),
    )
    return min(choices, key=lambda choice: len(np.unique(choice[0])))


def _draw_beds(track: Axes, result: Result) -> None:
    bottom, top = track.get_ylim()
    for height in {end for bed in result.background.beds for end in bed.z if bottom < end < top}:
        track.axhline(height, color=page.GREY, linewidth=0.8, linestyle=(0, (5, 3)))
