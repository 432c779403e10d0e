"""Cauchy's bound: |z| ≤ ρ, the positive root of ‖Aₙ⁻¹‖⁻¹xⁿ = Σₖ ‖Aₖ‖xᵏ; and the same column by column."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..geometry.shapes import Disks
from ..matrices.columns import Columns, round_up
from .bound import Bound, Part
from .norms import Norm


def cauchy_radius(lower: Sequence[float] | np.ndarray, floor: float) -> float:
    """The root of floor · xⁿ = Σₖ lower[k] xᵏ, rounded up; n = len(lower)."""
    if not (floor > 0 and all(map(math.isfinite, lower))):
        return math.inf
    terms = [(math.log(norm) - math.log(floor), len(lower) - k) for k, norm in enumerate(lower) if norm > 0]
    if not terms:
        return 0.0
    # Newton's method in t = log x, on a convex function, from the left.
    t = max(size / power for size, power in terms)
    while True:
        parts = [math.exp(size - power * t) for size, power in terms]
        total = sum(parts)
        step = math.log(total) * total / sum(part * power for part, (_, power) in zip(parts, terms))
        t += step
        if step < 1e-12:
            return math.exp(t) * (1 + 1e-11) if t < 700 else math.inf


def disk_about_zero(name: str, radius: float, count: int, proven: bool = True) -> Bound:
    disk = Disks(np.zeros(1, complex), radius)
    return Bound(name, (disk,), proven, (Part(disk, count),))


def cauchy(name: str, norm: Norm) -> Bound:
    columns = norm.columns
    count = columns.degree * columns.polynomial.layout.size
    return disk_about_zero(name, cauchy_radius(norm.plain[:-1], norm.floor), count, norm.proven)


def column_ratios(columns: Columns, x: float, pivot: int) -> np.ndarray:
    """For each monic column, a bound on all else over the diagonal term of degree `pivot`, on |z| = x."""
    return dominance_ratios(columns.total, x, pivot)


def dominance_ratios(sums: np.ndarray, x: float, pivot: int) -> np.ndarray:
    """Σₖ sums[k] x^(k − pivot) − 1, by Horner's rule from both ends: a power alone could leave the range."""
    below = above = 0.0
    with np.errstate(all="ignore"):
        for row in sums[:pivot]:
            below = (below + row) / x
        for row in sums[:pivot:-1]:
            above = (above + row) * x
        return sums[pivot] + below + (above - 1)


def worst_column(columns: Columns, ratios: np.ndarray) -> tuple[float, np.ndarray]:
    """The largest ratio of all ranks, and that column's sums."""
    mine = [(float(ratios[j]), columns.total[:, j]) for j in ([np.argmax(ratios)] if len(ratios) else [])]
    return max((entry for entries in columns.team.gather(mine) for entry in entries), key=lambda entry: entry[0])


def columnwise_radius(columns: Columns) -> float:
    """The largest of the monic columns' own Cauchy radii: beyond it P(z) is column dominant."""
    ceiling = cauchy_radius(columns.plain_norms[:-1], columns.floor)
    if not 0 < ceiling < math.inf:
        return ceiling
    # Solve for the worst column, and see whether another is worse at its root.
    sums = worst_column(columns, column_ratios(columns, ceiling, columns.degree))[1]
    for _ in range(30):
        x = float(round_up(np.array(cauchy_radius(sums[:-1], 2 - sums[-1] - 1e-14)))) or 1e-6 * ceiling
        ratio, sums = worst_column(columns, column_ratios(columns, x, columns.degree))
        if ratio < 1:
            return min(x, ceiling)
    return ceiling
