"""G_D = ∇ × g ∗ ∇ × on the faces of a grid."""

import numpy as np

from emivert.numerics.arrays import ComplexArray
from emivert.numerics.convolution import Convolution
from emivert.physics.rooftop.faces import Faces
from emivert.physics.rooftop.kernel import green_kernel


class Flux:
    def __init__(self, faces: Faces, wavenumber: complex, dtype: type[np.complexfloating]) -> None:
        self._faces = faces
        self._convolution = Convolution(green_kernel(wavenumber, faces.grid.spacing, faces.nodes), dtype)

    def __call__(self, contrast_sources: ComplexArray) -> ComplexArray:
        return self._faces.curl_transposed(self.potentials(contrast_sources))

    def potentials(self, contrast_sources: ComplexArray) -> ComplexArray:
        """g ∗ ∇ × w on the edges, as (count, plane, *nodes): the scattered H, but for a factor."""
        curls = self._faces.curl(contrast_sources)
        return self._convolution(curls.reshape(-1, *self._faces.nodes)).reshape(curls.shape)
