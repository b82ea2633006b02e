"""Exact fields scattered by a sphere (Mie) and by a disc under TE light, under exp(-iωt)."""

import numpy as np
from scipy import special


def orders(size):
    return int(abs(size) + 4 * abs(size) ** (1 / 3) + 12)


def mie_coefficients(index, size):
    """a_n and b_n from n = 1, for a relative refractive index and a size k·radius."""
    n = np.arange(1, orders(size))

    def riccati(function, z):
        return z * function(n, z), function(n, z) + z * function(n, z, True)

    psi, dpsi = riccati(special.spherical_jn, size)
    xi, dxi = riccati(spherical_hankel, size)
    inner, dinner = riccati(special.spherical_jn, index * size)
    a = (index * inner * dpsi - psi * dinner) / (index * inner * dxi - xi * dinner)
    b = (inner * dpsi - index * psi * dinner) / (inner * dxi - index * xi * dinner)
    return a, b


def spherical_hankel(n, z, derivative=False):
    return special.spherical_jn(n, z, derivative) + 1j * special.spherical_yn(n, z, derivative)


def sphere_field(wavenumber, index, radius, points, direction=(0, 0, 1), polarization=(1, 0, 0)):
    """The scattered E, as (points, 3), outside a sphere at the origin under a unit plane wave."""
    frame = np.array([polarization, np.cross(direction, polarization), direction], float)
    x, y, z = frame @ points.T
    r = np.linalg.norm(points, axis=1)
    cos, sin, phi, rho = z / r, np.hypot(x, y) / r, np.arctan2(y, x), wavenumber * r
    radial = polar = azimuthal = 0
    previous, pi = 0, 1
    for n, (a, b) in enumerate(zip(*mie_coefficients(index, wavenumber * radius), strict=True), 1):
        tau = n * cos * pi - (n + 1) * previous
        h = spherical_hankel(n, rho)
        dh = h / rho + spherical_hankel(n, rho, True)
        amplitude = 1j**n * (2 * n + 1) / (n * (n + 1))
        radial += amplitude * np.cos(phi) * 1j * a * n * (n + 1) * sin * pi * h / rho
        polar += amplitude * np.cos(phi) * (1j * a * tau * dh - b * pi * h)
        azimuthal += amplitude * np.sin(phi) * (b * tau * h - 1j * a * pi * dh)
        previous, pi = pi, ((2 * n + 1) * cos * pi - (n + 1) * previous) / n
    outward = radial * sin + polar * cos
    local = [
        outward * np.cos(phi) - azimuthal * np.sin(phi),
        outward * np.sin(phi) + azimuthal * np.cos(phi),
        radial * cos - polar * sin,
    ]
    return np.transpose(local) @ frame


def te_disc_field(wavenumber, index, radius, points, *, direction=None, source=None):
    """The scattered H_z outside a disc at the origin, under exp(ik direction·r) or H₀(k |r - source|)."""
    size = wavenumber * radius
    n = np.arange(-orders(size), orders(size) + 1)[:, None]
    # Only their ratio counts, so they are scaled to survive a metal.
    inner, below, above = (special.jve(n + shift, index * size) for shift in (0, -1, 1))
    dinner = (below - above) / (2 * index)
    response = (dinner * special.jv(n, size) - inner * special.jvp(n, size)) / (
        inner * special.h1vp(n, size) - dinner * special.hankel1(n, size)
    )
    if source is None:
        incident = 1j**n * np.exp(-1j * n * np.arctan2(direction[1], direction[0]))
    else:
        incident = special.hankel1(n, wavenumber * np.hypot(*source))
        incident = incident * np.exp(-1j * n * np.arctan2(source[1], source[0]))
    x, y = points.T
    outgoing = special.hankel1(n, wavenumber * np.hypot(x, y)) * np.exp(1j * n * np.arctan2(y, x))
    return (incident * response * outgoing).sum(axis=0)
