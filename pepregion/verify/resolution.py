"""What double precision can resolve, where that excuses a wide error bound. P itself must bear the excuse out.

Small eigenvalues seen from a far shift make a cluster that looks as blurred as a defective eigenvalue.
"""

from __future__ import annotations

import numpy as np

from ..matrices.matrix import EPS
from ..problem.probing import clearance_at, log_determinant
from .error_bounds import RESOLVABLE, Cluster

# A value further than this from its eigenvalue, relatively, is false, unless double precision can do no better.
TOO_FAR = 1e-3
# A bound overstates the error, so it may exceed the resolution by this factor.
OVERSTATEMENT = 4.0
# The estimate of how near P is to singular may be too high by this factor.
_LEEWAY = 10.0
_DIRECTION = np.exp(0.8j)
# Where a cluster about 0 is probed, in units of its radius: from far inside to just outside.
_ABOUT_ZERO = np.logspace(-12, 1, 14) * _DIRECTION


def confirmed_resolution(cluster: Cluster, gap: float = 0.0) -> float:
    """`gap` is the distance to other eigenvalues, if it is known."""
    own = _own_resolution(cluster)
    is_enough = own >= max(cluster.radius / OVERSTATEMENT, RESOLVABLE * gap)
    if gap and not is_enough and _is_at_zero(cluster, gap):
        # An eigenvalue at 0 has no size of its own, so its resolution is taken at the distance of its neighbours.
        return cluster.resolution(gap)
    return own


def _own_resolution(cluster: Cluster) -> float:
    claimed = cluster.resolution()
    reach = max(claimed, cluster.radius)
    is_an_excuse = cluster.radius <= OVERSTATEMENT * claimed and reach > TOO_FAR * abs(cluster.center)
    if cluster.size == 1 or not is_an_excuse:
        return claimed
    evaluator = cluster.right.evaluator
    if evaluator.is_real and abs(cluster.center.imag) < reach / 100:
        # About a real centre a real point does as well, in real arithmetic.
        point = cluster.center.real + reach / OVERSTATEMENT
    else:
        point = cluster.center + reach / OVERSTATEMENT * _DIRECTION
    if clearance_at(evaluator, point) <= _LEEWAY * RESOLVABLE:
        return claimed
    return float(cluster.own_rounding[0])


def _is_at_zero(cluster: Cluster, gap: float) -> bool:
    """Whether det P vanishes there once for each of the values, as far in as rounding lets it be followed."""
    if not abs(cluster.center) <= cluster.radius < np.inf:
        return False

    def height(z: complex) -> float:
        return log_determinant(cluster.right.evaluator, z).real - cluster.size * np.log(abs(z))

    *inner, outer = max(cluster.radius, EPS**2 * gap) * _ABOUT_ZERO
    for z in inner:
        innermost = height(z)
        if np.isfinite(innermost):
            break
    return bool(abs(innermost - height(outer)) < np.log(2))
