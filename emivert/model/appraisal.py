"""How far to believe an image: the verdict on its fit, and what the data say of each cell."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from emivert.model.medium import Medium
from emivert.numerics.arrays import RealArray

Verdict = Literal["fitted", "poor", "unfitted"]

_LEAST_KNOWN = 0.5
"""Cells whose resolutions add up to less owe even their mean more to the regularizer than to the data."""


@dataclass(frozen=True, eq=False)
class Appraisal:
    """Arrays on the grid, from the problem linearised at the answer. All are 0 in known cells.

    `sensitivity` and `resolution` are those of the first unknown property.
    """

    sensitivity: RealArray
    """How much the weighted data change with each cell, scaled to a peak of 1."""
    resolution: RealArray
    """The share of each cell's value that the data decide, from 0 to 1."""
    std: Mapping[str, RealArray]
    """The posterior standard deviation of each unknown property, in its own units."""

    def band(self, model: Medium, name: str = "conductivity") -> tuple[RealArray, RealArray]:
        """The lower and upper ends of two standard deviations, taken in the logarithm of a positive property.

        That is value · exp(∓2 std / value). The exponent stops at ten decades, which mean no bound at all.
        """
        values = getattr(model, name)
        relative = np.divide(self.std[name], values, out=np.zeros(values.shape), where=values > 0)
        factor = np.exp(np.minimum(2 * relative, 10 * np.log(10)))
        return values / factor, values * factor

    def depth_of_investigation(self, edges: RealArray, axis: int = -1) -> RealArray:
        """The depth in metres beyond which the data decide less than half of one number, over all its cells.

        `edges` are those of the grid along `axis`, and there is one depth for each line of cells along it.
        The last cell goes on for ever, so a depth within it is given as its top.
        """
        resolution = np.moveaxis(self.resolution, axis, -1)
        beyond = np.cumsum(resolution[..., ::-1], axis=-1)
        tops = edges[-2::-1]
        depths = [np.interp(_LEAST_KNOWN, line, tops) for line in beyond.reshape(-1, len(tops))]
        return np.reshape(depths, resolution.shape[:-1])
