"""Diagonal scalings that undo a bad choice of units."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .matrix import EPS, Combination, Matrix, align, combine

# Binary orders of magnitude: all that doubles have, and how far from the median a row stops being typical.
_OCTAVES = 2200
_ATYPICAL = 50
# Assembly leaves a symmetric matrix unsymmetric by a few roundings.
_ASYMMETRY = 8 * EPS


def power_of_two(values: np.ndarray | float) -> np.ndarray:
    """The nearest one, so that scaling by it is exact; the odd offset keeps common values off the ties."""
    return 2.0 ** np.floor(np.log2(values) + 0.47)


def equilibrate(sizes: Matrix | Combination, steps: int = 12, spread: float = 0.9) -> tuple[np.ndarray, np.ndarray]:
    """Left and right scalings that bring the row and column sums of a nonnegative matrix within 2^spread of 1."""
    left, right = (np.ones(len(sizes.layout.rows)) for _ in range(2))
    for _ in range(steps):
        rows = left * (sizes @ right)
        columns = right * sizes.column_sums(left)
        rows[rows == 0] = columns[columns == 0] = 1
        left = left / np.sqrt(rows)
        right = right / np.sqrt(columns)
        if sizes.team.largest(np.abs(np.log2(np.r_[rows, columns]))) < spread:
            break
    return power_of_two(left), power_of_two(right)


def balance(sizes: Matrix) -> tuple[np.ndarray, np.ndarray]:
    """`equilibrate`, and then undo a steady drift from row to row, as from convection, which that cannot see.

    Left in, it makes eigenvalues exponentially ill conditioned.
    """
    team = sizes.team
    left, right = equilibrate(sizes)
    scaled = sizes.scaled(left, right)
    ones = np.ones(len(left))
    weights = symmetrizing_weights(scaled, ones, min(2 * sizes.layout.size, 10**8 // (sizes.stored + 1) // 50 * 50))
    if team.largest(weights) < 1e3 * team.smallest(weights) or team.sum(weights @ (scaled @ (1 / weights))) >= team.sum(
        ones @ (scaled @ ones)
    ):
        return left, right
    weights = power_of_two(weights)
    return left * weights, right / weights


def typical_modulus(matrices: Sequence[Matrix], majorant: np.ndarray) -> float:
    """The geometric mean over the rows of the |z| at which a row's lowest and highest powers are of one size.

    `majorant` takes the coefficients' sizes to the power basis.
    """
    count = len(matrices[0].layout.rows)
    sums = majorant @ np.array([matrix.moduli @ np.ones(count) for matrix in matrices]).reshape(len(matrices), count)
    lowest = np.argmax(sums > 0, axis=0)
    highest = len(sums) - 1 - np.argmax(sums[::-1] > 0, axis=0)
    rows = np.flatnonzero((highest > lowest) & sums.any(axis=0))
    team = matrices[0].team
    spans = (highest - lowest)[rows]
    octaves = (np.log2(sums[lowest[rows], rows]) - np.log2(sums[highest[rows], rows])) / spans
    # Boundary rows with a huge penalty or a token mass would drag the mean far from every mode.
    below = np.cumsum(team.sum(np.bincount(octaves.astype(int) + _OCTAVES, minlength=2 * _OCTAVES)))
    typical = np.abs(octaves - (np.searchsorted(below, below[-1] / 2) - _OCTAVES)) < _ATYPICAL
    total, degrees = team.sum(np.array([octaves[typical] @ spans[typical], spans[typical].sum()]))
    return float(power_of_two(2 ** (total / max(degrees, 1))))


def is_symmetric(matrix: Matrix, units: np.ndarray, share: float = _ASYMMETRY) -> bool:
    """Whether the matrix equals its transpose up to rounding, as a random vector in these `units` sees it."""
    x = units * (2 + matrix.layout.noise(6))
    return matrix.team.all(np.all(np.abs(matrix @ x - matrix.column_sums(x)) <= share * (matrix.moduli @ x)))


def is_hermitian(matrix: Matrix, units: np.ndarray, share: float = _ASYMMETRY) -> bool:
    """Like `is_symmetric`, with the conjugate transpose."""
    x = units * (2 + matrix.layout.noise(6))
    return matrix.team.all(np.all(np.abs(matrix @ x - matrix.column_sums(x).conj()) <= share * (matrix.moduli @ x)))


def symmetrizing_weights(sizes: Matrix, start: np.ndarray, steps: int) -> np.ndarray:
    """Weights w that make wᵢ sᵢⱼ / wⱼ as symmetric as least squares in the logarithms can.

    The result follows a diagonal similarity of `sizes`, of order 1, exactly, once conjugate gradients have converged.
    """
    team = sizes.team
    forward, backward = align([sizes, sizes.transposed()])
    links = []
    pulls = []
    for there, back in zip(forward.blocks, backward.blocks):
        both = (there.data > 0) & (back.data > 0)
        logs = np.log(np.where(both, there.data, 1)), np.log(np.where(both, back.data, 1))
        strengths = both * np.exp((logs[0] + logs[1]) / 2)
        # An entry that is rounding noise on one number of ranks may be zero on another.
        links.append(strengths * (strengths > 1e-6))
        pulls.append(links[-1] * (logs[1] - logs[0]) / 2)
    graph = forward.with_data(*links)
    ones = np.ones(len(start))
    graph = combine([1, -1], align([graph, Matrix.identity(sizes.layout).scaled(graph.diagonal, ones)]))
    degrees = np.maximum(graph @ ones, 1e-300)
    x = np.log(start)
    residual = forward.with_data(*pulls) @ ones - (degrees * x - graph @ x)
    direction = 0 * x
    previous = 1.0
    for _ in range(steps):
        correction = residual / degrees
        if team.largest(np.abs(correction)) < 1e-7:
            break
        energy = team.dot(residual, correction).real
        direction = correction + energy / previous * direction
        image = degrees * direction - graph @ direction
        curvature = team.dot(direction, image).real
        if curvature <= 0:
            break
        x = x + energy / curvature * direction
        residual = residual - energy / curvature * image
        previous = energy
    return np.exp(np.clip(x, -200, 200))
