"""From the fields at the receivers to the data: gains, weights, the residual and its norm.

A *real* vector of data has the real and the imaginary part of each datum side by side.
"""

from emivert.measurement.comparison import Comparison, as_complex, as_real, data_fit
from emivert.measurement.misfit import Misfit
from emivert.measurement.operator import Measurement
from emivert.measurement.verdict import Fit

__all__ = ["Comparison", "Fit", "Measurement", "Misfit", "as_complex", "as_real", "data_fit"]
