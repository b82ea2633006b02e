"""Which properties are worth a picture, and one colour scale for all the pictures of each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import MaxNLocator

from emivert.model.dispersion import loss_scale
from emivert.model.medium import PROPERTIES, Medium
from emivert.model.result import Result
from emivert.numerics.arrays import Array, RealArray
from emivert.physics.registry import geometry
from emivert.plot import page

APPEARANCE = {
    "permittivity": ("relative permittivity", "viridis"),
    "conductivity": ("conductivity (S/m)", "magma"),
}
OVERSHOOT = 2
"""How many times the range of the truth a scale reaches beyond it, so that a diverged image hides nothing."""
FAINT = 0.3
"""A recovered property with less than this share of the other's contrast is not shown."""
LOG_RATIO = 40
"""Conductivities that span more than this factor get a logarithmic scale."""


@dataclass(frozen=True, eq=False)
class Scale:
    label: str
    colours: str
    norm: Normalize
    extend: str = "neither"
    """The ends of the scale beyond which some values lie."""

    @classmethod
    def of_property(cls, name: str, results: Sequence[Result]) -> Self:
        """A scale that spans every truth and the beds about it, and the images unless they are wild."""
        materials = [result.background.material for result in results]
        materials += [bed.material for result in results for bed in result.background.beds]
        known = np.array([getattr(material, name) for material in materials])
        truths = _values(name, [result.target for result in results])
        values = np.concatenate([truths, _values(name, [result.model for result in results])])
        if not len(values) or any(map(is_about_a_borehole, results)):
            values = np.concatenate([values, known])
        low, high = values.min(), values.max()
        expected = np.concatenate([truths, known])
        if all(result.target for result in results) and (span := np.ptp(expected)):
            low, high = np.clip(
                [low, high], expected.min() - OVERSHOOT * span, expected.max() + OVERSHOOT * span
            )

        if name == "conductivity" and known.min() > 0 and high > LOG_RATIO * max(low, known.min() / 2):
            # An image may undershoot towards zero, which must not use up the scale.
            low = max(low, min(known.min() / 10, truths[truths > 0].min(initial=np.inf)))
            norm: Normalize = LogNorm(low, high)
        else:
            norm = Normalize(low, high if high - low > 1e-9 * abs(high) else low + (abs(low) or 1) / 10)
        extend = ("neither", "min", "max", "both")[int(values.min() < low) + 2 * int(values.max() > high)]
        return cls(*APPEARANCE[name], norm, extend)

    @classmethod
    def signed(cls, label: str, values: Array) -> Self:
        largest = np.abs(values[np.isfinite(values)]).max(initial=0) or 1
        return cls(label, "RdBu_r", Normalize(-largest, largest))

    def shown(self, values: RealArray) -> RealArray:
        """A logarithmic scale would leave a hole for any value that is not positive."""
        return np.maximum(values, self.norm.vmin or 0)

    def draw(self, beside: Axes, width: float = 0.05) -> None:
        """The colour bar, as tall as the panel that it stands beside."""
        bar = beside.figure.colorbar(
            ScalarMappable(self.norm, self.colours),
            cax=beside.inset_axes((1 + 0.8 * width, 0, width, 1)),
            label=self.label,
            extend=self.extend,
        )
        bar.ax.spines[:].set_visible(False)
        if isinstance(self.norm, LogNorm):
            page.log_ticks(bar.ax.yaxis)
        else:
            bar.locator = MaxNLocator(6, steps=[1, 2, 5, 10])


def is_about_a_borehole(result: Result) -> bool:
    """Whether the picture shows the hole and the beds around the grid."""
    return "borehole" in geometry(result.geometry).background_parts


def _values(name: str, media: Sequence[Medium | None]) -> RealArray:
    values = np.concatenate([np.empty(0), *(getattr(medium, name).ravel() for medium in media if medium)])
    return values[np.isfinite(values)]


def properties_shown(results: Sequence[Result]) -> list[str]:
    """Those in which a truth differs from its background, and those that matter in an image."""
    shown = set()
    for result in results:
        shown |= {name for name, size in _contrasts(result, result.target).items() if size > 0}
        found = _contrasts(result, result.model)
        shown |= {name for name, size in found.items() if size > FAINT * max(found.values())}
    conductive = results[0].unknowns == ("conductivity",) or is_about_a_borehole(results[0])
    return [name for name in PROPERTIES if name in shown] or [PROPERTIES[conductive]]


def _contrasts(result: Result, medium: Medium | None) -> dict[str, float]:
    """The size of each property's part in ε̃ - ε̃_background, at the central frequency."""
    if medium is None:
        return {}
    frequencies = result.data.survey.frequencies
    weights = 1, loss_scale(float(np.median(frequencies))) if len(frequencies) else 1
    background = result.background.on(result.grid).stack()[: len(PROPERTIES)]
    difference = np.nan_to_num(medium.stack()[: len(PROPERTIES)] - background)
    difference[np.abs(difference) <= 1e-6 * np.abs(background)] = 0
    return dict(zip(PROPERTIES, np.linalg.norm(difference, axis=1) * weights, strict=True))
