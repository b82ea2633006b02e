"""Electromagnetic inversion: microwave imaging, induction logging and sounding.

>>> result = emivert.invert("configs/austria.yaml")
>>> result.model.permittivity.shape
(64, 64)
>>> result.save("austria.h5")
"""

from importlib import import_module

__version__ = "0.2.0"
__all__ = ["ComputationError", "InputError", "Result", "Spec", "forward", "invert", "load", "read"]

# Each name is imported on first use, so that `emivert --help` waits for no numerical library.
_HOMES = {
    "ComputationError": "emivert.model.errors",
    "InputError": "emivert.model.errors",
    "Result": "emivert.io.result_file",
    "Spec": "emivert.spec",
    "forward": "emivert.run.api",
    "invert": "emivert.run.api",
    "load": "emivert.spec",
    "read": "emivert.run.api",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'emivert' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
