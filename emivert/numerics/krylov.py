"""Krylov solvers."""

from collections.abc import Callable

import numpy as np

from emivert.numerics.arrays import ComplexArray, RealArray

_PATIENCE = 300
"""Iterations that a system may go without halving its residual."""


def row_norms(rows: ComplexArray) -> RealArray:
    return np.sqrt(np.vecdot(rows, rows).real)


def solve_symmetric(
    apply: Callable[[ComplexArray], ComplexArray], right: ComplexArray, goal: RealArray
) -> ComplexArray:
    """Solve A x = b for each row b of `right`, where Aᵀ = A, until ‖b - A x‖ is within that row's `goal`.

    This is the conjugate A-orthogonal conjugate residual method (Sogabe and Zhang, 2007), which applies A
    once an iteration. The rows are independent, and each leaves the batch when it converges, stagnates or
    breaks down; the caller should check the true residual.
    """
    scale = row_norms(right)
    answer = np.zeros_like(right)
    active = np.flatnonzero(scale > goal)
    if not active.size:
        return answer
    residual = right[active] / scale[active, None]
    goal = goal[active] / scale[active]
    solution, direction = np.zeros_like(residual), residual.copy()
    image = apply(residual)
    rho = _bilinear(residual, image)
    milestone, waited = np.ones(len(active)), np.zeros(len(active), int)
    while True:
        alpha = _ratio(rho, _bilinear(image, image))
        solution += alpha * direction
        residual -= alpha * image
        norm = row_norms(residual)
        halved = norm < milestone / 2
        milestone, waited = np.where(halved, norm, milestone), np.where(halved, 0, waited + 1)
        going = (norm > goal) & (norm < 1e6) & (waited < _PATIENCE) & (alpha[:, 0] != 0)
        if not going.all():
            improved = ~going & (norm < 1)
            answer[active[improved]] = solution[improved] * scale[active[improved], None]
            if not going.any():
                return answer
            active, goal, milestone, waited, rho = (a[going] for a in (active, goal, milestone, waited, rho))
            solution, residual, direction, image = (a[going] for a in (solution, residual, direction, image))
        applied = apply(residual)
        before, rho = rho, _bilinear(residual, applied)
        beta = _ratio(rho, before)
        direction *= beta
        direction += residual
        image *= beta
        image += applied


def conjugate_gradients(
    apply: Callable[[RealArray], RealArray],
    right: RealArray,
    precondition: Callable[[RealArray], RealArray],
    *,
    tolerance: float,
    iterations: int,
    size: float = 0.0,
) -> RealArray:
    """Minimise ½ xᵀA x - bᵀx for a real symmetric A, until three steps move x by under `tolerance`.

    That is a share of ‖x‖, or of `size` if that is more.

    On meeting negative curvature it returns the descent direction that it has so far (Steihaug, 1983). The
    residuals are kept orthogonal by force, for otherwise an unfinished iteration magnifies rounding errors.
    """
    solution, residual = np.zeros_like(right), right.copy()
    direction = preconditioned = precondition(right)
    residuals, duals = np.empty((2, iterations, len(right)))
    rho = residual @ direction
    exact = 1e-24 * rho
    moves: list[float] = []
    for count in range(1, iterations + 1):
        if rho <= exact or (
            count > 3 and sum(moves[-3:]) < tolerance * max(size, float(np.linalg.norm(solution)))
        ):
            break
        residuals[count - 1], duals[count - 1] = residual, preconditioned / rho
        image = apply(direction)
        curvature = direction @ image
        if curvature <= 0:
            return solution if solution.any() else direction
        solution += rho / curvature * direction
        moves.append(rho / curvature * np.linalg.norm(direction))
        residual -= rho / curvature * image
        residual -= (duals[:count] @ residual) @ residuals[:count]
        preconditioned = precondition(residual)
        before, rho = rho, residual @ preconditioned
        direction = preconditioned + rho / before * direction
    return solution


def _bilinear(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    """Σ a b along each row, with no conjugate, as a column."""
    return (first[:, None, :] @ second[:, :, None])[:, 0]


def _ratio(top: ComplexArray, bottom: ComplexArray) -> ComplexArray:
    return np.divide(top, bottom, out=np.zeros_like(top), where=np.abs(bottom) > 1e-35)
