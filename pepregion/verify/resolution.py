"""What double precision can resolve, where that excuses a wide error bound. P itself must bear the excuse out.

Small eigenvalues seen from a far shift make a cluster that looks as blurred as a defective eigenvalue.
"""

from __future__ import annotations

import numpy as np

from ..matrices.matrix import EPS
from .error_bounds import RESOLVABLE, Cluster

# A value further than this from its eigenvalue, relatively, is false, unless double precision can do no better.
TOO_FAR = 1e-3
# A bound overstates the error, so it may exceed the resolution by this factor.
OVERSTATEMENT = 4.0
# The estimate of how near P is to singular may be too high by this factor.
_LEEWAY = 10.0
_DIRECTION = np.exp(0.8j)
# Where a cluster about 0 is probed, in units of its radius: just outside, and far inside.
_TOWARDS_ZERO = np.array([10, 1e-12]) * _DIRECTION
# The square of a smaller probe could underflow.
_TINY = 1e-100


def confirmed_resolution(cluster: Cluster, gap: float | None = None) -> float:
    """`gap` is the distance to other eigenvalues, if it is known. The factorization may be lost."""
    if gap is not None and _is_at_zero(cluster):
        # An eigenvalue at 0 has no size of its own, so its resolution is taken at the distance of its neighbours.
        return cluster.resolution(gap)
    claimed = cluster.resolution()
    reach = max(claimed, cluster.radius)
    is_an_excuse = cluster.radius <= OVERSTATEMENT * claimed and reach > TOO_FAR * abs(cluster.center)
    if len(cluster.values) == 1 or not is_an_excuse:
        return claimed
    clearance = cluster.right.evaluator.clearance_at(cluster.center + reach / OVERSTATEMENT * _DIRECTION)
    return claimed if clearance <= _LEEWAY * RESOLVABLE else 2 * EPS * abs(cluster.center)


def _is_at_zero(cluster: Cluster) -> bool:
    """Whether det P vanishes there once for each of the values."""
    if not abs(cluster.center) <= cluster.radius < np.inf:
        return False
    points = max(cluster.radius, _TINY) * _TOWARDS_ZERO
    logs = np.array([cluster.right.evaluator.log_determinant(z).real for z in points])
    return bool(np.ptp(logs - len(cluster.values) * np.log(np.abs(points))) < np.log(2))
