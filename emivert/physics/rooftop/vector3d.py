"""Full-vector scattering in space:  E_scattered = (k² + ∇∇·) ∫ exp(ikR) / (4πR) χ d dV."""

import math
from collections.abc import Sequence

import numpy as np

from emivert.model.constants import MU_0
from emivert.model.survey import Dipole, PlaneWave, Source
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.physics import direct
from emivert.physics.doubts import region_doubts
from emivert.physics.protocol import Geometry
from emivert.physics.rooftop.feasibility import footprint, mistakes
from emivert.physics.rooftop.scheme import Rooftops


class FullVector(Rooftops):
    def plane_wave_amplitude(self, wave: PlaneWave) -> Sequence[complex]:
        assert wave.polarization is not None
        return wave.polarization

    def point_source_weights(self, source: Source) -> ComplexArray:
        """A current moment p radiates E = (iωμ₀/k²) (k² + ∇∇·) g p."""
        assert isinstance(source, Dipole)
        strength = 2j * math.pi * self.acquisition.frequency * MU_0 / self.wavenumber**2
        return strength * np.array(source.polarization)

    def response(self, offsets: Sequence[RealArray], axis: int) -> ComplexArray:
        """g [(k² + ik/R - 1/R²) δ - (k² + 3ik/R - 3/R²) R̂R̂]."""
        k = self.wavenumber
        distance = np.sqrt(sum(offset**2 for offset in offsets))
        inverse = 1 / distance
        green = np.exp(1j * k * distance) * (inverse / (4 * math.pi))
        near = (1j * k - inverse) * inverse
        radial = green * (k**2 + 3 * near) * (-offsets[axis] * inverse**2)
        field = np.stack([radial * offset for offset in offsets])
        field[axis] += green * (k**2 + near)
        return field

    def cell_fields(self, fields: ComplexArray, permittivity: ComplexArray) -> ComplexArray:
        grid = self.scene.grid
        flux = grid.at_centres(self.faces.at_centres(fields), self.scene.subcells)
        return flux * (self.background / permittivity).reshape(grid.shape).astype(self.dtype)


GEOMETRY = Geometry(
    kind="vector3d",
    axes=("x", "y", "z"),
    datum="scattered E",
    units="V/m",
    sources=("plane_wave", "dipole"),
    components=3,
    direct_field=direct.full_vector,
    follows_edges=True,
    grid_error=1.1,
    build=FullVector.physics,
    mistakes=mistakes,
    doubts=region_doubts,
    footprint=footprint,
)
