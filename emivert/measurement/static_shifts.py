"""What keeps static shifts from drifting together.

Scaling every resistivity by s, and every depth by √s, scales each impedance by √s. So the data cannot tell a
shift from the earth beneath it, and ties between neighbours leave open a shift that all stations share. A
prior on θ = log gain closes it. If θ₀ fits best, and P is the sum of (|datum| / error)² at the station,

    min over θ of  P (θ - θ₀)² + θ² / (2 σ²)  =  P κ² θ₀²,        κ² = 1 / (1 + 2 σ² P).

That is the misfit left by the gain (1 - κ) θ₀. So to fit that share of each shift is to add the prior.
"""

import numpy as np

from emivert.model.survey import Data
from emivert.numerics.arrays import RealArray

_USUAL_SHIFT = np.log(1.5) / 2
"""σ: a factor of 1.5 in apparent resistivity. At 2 the shifts of a dipping line drift by 14 % together."""
_USUAL_ERROR = 0.05
"""The share of each datum that stands in for an unknown error."""


def share_fitted(data: Data) -> RealArray:
    """1 - κ for each datum."""
    precision = np.abs(data.observed) / data.error if data.has_errors else 1 / _USUAL_ERROR
    total = np.bincount(data.survey.source, data.trust * precision**2)[data.survey.source]
    return 1 - (1 + 2 * _USUAL_SHIFT**2 * total) ** -0.5
