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

from functools import cached_property
from typing import Self

import numpy as np

from emivert.model.constants import EPSILON_0, MU_0, SPEED_OF_LIGHT
from emivert.numerics.arrays import ComplexArray, RealArray
from emivert.physics.layered1d.tangent import Tangent

FREE_SPACE_IMPEDANCE = MU_0 * SPEED_OF_LIGHT


class Layers:
    """What does not depend on the medium. The last thickness is that of the cell atop the half-space."""

    def __init__(self, frequency: RealArray, thickness: RealArray) -> None:
        omega, finite = 2 * np.pi * frequency, thickness[:-1, None]
        self.vacuum_half_phase = omega / (2 * SPEED_OF_LIGHT) * thickness[:, None]
        self.vacuum_w = self.vacuum_half_phase[:-1] ** 2
        self.inductive = 1j * MU_0 * omega * finite
        self.capacitive = 1j * EPSILON_0 * omega * finite


class LayerFields:
    """The fields in stacks of layers, one a row. All but the impedances is computed on demand."""

    def __init__(self, layers: Layers, permittivity: ComplexArray) -> None:
        self.layers, self.permittivity = layers, permittivity
        self.tangent = tangent = Tangent(layers.vacuum_w * permittivity[:-1])
        self.c = 1 - tangent.tan_squared
        self.q = -layers.capacitive * permittivity[:-1] * tangent.value
        p = -layers.inductive * tangent.value
        z = FREE_SPACE_IMPEDANCE / np.sqrt(permittivity[-1])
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
        return 0.5 * (z[:-1] + transmission * z[1:]), 0.25 * self.layers.inductive * (1 + transmission)

    def overlap(self, other: Self) -> ComplexArray:
        """iωε₀ ∫ E E_other dz over each cell, for H = 1 at the cell's own top."""
        (s_a, d_a), (s_b, d_b) = self.face_means, other.face_means
        secant = self.tangent.secant(other.tangent)
        within = (self.tangent.value + other.tangent.w * secant) * s_a * s_b + secant * d_a * d_b
        z_a, z_b = self.impedance[-1], other.impedance[-1]
        half_space = -((z_a * z_b / FREE_SPACE_IMPEDANCE) ** 2) / (z_a + z_b)
        return np.concatenate([self.layers.capacitive * within, half_space[None]])

    @cached_property
    def own_overlap(self) -> ComplexArray:
        return self.overlap(self)

    def sensitivity(self, other: Self) -> ComplexArray:
        """What takes the difference of the two media's ε̃ to that of their Z. With itself, ∂Z/∂ε̃."""
        return (self.own_overlap if other is self else self.overlap(other)) * self.magnetic * other.magnetic

    def jacobian_change(self, d_permittivity: ComplexArray) -> ComplexArray:
        """The derivative of ∂Z/∂ε̃ along a change of ε̃: each step above, differentiated."""
        z, g, magnetic, overlap = self.impedance, self.transmission, self.magnetic, self.own_overlap
        w, tau, slope, curvature = (getattr(self.tangent, n) for n in ("w", "value", "slope", "curvature"))
        d_w = self.layers.vacuum_w * d_permittivity[:-1]
        d_q = -self.layers.capacitive * (tau + w * slope) * d_permittivity[:-1]
        d_tan_squared = tau * (tau + 2 * w * slope) * d_w

        d_z = overlap * d_permittivity
        for j in reversed(range(len(g))):
            d_z[j] += g[j] ** 2 * d_z[j + 1]
        d_g = (d_tan_squared * (1 + g) - g * (d_q * z[1:] + self.q * d_z[1:])) / (self.c + self.q * z[1:])
        d_magnetic = np.zeros_like(magnetic)
        for j in range(len(g)):
            d_magnetic[j + 1] = g[j] * d_magnetic[j] + d_g[j] * magnetic[j]

        s, d = self.face_means
        d_s, d_d = 0.5 * (d_z[:-1] + d_g * z[1:] + g * d_z[1:]), 0.25 * self.layers.inductive * d_g
        within = d_w * ((2 * slope + w * curvature) * s**2 + curvature * d**2)
        within += 2 * ((tau + w * slope) * s * d_s + slope * d * d_d)
        half_space = 3 * overlap[-1] * d_z[-1] / z[-1]
        d_overlap = np.concatenate([self.layers.capacitive * within, half_space[None]])
        return magnetic * (d_overlap * magnetic + 2 * overlap * d_magnetic)

    def electric(self) -> ComplexArray:
        """E_x at the cells' centres, for H_y = 1 at the surface: the falling wave plus the rising one."""
        index = np.sqrt(self.permittivity)
        index[index.imag < 0] *= -1
        own = FREE_SPACE_IMPEDANCE / index
        waves = (self.impedance + own) * self.magnetic
        waves[:-1] += (self.impedance[1:] - own[:-1]) * self.magnetic[1:]
        return waves * np.exp(1j * self.layers.vacuum_half_phase * index) / 2
