"""On a disk, a split form is a polynomial to rounding, once it is multiplied by a polynomial d without zeros there.

As in a Padé approximation, d takes the poles and the cuts outside the disk away, and so keeps the degree low.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial as powers
from scipy.linalg import solve_triangular
from scipy.special import comb

from ..bases import Basis
from ..matrices.matrix import EPS
from .evaluator import Evaluator
from .functions import Functions, circles, defects, point_rounding, powers_of

_SAMPLES = 512
_DEGREES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 14)
# The powers of w at the samples. Whole turns are taken out of the angles, which keeps them accurate.
_MONOMIALS = np.exp(
    1j * np.pi / _SAMPLES * (np.outer(range(max(_DEGREES) + 1), range(1, 2 * _SAMPLES, 2)) % (2 * _SAMPLES))
)
# Higher powers than these are not fitted, only measured.
_FITTED = 80
# In the noise of the samples, the price of a unit coefficient of d.
_SMALL_D = 0.01
# A fit may miss the samples by this many times their noise, and a point between them by twice that.
_MISFIT = 8.0
_MOST_HALVINGS = 50
_BISECTIONS = 2 ** np.array([1 / 2, 1 / 4, 1 / 8, 1 / 16])
# Eigenvalues are taken from no more than this part of the radius.
USED = 0.92


@dataclass(frozen=True, eq=False)
class Local(Basis):
    """Term k has the weight Σⱼ table[j, k] wʲ, with w = (z − center)/radius. For |w| ≤ 1 it is d fₖ to `misfits[k]`."""

    table: np.ndarray = field(default_factory=lambda: np.empty(0))
    center: complex = 0
    radius: float = 1.0
    misfits: np.ndarray = field(default_factory=lambda: np.empty(0))

    def values(self, z: complex | np.ndarray) -> np.ndarray:
        return powers.polyval((np.asarray(z, complex) - self.center) / self.radius, self.table)

    def slopes(self, z: complex | np.ndarray) -> np.ndarray:
        return (
            powers.polyval((np.asarray(z, complex) - self.center) / self.radius, powers.polyder(self.table))
            / self.radius
        )

    def majorants(self, z: np.ndarray) -> np.ndarray:
        return self.degree * powers.polyval(np.abs(z - self.center) / self.radius, np.abs(self.table))

    def of_matrices(self, matrix: np.ndarray) -> np.ndarray:
        identity = np.eye(matrix.shape[-1]) + np.zeros_like(matrix)
        offsets = (matrix - self.center * identity) / self.radius
        values = np.zeros((1, *matrix.shape), matrix.dtype)
        for row in self.table[::-1]:
            values = values @ offsets + np.multiply.outer(row, identity)
        return values

    def _shifted(self, offset: complex, table: np.ndarray) -> np.ndarray:
        j = np.arange(self.degree + 1)
        binomials = comb(j, j[:, None]) * (offset / self.radius) ** np.maximum(j - j[:, None], 0)
        return binomials @ table / self.radius ** j[:, None]

    def taylor(self, about: complex = 0) -> np.ndarray:
        return self._shifted(complex(about - self.center), self.table)

    def taylor_majorant(self, about: complex = 0) -> np.ndarray:
        return self._shifted(abs(about - self.center), np.abs(self.table))

    @cached_property
    def recurrence(self) -> None:
        return None

    @property
    def origin(self) -> complex:
        return self.center

    @property
    def errors(self) -> np.ndarray:
        """Of the values, and by Cauchy's estimate of the slopes."""
        return np.outer([1, 1 / ((1 - USED) * self.radius)], self.misfits)

    @property
    def is_real(self) -> bool:
        return False


def localized(whole: Evaluator, center: complex, radius: float, tol: float) -> Evaluator | None:
    """On the largest disk up to this one where the fit adds at most `tol` to a backward error. Collective."""
    functions = whole.basis
    assert isinstance(functions, Functions)

    def fitted_on(radius: float) -> Local | None:
        points = circles(np.array([center]), np.array([radius]), _SAMPLES)[0]
        samples = functions.agreed(points, whole.team)
        if not (
            fit := whole.team.broadcast(_fitted(points, samples, whole.norms, tol) if whole.team.rank == 0 else None)
        ):
            return None
        none = (np.empty(0, complex),) * len(fit[0])
        return Local("local", none, np.ones(len(none)), None, fit[0], center, radius, fit[1])

    best = next(filter(None, (fitted_on(radius / 2**k) for k in range(_MOST_HALVINGS))), None)
    if best is None:
        return None
    for step in _BISECTIONS if best.radius < radius else ():
        best = fitted_on(step * best.radius) or best
    return whole.in_basis(best, best.radius)


def _fitted(
    points: np.ndarray, samples: np.ndarray, norms: np.ndarray, tol: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """The table of the least degree that will do, and its misfits."""
    if defects(points, samples).any():
        return None
    series = powers_of(samples)
    rounding = point_rounding(points, samples)
    weights = 1 / _noise(samples, series, rounding.max(axis=1))[:, None]
    for degree in _DEGREES:
        # Of all d with d(0) = 1 that cancel the higher powers, the least keeps its spare zeros outside the disk.
        rows = (weights * series)[:, np.arange(degree + 1, _FITTED)[:, None] - np.arange(1, degree + 1)]
        q, r = np.linalg.qr(np.vstack([*rows, _SMALL_D * np.eye(degree)]))
        monomials = _MONOMIALS[: degree + 1]
        d = np.eye(degree + 1, dtype=complex)[0]
        products = series
        # The second pass works on the product's own powers, whose noise is less where d evens a function out.
        for _ in range(2):
            excess = np.append((weights * products)[:, degree + 1 : _FITTED], _SMALL_D * d[1:])
            d[1:] -= solve_triangular(r, q.conj().T @ excess, check_finite=False)
            multiples = samples * (d @ monomials)
            products = powers_of(multiples)
        table = products[:, : degree + 1]
        carried = (rounding * np.abs(d @ monomials)[1:]).max(axis=1)
        misfits = np.abs(multiples - table @ monomials).max(axis=1)
        noise = _noise(multiples, products, carried)
        if np.all(misfits <= _MISFIT * noise):
            misfits = 2 * np.maximum(misfits, noise)
            sizes = norms @ np.abs(table * USED ** np.arange(degree + 1) @ monomials)
            # The rounding of z itself is the least that any answer has.
            floor = 4 * _MISFIT * (EPS + norms @ carried / sizes.max())
            is_accurate = norms @ misfits <= max(tol, floor) * sizes.min()
            return (table.T, misfits) if is_accurate and np.all(np.abs(np.roots(d)) < 1) else None
    return None


def _noise(samples: np.ndarray, series: np.ndarray, rounding: np.ndarray) -> np.ndarray:
    """Of each row: what rounding must leave, or what the negative powers show."""
    shown = np.sqrt(32) * np.linalg.norm(series[:, -_SAMPLES // 8 :], axis=1)
    return np.maximum(EPS * np.abs(samples).max(axis=1) + rounding / 2, shown) + 1e-300
