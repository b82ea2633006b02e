"""Two-dimensional scattering with H along z:  H_scattered = Y ẑ·∇ × ∫ (i/4) H₀⁽¹⁾(kR) χ d dA.

Y = -iωε₀ε̃_b is the background's admittivity, so that ∇ × H = Y d.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from emivert.model.dispersion import loss_scale
from emivert.model.survey import PlaneWave, Source
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.physics import direct
from emivert.physics.doubts import region_doubts
from emivert.physics.protocol import Geometry
from emivert.physics.rooftop.feasibility import clearance, footprint, mistakes
from emivert.physics.rooftop.scheme import Rooftops


class TransverseElectric(Rooftops):
    @property
    def admittivity(self) -> complex:
        """Y in S/m."""
        frequency = self.acquisition.frequency
        return -1j * self.scene.background.material.complex_permittivity(frequency) / loss_scale(frequency)

    def plane_wave_amplitude(self, wave: PlaneWave) -> Sequence[complex]:
        impedance = -1j * self.wavenumber / self.admittivity
        return -impedance * wave.direction[1], impedance * wave.direction[0]

    def point_source_weights(self, source: Source) -> ComplexArray:
        """A magnetic current of 1 V radiates H = -Y g, and so E = -∇ × g ẑ."""
        return np.array([-1 / self.admittivity])

    def response(self, offsets: Sequence[RealArray], axis: int) -> ComplexArray:
        x, y = offsets
        distance = np.sqrt(x**2 + y**2)
        k = self.wavenumber
        if k.imag:
            hankel = scipy.special.hankel1(1, k * distance)
        else:
            hankel = scipy.special.j1(k.real * distance) + 1j * scipy.special.y1(k.real * distance)
        return (hankel * ((-0.25j * k * self.admittivity) * (x if axis else -y) / distance))[None]

    def cell_fields(self, fields: ComplexArray, permittivity: ComplexArray) -> ComplexArray:
        nodes = self.admittivity * self.flux.potentials(self.full_contrast(permittivity).times(fields))[:, 0]
        scattered = (nodes[:, 1:, 1:] + nodes[:, 1:, :-1] + nodes[:, :-1, 1:] + nodes[:, :-1, :-1]) / 4
        total = self.scene.grid.at_centres(scattered, self.scene.subcells)
        total += [self._incident_h(source) for source in self.acquisition.sources]
        return total

    def _incident_h(self, source: Source) -> ComplexArray:
        if isinstance(source, PlaneWave):
            return self.plane_wave(source, self.scene.grid.centres, 1)
        x, y = np.ix_(*self.scene.grid.centres)
        distance = np.hypot(x - source.position[0], y - source.position[1])
        distance = distance.clip(min=clearance(self.faces.grid))
        return -0.25j * self.admittivity * scipy.special.hankel1(0, self.wavenumber * distance)


GEOMETRY = Geometry(
    kind="te2d",
    axes=("x", "y"),
    datum="scattered H_z",
    units="A/m",
    field_units="A/m",
    sources=("plane_wave", "line_source"),
    direct_field=direct.transverse_electric,
    follows_edges=True,
    grid_error=0.6,
    build=TransverseElectric.physics,
    mistakes=mistakes,
    doubts=region_doubts,
    footprint=footprint,
)
