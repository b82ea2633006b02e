from emivert.io.result_file import Result
from emivert.model.errors import ComputationError, InputError
from emivert.run.api import forward, invert, read
from emivert.spec import Spec, load

__version__: str
__all__ = ["ComputationError", "InputError", "Result", "Spec", "forward", "invert", "load", "read"]
