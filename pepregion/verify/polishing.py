"""Recovering digits: residual inverse iteration in extended precision, with a factorization next to the cluster.

Forming P(σ) rounds away what the low modes of a stiff model are made of. Residuals taken term by term do not.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..geometry.windows import Disk
from ..matrices import tall
from ..matrices.matrix import EPS, Combination
from ..problem.evaluator import Evaluator
from ..problem.factored import Direct, Factored
from ..problem.moves import factored_beside
from .error_bounds import SAFETY, Cluster, Side
from .subspace import InvariantPair

_MOST_STEPS = 8
# The radius that no double can improve on, relative to the centre.
_EXACT = 1e-14
# An offset of this much is not lost in the centre's rounding.
_LEAST_OFFSET = 1e-13
# A value has settled after this many steps in a row at the level of rounding, if its disk stays within this part of
# the gap. It is factored at this part of the gap.
_STILL_STEPS = 3
_APART = 0.25
_SETTLING_OFFSET = 1e-3


def by_rayleigh_iteration(evaluator: Evaluator, z: complex) -> list[tuple[InvariantPair, InvariantPair]]:
    """Right and left pairs of one eigenvalue near z, by two-sided Rayleigh iteration; none if that fails.

    Of the two, the iterates are the more accurate entry by entry, and the singular vectors where P is far from normal.
    """

    def unit(vector: np.ndarray) -> np.ndarray:
        return vector / tall.column_norms(evaluator.team, vector)

    x = evaluator.layout.gaussian(1, 1)
    y = evaluator.layout.gaussian(2, 1)
    start = z
    last_step = np.inf
    for _ in range(2 * _MOST_STEPS):
        factored = Direct.at(evaluator, z)
        if factored is None:
            return []
        slopes = evaluator.basis.slopes(z)
        with factored:
            x = unit(factored.solve(Combination(slopes, evaluator.matrices) @ x))
            y = unit(factored.transposed.solve(Combination(slopes, evaluator.transposed.matrices) @ y))
            singular_right = unit(factored.solve(y.conj()))
            singular_left = unit(factored.transposed.solve(x.conj()))
        forms = evaluator.team.sum(np.array([np.sum(y * (matrix @ x)) for matrix in evaluator.matrices]))
        step = complex(evaluator.basis.values(z) @ forms / (slopes @ forms))
        if not np.isfinite(step):
            return []
        # The steps shrink fast until they are rounding.
        is_rounding = last_step < _SETTLING_OFFSET * abs(z) and abs(step) > last_step / 2
        if is_rounding or abs(step) <= _EXACT * abs(z):
            break
        z = z - step
        last_step = abs(step)
    shift = z + max(abs(z - start), _APART**2 * abs(z))
    triangle = np.array([[1 / (z - shift)]])
    return [
        (InvariantPair(x, triangle, shift), InvariantPair(y, triangle, shift)),
        (InvariantPair(singular_right, triangle, shift), InvariantPair(singular_left, triangle, shift)),
    ]


def polished(cluster: Cluster, gap: float, is_enough: Callable[[Cluster], bool]) -> Cluster:
    """The tightest cluster met on the way, which ends at one that `is_enough`. Other eigenvalues are `gap` away."""
    evaluator = cluster.right.evaluator
    # Each step gains offset / gap. Too near a defective cluster, the solves would stir up its own vectors.
    offset = cluster.radius if cluster.size == 1 else np.sqrt(cluster.radius) * np.sqrt(gap)
    offset = max(offset, _LEAST_OFFSET * max(abs(cluster.center), min(gap, evaluator.smallest) * _LEAST_OFFSET))
    center = cluster.center
    if evaluator.is_real and abs(center.imag) < offset / 2:
        # A real point keeps the arithmetic real.
        center = center.real
    factored = factored_beside(evaluator, center + offset)
    if factored is None:
        return cluster
    with factored:
        return _tightest(cluster, factored, is_enough)


def _tightest(cluster: Cluster, factored: Factored, is_enough: Callable[[Cluster], bool]) -> Cluster:
    best = cluster
    misses = 0
    for current, _ in _iterates(cluster, factored):
        if not current.radius < np.inf:
            break
        if not current.radius < best.radius / 2:
            misses += 1
        if current.radius < best.radius and abs(current.center - cluster.center) <= cluster.radius:
            best = current
        if misses > 1 or best.radius <= _EXACT * abs(best.center) or (best is current and is_enough(best)):
            break
    return best


def settled(single: Cluster, gap: float) -> Disk | None:
    """About a simple eigenvalue, if the Newton steps fall to the level of their own rounding and stay there.

    Far from normal, the moduli in a bound swamp what extended precision gains; the steps keep their signs.
    """
    if not 0 < gap < np.inf:
        return None
    factored = factored_beside(single.right.evaluator, single.center + _SETTLING_OFFSET * gap)
    if factored is None:
        return None
    with factored:
        return _once_still(single, gap, factored)


def _once_still(single: Cluster, gap: float, factored: Factored) -> Disk | None:
    still = 0
    for current, step in _iterates(single, factored):
        noise = float(current.roundings[0, 0, 0]) + EPS * abs(current.center)
        if not abs(current.center - single.center) + 2 * SAFETY * noise < _APART * gap:
            return None
        still = still + 1 if step <= noise else 0
        if still == _STILL_STEPS:
            return Disk(current.center, 2 * SAFETY * noise)
    return None


def _iterates(cluster: Cluster, factored: Factored) -> Iterator[tuple[Cluster, float]]:
    """Each with the size of the step that led to it."""
    is_symmetric = cluster.left is cluster.right
    right = _extended(cluster.right)
    left = right if is_symmetric else _extended(cluster.left)
    current = Cluster(right, left)
    for _ in range(_MOST_STEPS):
        right_step, left_step = current.newton_steps()
        right = _advanced(right, right_step, factored)
        left = right if is_symmetric else _advanced(left, left_step, factored.transposed)
        current = Cluster(right, left)
        yield current, float(np.abs([right_step, left_step]).max())


def _extended(side: Side) -> Side:
    return Side(side.evaluator, side.vectors.astype(np.clongdouble), side.matrices.astype(np.clongdouble))


def _advanced(side: Side, step: np.ndarray, factored: Factored) -> Side:
    side = side.less(step)
    corrections = factored.solve(side.residuals()[:, 0])
    return Side(side.evaluator, side.vectors - corrections[:, None], side.matrices)
