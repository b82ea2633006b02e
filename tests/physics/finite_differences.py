"""E_z in a plane by finite differences: a reference for layered backgrounds that shares no code with tm2d.

The five-point Helmholtz operator, with the permittivity averaged about each node and a perfectly matched
layer all round. Its error is of second order, so two meshes are extrapolated.
"""

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

LIGHT, MU_0 = 299_792_458.0, 4e-7 * np.pi
ABSORBING_WIDTH, SAMPLES = 0.12, 8


def scattered(layers, target, frequency, sources, receivers, extents, step):
    """The field of a target less that of the layers alone, as (sources, receivers).

    `layers(y)` is ε̃, and `target(x, y, ε̃ of the layers)` is ε̃ with the target. A source is the position of a
    1 A line, or a function (x, y) of an incident field. Antennas stand on nodes, at multiples of `step`.
    """
    coarse, fine = (
        _solve(layers, target, frequency, sources, receivers, extents, h) for h in (step, step / 2)
    )
    return (4 * fine - coarse) / 3


def _solve(layers, target, frequency, sources, receivers, extents, step):
    k = 2 * np.pi * frequency / LIGHT
    (x, along_x), (y, along_y) = (_axis(low, high, step, k) for low, high in extents)
    laplacian = scipy.sparse.kronsum(along_y, along_x)
    around = step * ((np.arange(SAMPLES) + 0.5) / SAMPLES - 0.5)
    fine_x, fine_y = np.meshgrid((x[:, None] + around).ravel(), (y[:, None] + around).ravel(), indexing="ij")
    bare, full = (
        values.reshape(len(x), SAMPLES, len(y), SAMPLES).mean(axis=(1, 3)).ravel()
        for values in (layers(fine_y), target(fine_x, fine_y, layers(fine_y)))
    )
    solve_bare, solve_full = (_factors(laplacian + scipy.sparse.diags(k**2 * each)) for each in (bare, full))

    def node(point):
        i, j = abs(x - point[0]).argmin(), abs(y - point[1]).argmin()
        assert np.allclose([x[i], y[j]], point)
        return i * len(y) + j

    def incident(source):
        if callable(source):
            return source(x[:, None], y).ravel()
        current = np.zeros(len(bare), complex)
        current[node(source)] = 1 / step**2
        return solve_bare(-2j * np.pi * frequency * MU_0 * current)

    nodes = [node(point) for point in receivers]
    return np.array([solve_full(k**2 * (bare - full) * incident(source))[nodes] for source in sources])


def _factors(matrix):
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01, "options": {"SymmetricMode": True}}
    return scipy.sparse.linalg.splu(matrix.tocsc(), **options).solve


def _axis(low, high, step, k):
    """The nodes, and the second derivative along a coordinate that is stretched beyond low and high."""
    nodes = step * np.arange(
        round((low - ABSORBING_WIDTH) / step), round((high + ABSORBING_WIDTH) / step) + 1
    )

    def shrink(at):
        depth = abs(at - at.clip(low, high)) / ABSORBING_WIDTH
        return scipy.sparse.diags(1 / (1 + (8 + 24j) * depth**3 / (k * ABSORBING_WIDTH)))

    difference = scipy.sparse.diags([1 / step, -1 / step], [0, -1], (len(nodes) + 1, len(nodes)))
    between = np.append(nodes - step / 2, nodes[-1] + step / 2)
    return nodes, -shrink(nodes) @ difference.T @ shrink(between) @ difference
