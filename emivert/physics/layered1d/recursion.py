"""The impedance recursion, and its derivatives by reciprocity.

With z downwards, E′ = iωμ₀ H and E″ + k² E = 0. Take a layer of thickness h, with w = (k h / 2)² and
τ = tan √w / √w. The impedance at its top follows from that at its bottom,

    Z_top = (c Z + p) / (c + q Z),    c = 1 - w τ²,    p = -iωμ₀ h τ,    q = -iωε₀ ε̃ h τ,

starting from Z = √(μ₀ / (ε₀ ε̃)) in the half-space. With H = 1 A/m at the surface, two media a and b differ by

    Z_a - Z_b = iωε₀ ∫ (ε̃_a - ε̃_b) E_a E_b dz.

Let S and D be the means of E and of (h / 2) E′ over a layer's two faces, and τ[a, b] the secant of τ. Then

    ∫ E_a E_b dz = h ((τ_a + w_b τ[a, b]) S_a S_b + τ[a, b] D_a D_b).

Nothing here grows with depth, so nothing overflows. Arrays are (layers, rows of the survey).
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from emivert.model.constants import EPSILON_0, MU_0, SPEED_OF_LIGHT
from emivert.model.errors import ComputationError
from emivert.model.medium import Medium
from emivert.model.scene import Scene
from emivert.numerics.arrays import ComplexArray, IndexArray, RealArray
from emivert.numerics.communicator import SERIAL
from emivert.physics.layered1d.tangent import Tangent
from emivert.physics.operators import Operators
from emivert.physics.protocol import Linearisation

FREE_SPACE_IMPEDANCE = MU_0 * SPEED_OF_LIGHT


class LayeredEarth:
    """The `Physics` of a sounding. It is so cheap that every rank computes all of it."""

    comm = SERIAL

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        omega = 2 * np.pi * scene.survey.frequency
        thickness = scene.grid.widths[0][:-1, None]
        self.vacuum_wavenumber = omega / SPEED_OF_LIGHT
        self.vacuum_w = (self.vacuum_wavenumber * thickness / 2) ** 2
        self.inductive = 1j * omega * MU_0 * thickness
        self.capacitive = 1j * omega * EPSILON_0 * thickness

    def operators(self) -> Sequence[Operators]:
        return ()

    def linearise(self, medium: Medium, near: Linearisation | None = None) -> "LayerFields":
        with np.errstate(all="ignore"):
            fields = LayerFields(self, medium)
        if not np.isfinite(fields.predicted).all():
            raise ComputationError(
                "the surface impedance is not finite: a layer's permittivity and conductivity are both zero,"
                " or one of them is beyond all physical size"
            )
        return fields

    def complex_permittivity(self, amounts: RealArray, spectra: ComplexArray) -> ComplexArray:
        """ε̃ of a medium, or of a change to one."""
        return amounts.T @ spectra[:, self.scene.survey.frequency_index]


class LayerSensitivity:
    """A `Sensitivity`, held as the dense ∂Z/∂ε̃ of (cells, rows)."""

    def __init__(self, earth: LayeredEarth, matrix: ComplexArray) -> None:
        self.earth = earth
        self.matrix = matrix

    def apply(self, change: RealArray, spectra: ComplexArray) -> ComplexArray:
        return (change @ self.matrix * spectra[:, self.earth.scene.survey.frequency_index]).sum(axis=0)

    def adjoint(self, residual: ComplexArray, spectra: ComplexArray) -> RealArray:
        return (spectra[:, self.earth.scene.survey.frequency_index] * residual.conj() @ self.matrix.T).real

    def blocks(self) -> Iterator[tuple[IndexArray, ComplexArray]]:
        yield np.arange(self.matrix.shape[1]), self.matrix.T.copy()


class LayerFields:
    """The `Linearisation` in one stack of layers. All but the impedances is computed on demand."""

    def __init__(self, earth: LayeredEarth, medium: Medium) -> None:
        self.earth = earth
        self.medium = medium
        self.permittivity = earth.complex_permittivity(
            medium.stack(), medium.spectra(earth.scene.survey.frequencies)
        )
        self.tangent = tangent = Tangent(earth.vacuum_w * self.permittivity[:-1])
        self.c = 1 - tangent.tan_squared
        self.q = -earth.capacitive * self.permittivity[:-1] * tangent.value
        p = -earth.inductive * tangent.value
        z = FREE_SPACE_IMPEDANCE / np.sqrt(self.permittivity[-1])
        upwards = [z]
        for c_j, p_j, q_j in zip(self.c[::-1], p[::-1], self.q[::-1], strict=True):
            z = (c_j * z + p_j) / (c_j + q_j * z)
            upwards.append(z)
        self.upwards = upwards
        self.predicted = z

    @cached_property
    def impedance(self) -> ComplexArray:
        """Z at the top of each cell."""
        return np.array(self.upwards[::-1])

    @cached_property
    def transmission(self) -> ComplexArray:
        """H at each layer's bottom, over H at its top."""
        return (1 + self.tangent.tan_squared) / (self.c + self.q * self.impedance[1:])

    @cached_property
    def magnetic(self) -> ComplexArray:
        """H at the top of each cell."""
        magnetic = np.ones_like(self.impedance)
        np.cumprod(self.transmission, axis=0, out=magnetic[1:])
        return magnetic

    @cached_property
    def face_means(self) -> tuple[ComplexArray, ComplexArray]:
        """S and D, for H = 1 at the layer's own top."""
        z, transmission = self.impedance, self.transmission
        return 0.5 * (z[:-1] + transmission * z[1:]), 0.25 * self.earth.inductive * (1 + transmission)

    def overlap(self, other: Self) -> ComplexArray:
        """iωε₀ ∫ E E_other dz over each cell, for H = 1 at the cell's own top."""
        (s_a, d_a), (s_b, d_b) = self.face_means, other.face_means
        secant = self.tangent.secant(other.tangent)
        layers = (self.tangent.value + other.tangent.w * secant) * s_a * s_b + secant * d_a * d_b
        z_a, z_b = self.impedance[-1], other.impedance[-1]
        half_space = -((z_a * z_b / FREE_SPACE_IMPEDANCE) ** 2) / (z_a + z_b)
        return np.concatenate([self.earth.capacitive * layers, half_space[None]])

    @cached_property
    def jacobian(self) -> LayerSensitivity:
        return LayerSensitivity(self.earth, self.overlap(self) * self.magnetic**2)

    def sensitivity(self, receivers_in: Self) -> LayerSensitivity:
        if receivers_in is self:
            return self.jacobian
        return LayerSensitivity(
            self.earth, self.overlap(receivers_in) * self.magnetic * receivers_in.magnetic
        )

    def apply(self, change: RealArray, spectra: ComplexArray) -> ComplexArray:
        return self.jacobian.apply(change, spectra)

    def adjoint(self, residual: ComplexArray, spectra: ComplexArray) -> RealArray:
        return self.jacobian.adjoint(residual, spectra)

    def second_order(self, residual: ComplexArray, spectra: ComplexArray) -> Callable[[RealArray], RealArray]:
        overlap = self.overlap(self)

        def product(change: RealArray) -> RealArray:
            matrix = self._jacobian_change(self.earth.complex_permittivity(change, spectra), overlap)
            return LayerSensitivity(self.earth, matrix).adjoint(residual, spectra)

        return product

    def _jacobian_change(self, d_permittivity: ComplexArray, overlap: ComplexArray) -> ComplexArray:
        """The derivative of ∂Z/∂ε̃ along a change of ε̃: each step above, differentiated."""
        earth, z, g, magnetic = self.earth, self.impedance, self.transmission, self.magnetic
        w, tau, slope, curvature = (getattr(self.tangent, n) for n in ("w", "value", "slope", "curvature"))
        d_w = earth.vacuum_w * d_permittivity[:-1]
        d_q = -earth.capacitive * (tau + w * slope) * d_permittivity[:-1]
        d_tan_squared = tau * (tau + 2 * w * slope) * d_w

        d_z = overlap * d_permittivity
        for j in reversed(range(len(g))):
            d_z[j] += g[j] ** 2 * d_z[j + 1]
        d_g = (d_tan_squared * (1 + g) - g * (d_q * z[1:] + self.q * d_z[1:])) / (self.c + self.q * z[1:])
        d_magnetic = np.zeros_like(magnetic)
        for j in range(len(g)):
            d_magnetic[j + 1] = g[j] * d_magnetic[j] + d_g[j] * magnetic[j]

        s, d = self.face_means
        d_s, d_d = 0.5 * (d_z[:-1] + d_g * z[1:] + g * d_z[1:]), 0.25 * earth.inductive * d_g
        layers = d_w * ((2 * slope + w * curvature) * s**2 + curvature * d**2)
        layers += 2 * ((tau + w * slope) * s * d_s + slope * d * d_d)
        half_space = 3 * overlap[-1] * d_z[-1] / z[-1]
        d_overlap = np.concatenate([earth.capacitive * layers, half_space[None]])
        return magnetic * (d_overlap * magnetic + 2 * overlap * d_magnetic)

    def fields(self) -> ComplexArray:
        """E_x in V/m for H_y = 1 A/m at the surface: the falling wave plus the rising one."""
        scene = self.earth.scene
        index = np.sqrt(self.permittivity)
        index[index.imag < 0] *= -1
        own = FREE_SPACE_IMPEDANCE / index
        waves = (self.impedance + own) * self.magnetic
        waves[:-1] += (self.impedance[1:] - own[:-1]) * self.magnetic[1:]
        half_way = np.exp(0.5j * self.earth.vacuum_wavenumber * index * scene.grid.widths[0][:, None])
        first_rows = np.sort(np.unique(scene.survey.frequency, return_index=True)[1])
        return (waves * half_way / 2).T[first_rows, None]
