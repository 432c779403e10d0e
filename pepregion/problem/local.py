"""On a disk, a split form is a polynomial to rounding, once it is multiplied by a polynomial d without zeros there.

As in a Padé approximation, d takes the poles and the cuts outside the disk away, and so keeps the degree low.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial as powers
from scipy.special import comb

from ..bases import Basis
from ..matrices.matrix import EPS
from .evaluator import Evaluator
from .functions import Functions, circles, defects, point_rounding, powers_of

_SAMPLES = 512
_DEGREES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 14)
# Higher powers than these are not fitted, only measured.
_FITTED = 80
# A fit may miss the samples by this many times their noise, and a point between them by twice that.
_MISFIT = 8.0
_SHRINK, _MOST_TRIES = 0.9, 300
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

    def _slopes(self, z: complex | np.ndarray) -> np.ndarray:
        return (
            powers.polyval((np.asarray(z, complex) - self.center) / self.radius, powers.polyder(self.table))
            / self.radius
        )

    def _majorants(self, z: np.ndarray) -> np.ndarray:
        return self.degree * powers.polyval(np.abs(z - self.center) / self.radius, np.abs(self.table))

    def _of_matrices(self, matrix: np.ndarray) -> np.ndarray:
        identity = np.eye(matrix.shape[-1]) + np.zeros_like(matrix)
        offsets, values = (matrix - self.center * identity) / self.radius, np.zeros((1, *matrix.shape), matrix.dtype)
        for row in self.table[::-1]:
            values = values @ offsets + np.multiply.outer(row, identity)
        return values

    def _shifted(self, offset: complex, table: np.ndarray) -> np.ndarray:
        j = np.arange(self.degree + 1)
        binomials = comb(j, j[:, None]) * (offset / self.radius) ** np.maximum(j - j[:, None], 0)
        return binomials @ table / self.radius ** j[:, None]

    def _taylor(self, about: complex = 0) -> np.ndarray:
        return self._shifted(complex(about - self.center), self.table)

    def _taylor_majorant(self, about: complex = 0) -> np.ndarray:
        return self._shifted(abs(about - self.center), np.abs(self.table))

    @cached_property
    def _recurrence(self) -> None:
        return None

    @property
    def _origin(self) -> complex:
        return self.center

    @property
    def _errors(self) -> np.ndarray:
        """Of the values, and by Cauchy's estimate of the slopes."""
        return np.outer([1, 1 / ((1 - USED) * self.radius)], self.misfits)

    @property
    def _is_real(self) -> bool:
        return False


def localized(whole: Evaluator, center: complex, radius: float, tol: float) -> Evaluator | None:
    """On the largest disk up to this one where the fit adds at most `tol` to a backward error. Collective."""
    functions = whole.basis
    assert isinstance(functions, Functions)
    for _ in range(_MOST_TRIES):
        points = circles(np.array([center]), np.array([radius]), _SAMPLES)[0]
        samples = functions.agreed(points, whole.team)
        if fit := whole.team.broadcast(_fitted(points, samples, whole.norms, tol) if whole.team.rank == 0 else None):
            none = (np.empty(0, complex),) * len(fit[0])
            return whole.in_basis(
                Local("local", none, np.ones(len(none)), None, fit[0], center, radius, fit[1]), radius
            )
        radius *= _SHRINK
    return None


def _fitted(
    points: np.ndarray, samples: np.ndarray, norms: np.ndarray, tol: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """The table of the least degree that will do, and its misfits."""
    if defects(points, samples).any():
        return None
    sizes = np.maximum(np.abs(samples).max(axis=1), 1e-300)
    series, unit = powers_of(samples), circles(np.zeros(1), np.ones(1), _SAMPLES)[0]
    observed = 2 * np.linalg.norm(series[:, -_SAMPLES // 8 :], axis=1) * np.sqrt(8)
    noise = np.maximum(EPS * sizes + point_rounding(points, samples) / 2, observed)
    for degree in _DEGREES:
        # Of all d with d(0) = 1 that cancel the higher powers, the least keeps its spare zeros outside the disk.
        rows = (series / noise[:, None])[:, np.arange(degree + 1, _FITTED)[:, None] - np.arange(degree + 1)]
        rows = np.vstack([*rows, np.eye(degree + 1)[1:]])
        d = np.r_[1, np.linalg.lstsq(rows[:, 1:], -rows[:, 0], 0)[0]]
        multiples = samples * (factors := powers.polyval(unit, d))
        table = powers_of(multiples)[:, : degree + 1].T
        misfits = np.abs(multiples - powers.polyval(unit, table)).max(axis=1)
        if np.all(misfits <= _MISFIT * noise * np.abs(factors).max()):
            misfits = 2 * np.maximum(misfits, noise * np.abs(factors).max())
            # Far from 0, the rounding of z itself is the least that any answer has.
            floor = (
                4
                * _MISFIT
                * np.abs(factors)
                * (norms @ point_rounding(points, samples) + EPS * norms @ np.abs(samples))
            )
            is_accurate = np.all(norms @ misfits <= tol * (norms @ np.abs(multiples)) + floor)
            return (table, misfits) if is_accurate and np.all(np.abs(np.roots(d)) < 1) else None
    return None
