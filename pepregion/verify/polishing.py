"""Recovering digits: residual inverse iteration in extended precision, with a factorization next to the cluster.

Forming P(σ) rounds away what the low modes of a stiff model are made of. Residuals taken term by term do not.
"""

from __future__ import annotations

import numpy as np

from .error_bounds import Cluster, Side

_MOST_STEPS = 8
# The radius that no double can improve on, relative to the centre.
_EXACT = 1e-14
# An offset of this much is not lost in the centre's rounding.
_LEAST_OFFSET = 1e-13


def polished(cluster: Cluster, gap: float) -> Cluster:
    """The tightest cluster met on the way. `gap` is the distance to other eigenvalues. The factorization is lost."""
    evaluator = cluster.right.evaluator
    # Each step gains offset / gap. Too near a defective cluster, the solves would stir up its own vectors.
    offset = cluster.radius if len(cluster.offsets) == 1 else np.sqrt(cluster.radius) * np.sqrt(gap)
    offset = max(offset, _LEAST_OFFSET * max(abs(cluster.center), min(gap, evaluator.smallest) * _LEAST_OFFSET))
    if not any(evaluator.factor_at(cluster.center + way * offset) for way in (1, -0.7)):
        return cluster
    is_symmetric, right = cluster.left is cluster.right, _extended(cluster.right)
    best, current, misses = cluster, Cluster(right, right if is_symmetric else _extended(cluster.left)), 0
    for _ in range(_MOST_STEPS):
        right_step, left_step = current.newton_steps()
        right = _advanced(current.right, right_step)
        current = Cluster(right, right if is_symmetric else _advanced(current.left, left_step))
        if not current.radius < np.inf:
            break
        if not current.radius < best.radius / 2:
            misses += 1
        if current.radius < best.radius and abs(current.center - cluster.center) <= cluster.radius:
            best = current
        if misses > 1 or best.radius <= _EXACT * abs(best.center):
            break
    return best


def _extended(side: Side) -> Side:
    return Side(side.evaluator, side.vectors.astype(np.clongdouble), side.matrix.astype(np.clongdouble))


def _advanced(side: Side, step: np.ndarray) -> Side:
    matrix = side.matrix - step
    return Side(side.evaluator, side.vectors - side.evaluator.solve(side.residual(matrix).astype(complex)), matrix)
