"""Cauchy's bound after a left multiplier has cancelled the highest terms below the leading one.

An eigenpair of the monic P has z^(n+j) x + Σₖ Rₖ zᵏ x = 0 over k < n, where the Rₖ follow by long division.
Their norms feel the cancellation in dense coefficients that moduli alone cannot.
"""

from __future__ import annotations

import numpy as np

from ..matrices.columns import Columns, round_up
from .cauchy import cauchy_radius


def multiplier_radius(rows: Columns, radius: float, steps: int) -> float:
    """The least radius over multipliers up to degree `steps`, in the ∞-norm of `rows`; `radius` is a known one."""
    polynomial = rows.polynomial
    team = rows.team
    degree = rows.degree
    # In units of the known radius no power overflows.
    unit = 2.0 ** np.ceil(np.log2(radius))
    scales = unit ** (np.arange(degree) - float(degree))
    if not (np.isfinite(scales).all() and scales.all()):
        return radius
    monic = [
        matrix.scaled(scale * rows.unit / rows.left, rows.left) for matrix, scale in zip(polynomial.values, scales)
    ]
    sizes = rows.plain_norms[:-1] * scales
    # How far the true Aₙ⁻¹Aₖ may be from these, and what one step may lose to rounding.
    defects = np.array([team.largest(slack) for slack in rows.slack()[:-1]]) * scales + sizes * (1 / rows.floor - 1)
    rounding = 4 * polynomial.rounding + 4 * polynomial.layout.size * np.finfo(float).eps
    remainder = [matrix.rows().toarray() for matrix in monic]
    norms = sizes
    errors = defects
    for step in range(1, steps + 1):
        lowered = np.r_[0, norms[:-1]]
        errors = np.r_[0, errors] + np.pad(norms[-1] * (defects + rounding * sizes) + rounding * lowered, (0, step))
        remainder = [below - matrix.premultiplied(remainder[-1]) for below, matrix in zip([0, *remainder], monic)]
        norms = round_up(np.array([team.largest(np.abs(block).sum(axis=1)) for block in remainder]) * (1 + rounding))
        radius = min(radius, unit * cauchy_radius(np.pad(norms, (0, step)) + errors + 1e-290, 1.0))
    return float(radius)
