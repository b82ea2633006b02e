"""Names for the kinds of array. Real and complex ones come in single or double precision."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

RealArray: TypeAlias = NDArray[Any]
ComplexArray: TypeAlias = NDArray[Any]
IndexArray: TypeAlias = NDArray[Any]
Array: TypeAlias = NDArray[Any]
