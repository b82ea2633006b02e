"""From the fields at the receivers to the data: gains, weights, the residual and its norm.

A *real* vector of data has the real and the imaginary part of each datum side by side.
"""

from emivert.measurement.comparison import Comparison, as_complex, as_real, data_fit
from emivert.measurement.misfit import Misfit
from emivert.measurement.operator import Measurement

__all__ = ["Comparison", "Measurement", "Misfit", "as_complex", "as_real", "data_fit"]
