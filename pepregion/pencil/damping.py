"""Proportional damping: recognising it, and the eigenvalues z that each μ of Kx = μMx stands for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..matrices.matrix import EPS, Matrix, align

# A double root of the polynomials in `crossings` is known to √ε; intervals are widened by more than that.
_PADDING = 1e-7

Interval = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Proportional:
    """Each μ gives the roots of z² + (α + βμ)z + (1 + iη)μ, with the same shape.

    The damping differs from αM + βK by a matrix whose form is at most x* diag(rest) x, and that is `misfit` of it.
    """

    alpha: float = 0.0
    beta: float = 0.0
    eta: float = 0.0
    rest: np.ndarray | float = 0.0
    misfit: float = 0.0
    per_mode = 2

    @property
    def is_ordinary(self) -> bool:
        """Whether it takes energy out, and lets some modes oscillate."""
        return min(self.alpha, self.beta, self.eta) >= 0 and self.alpha * self.beta < 1

    def roots(self, mu: np.ndarray) -> np.ndarray:
        """Two rows. The first has the root above the real axis, or else the one further right."""
        half, stiffness = (self.alpha + self.beta * mu) / 2, (1 + 1j * self.eta) * mu
        root = np.sqrt(half * half - stiffness)
        large = -half - np.where(half < 0, -root, root)
        small = np.where(large == 0, 0, stiffness / np.where(large == 0, 1, large))
        if not self.eta:
            small = np.where(large.imag == 0, small.real, large.conj())
        is_first = np.where(small.imag == large.imag, small.real >= large.real, small.imag > large.imag)
        return np.where(is_first, [small, large], [large, small]) + 0.0

    def root_errors(self, mu: np.ndarray, radii: np.ndarray, rests: np.ndarray) -> np.ndarray:
        """For μ known to within `radii`, and the forms of `rest`.

        A monic quadratic p has a zero within 2|p/p′| of any point, and √|p|.
        """
        z, damping = self.roots(mu), self.alpha + self.beta * mu
        rest = rests + self.beta * radii
        change = abs(1 + 1j * self.eta) * radii + rest * np.abs(z)
        change += 4 * EPS * (np.abs(z) ** 2 + np.abs(damping * z) + np.abs(mu))
        slope = np.maximum(np.abs(2 * z + damping) - rest, 0)
        return np.fmin(2 * change / slope, np.sqrt(change))

    @property
    def overdamped_from(self) -> float:
        """The μ beyond which βK overdamps a mode."""
        if not self.beta or self.eta:
            return np.inf
        return float(((1 + np.sqrt(1 - self.alpha * self.beta)) / self.beta) ** 2)

    def crossings(self, moduli: list[float], directions: list[complex]) -> np.ndarray:
        """Every μ at which a root meets one of these circles about 0 or rays from 0, or turns real; and some more."""
        alpha, beta, turn = self.alpha, self.beta, 1 + 1j * self.eta
        points: list[np.ndarray] = [np.zeros(1)]
        for r in moduli:
            # μ = −z(z + α)/(βz + 1 + iη) must be real at z = rw, with |w| = 1.
            sides = (
                np.convolve([r, alpha, 0], [turn.conjugate(), beta * r, 0]),
                np.convolve([alpha, r], [beta * r, turn]),
            )
            points += [r * np.roots(np.polysub(*sides)), np.array([r, -r])]
        for d in [*directions, 1]:
            points.append(d * np.roots((d * np.convolve([d, alpha], [beta * np.conj(d), turn.conjugate()])).imag))
        z = np.concatenate(points)
        mu = np.r_[(-z * (z + alpha) / (beta * z + turn)).real, np.square(moduli), self.overdamped_from]
        mu = np.r_[mu, (alpha / (1 + np.sqrt(1 - alpha * beta))) ** 2]
        return np.unique(mu[np.isfinite(mu)])


@dataclass(frozen=True)
class Linear:
    """Each μ gives the one eigenvalue z = sign · μ, of K − sign · zM. It has the methods of `Proportional`."""

    sign: int
    per_mode = 1
    alpha = beta = eta = rest = misfit = 0.0

    def roots(self, mu: np.ndarray) -> np.ndarray:
        return self.sign * mu[None] + 0j

    def root_errors(self, mu: np.ndarray, radii: np.ndarray, rests: np.ndarray) -> np.ndarray:
        return radii[None]

    def crossings(self, moduli: list[float], directions: list[complex]) -> np.ndarray:
        return np.unique([0.0, *moduli, *np.negative(moduli)])


Law = Proportional | Linear


def intervals_where(is_wanted: Callable[[np.ndarray], np.ndarray], crossings: np.ndarray) -> list[Interval]:
    """The closed set of wanted μ, given that the answer changes only at the `crossings`."""
    far = 1 + 2 * np.abs(crossings).max()
    ends, middles = np.r_[-np.inf, crossings, np.inf], np.r_[-far, (crossings[1:] + crossings[:-1]) / 2, far]
    found = [(ends[k], ends[k + 1]) for k in np.flatnonzero(is_wanted(middles))]
    found += [(mu, mu) for mu in crossings[is_wanted(crossings)]]
    return merged([(low - _PADDING * abs(low), high + _PADDING * abs(high)) for low, high in found])


def merged(intervals: list[Interval]) -> list[Interval]:
    """Their union, as disjoint ones in ascending order."""
    union: list[Interval] = []
    for low, high in sorted(intervals):
        if union and low <= union[-1][1]:
            union[-1] = union[-1][0], max(high, union[-1][1])
        else:
            union.append((low, high))
    return union


def fitted(damping: Matrix, stiffness: Matrix, mass: Matrix, units: np.ndarray, allowed: float) -> Proportional | None:
    """αM + βK, if it differs from the `damping` by no more than the `allowed` share in any row."""
    team, probe = damping.team, units * damping.layout.noise(4)
    sizes = damping.moduli @ units
    images = np.array([units * (matrix @ probe) for matrix in (mass, stiffness, damping)])
    gram = team.sum(images @ images.T)
    if not damping.is_real or not np.isfinite(gram).all():
        return None
    # One term alone comes first, lest rounding give the other a small factor of either sign.
    for used in ([0], [1], [0, 1]):
        norms = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1)[used])
        inverse = np.linalg.pinv(gram[np.ix_(used, used)] / np.outer(norms, norms)) / np.outer(norms, norms)
        factors = np.zeros(2)
        for _ in range(2):
            factors[used] += inverse @ team.sum(images[used] @ (images[2] - factors @ images[:2]))
        if team.all(np.all(np.abs(images[2] - factors @ images[:2]) <= allowed * units * sizes)):
            rest = _difference(damping, stiffness, mass, factors) @ units + 4 * EPS * sizes
            misfit = max(team.largest(rest / np.maximum(sizes, 1e-300)), EPS)
            if misfit <= allowed:
                return Proportional(float(factors[0]), float(factors[1]), 0.0, rest / units, misfit)
    return None


def _difference(damping: Matrix, stiffness: Matrix, mass: Matrix, factors: np.ndarray) -> Matrix:
    """|C − αM − βK|."""
    aligned = align([damping, mass, stiffness])
    blocks = zip(*(matrix.blocks for matrix in aligned))
    return aligned[0].with_data(*(np.abs(c.data - factors[0] * m.data - factors[1] * k.data) for c, m, k in blocks))
