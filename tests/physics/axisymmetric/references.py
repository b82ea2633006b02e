"""Fields of a loop by four methods that share nothing with mode matching. Each gives E_φ for 1 A."""

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import splu

from emivert.model.constants import MU_0


def _impedance(frequency):
    return 2j * np.pi * frequency * MU_0


def _panels(corners, order=16):
    """Gauss points and weights along a broken line, which may be complex."""
    points, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(corners)[:, None] / 2
    return (corners[:-1, None] + half * (points + 1)).ravel(), (half * weights).ravel()


def _contour(wavenumbers, end, step):
    """From 0 to `end`, passing below the poles and branch points that lie on or above the real axis."""
    real = np.append(0, np.union1d(np.geomspace(1e-5, step, 20), np.arange(step, end, step)))
    past = 1.5 * np.abs(wavenumbers).max() + step
    return _panels(real - 1j * np.minimum(real / 2, step) * (real < past))


def by_quadrature(material, frequency, loop, rho, z):
    """A uniform medium: the current summed around the loop."""
    angle = (np.arange(512) + 0.5) * np.pi / 512
    rho, z, (radius, height) = rho[..., None], z[..., None], loop
    distance = np.sqrt(rho**2 + radius**2 - 2 * rho * radius * np.cos(angle) + (z - height) ** 2)
    waves = np.cos(angle) * np.exp(1j * material.wavenumber(frequency) * distance) / distance
    return _impedance(frequency) * radius * waves.mean(axis=-1) / 2


def by_hankel_integral(boundaries, materials, frequency, loop, rho, z):
    """Beds alone, on a grid of `rho` by `z`. No height may be very near the loop's."""
    k = np.array([material.wavenumber(frequency) for material in materials])
    radial, weights = _contour(k, 18 / np.abs(z - loop[1]).min(), 2.0)
    heights = np.unique([*boundaries, loop[1], *z])
    above = np.append(0, np.searchsorted(boundaries, heights, side="right"))
    decay = np.sqrt(radial[:, None] ** 2 - k[above] ** 2)
    # Between two heights the field is a sum of two exponentials, which ties its slope to its end values.
    fall = np.exp(-decay[:, 1:-1] * np.diff(heights))
    own, mutual = decay[:, 1:-1] * np.array([1 + fall**2, -2 * fall]) / (1 - fall**2)
    index = np.arange(len(heights))
    system = np.zeros((len(radial), len(heights), len(heights)), complex)
    system[:, index, index] = np.c_[decay[:, 0], own] + np.c_[own, decay[:, -1]]
    system[:, index[1:], index[:-1]] = system[:, index[:-1], index[1:]] = mutual
    vertical = np.linalg.solve(system, 1.0 * (heights == loop[1]))[:, np.searchsorted(heights, z)]
    rings = special.jv(1, np.outer(rho, radial)) * special.jv(1, loop[0] * radial)
    return _impedance(frequency) * loop[0] * (rings * radial * weights) @ vertical


def by_fourier_integral(borehole, formation, frequency, loop, rho, z):
    """A borehole alone, with the loop inside it and the grid of `rho` by `z` outside."""
    k = np.array([borehole.material.wavenumber(frequency), formation.wavenumber(frequency)])
    vertical, weights = _contour(k, 25 / (rho.min() - loop[0]) + 3 * np.abs(k).max(), 2.0)
    p, q = np.sqrt(vertical**2 - k[:, None] ** 2)
    i, kv, wall = special.iv, special.kv, borehole.radius
    match = wall * (p * i(0, p * wall) * kv(1, q * wall) + q * i(1, p * wall) * kv(0, q * wall))
    radial = i(1, p * loop[0]) * kv(1, np.outer(rho, q)) / match
    return (
        _impedance(frequency) * loop[0] / np.pi * (radial * weights) @ np.cos(np.outer(vertical, z - loop[1]))
    )


def by_finite_volumes(scene, rings, step):
    """The field that `rings` scatter, for each row of the survey, extrapolated from two meshes.

    A ring is (rho range, z range, material), painted over the scene's background.
    """
    survey, background = scene.survey, scene.background
    coils = np.concatenate([[loop.position for loop in survey.sources], survey.position])
    wall = [background.borehole.radius] if background.borehole else []
    beds = [z for bed in background.beds for z in bed.z if np.isfinite(z)]
    padding = np.cumsum(step * 1.5 ** np.arange(1, 17)) * np.exp(0.5j)
    rho = subdivided([0, *wall, *coils[:, 0], *(r for ring in rings for r in ring[0])], step)
    z = subdivided([*beds, *coils[:, 1], *(z for ring in rings for z in ring[1])], step)
    rho, z = np.r_[rho, rho[-1] + padding], np.r_[z[0] - padding[::-1], z, z[-1] + padding]
    coarse, fine = (
        total_field(scene, rings, *axes) - total_field(scene, [], *axes)
        for axes in [(rho, z), (halved(rho), halved(z))]
    )
    return (4 * fine - coarse) / 3


def subdivided(marks, step):
    marks = np.unique(np.round(marks, 9))
    parts = np.append(0, np.cumsum(np.ceil(np.diff(marks) / step - 1e-9)))
    return np.interp(np.arange(parts[-1] + 1), parts, marks)


def halved(nodes):
    return np.interp(np.arange(2 * len(nodes) - 1) / 2, np.arange(len(nodes)), nodes)


def total_field(scene, rings, rho, z):
    """Five-point differences for ψ = ρE, which is zero on the axis and far out in the complex plane."""
    survey, background, (frequency,) = scene.survey, scene.background, scene.survey.frequencies
    hole, everywhere = background.borehole, (-np.inf, np.inf)
    paints = [(everywhere, everywhere, background.material)]
    paints += [(everywhere, bed.z, bed.material) for bed in background.beds]
    paints += [((0, hole.radius), everywhere, hole.material)] if hole else []
    squares = np.zeros((len(rho) - 1, len(z) - 1), complex)
    for across, along, material in [*paints, *rings]:
        squares[np.ix_(_between(rho, *across), _between(z, *along))] = material.wavenumber(frequency) ** 2

    quarters = squares * np.outer(np.diff(rho), np.diff(z)) / 4
    mass = (quarters[1:, 1:] + quarters[:-1, 1:] + quarters[1:, :-1] + quarters[:-1, :-1]) / rho[1:-1, None]
    radial = sparse.kron(_springs(2 / np.diff(rho**2)), sparse.diags((z[2:] - z[:-2]) / 2))
    vertical = sparse.kron(sparse.diags((rho[2:] - rho[:-2]) / 2 / rho[1:-1]), _springs(1 / np.diff(z)))
    system = splu((radial + vertical - sparse.diags(mass.ravel())).tocsc(), permc_spec="MMD_AT_PLUS_A")

    def node(points):
        nearest = (np.abs(axis[1:-1] - points[:, [n]]).argmin(axis=1) for n, axis in enumerate([rho, z]))
        return np.ravel_multi_index(tuple(nearest), mass.shape)

    currents = np.zeros((mass.size, len(survey.sources)), complex)
    loops = np.array([loop.position for loop in survey.sources])
    currents[node(loops), np.arange(len(loops))] = _impedance(frequency)
    return system.solve(currents)[node(survey.position), survey.source] / survey.position[:, 0]


def _between(nodes, low, high):
    centres = (nodes[1:] + nodes[:-1]).real / 2
    return (centres > low) & (centres < high)


def _springs(stiffness):
    return sparse.diags([-stiffness[1:-1], stiffness[1:] + stiffness[:-1], -stiffness[1:-1]], [-1, 0, 1])
