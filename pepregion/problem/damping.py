"""Proportional damping: recognising it, and the eigenvalues z that each μ of Kx = μMx stands for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..matrices.matrix import EPS, Matrix, align
from .pencil import Pencil

# What a damping matrix has beside αM + βK adds to the backward errors, so it may be this part of their tolerance.
MISFIT_SHARE = 0.1
# And it must be rounding. On a fine mesh, a damper that is a tiny part of βK's row can outweigh βK in a low mode.
_ROUNDING = 32 * EPS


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
    roots_per_mode = 2

    @property
    def is_ordinary(self) -> bool:
        """Whether it takes energy out, and lets some modes oscillate."""
        return min(self.alpha, self.beta, self.eta) >= 0 and self.alpha * self.beta < 1

    def roots(self, mu: np.ndarray) -> np.ndarray:
        """Two rows. The first has the root above the real axis, or else the one further right."""
        half = (self.alpha + self.beta * mu) / 2
        stiffness = (1 + 1j * self.eta) * mu
        root = np.sqrt(half * half - stiffness)
        # The small root follows from the large one without cancellation.
        large = -half - np.where(half < 0, -root, root)
        small = np.where(large == 0, 0, stiffness / np.where(large == 0, 1, large))
        if not self.eta:
            small = np.where(large.imag == 0, small.real, large.conj())
        is_small_first = np.where(small.imag == large.imag, small.real >= large.real, small.imag > large.imag)
        # Adding 0 turns −0 into 0.
        return np.where(is_small_first, [small, large], [large, small]) + 0.0

    def root_errors(self, mu: np.ndarray, radii: np.ndarray, rests: np.ndarray) -> np.ndarray:
        """For μ known to within `radii`, and the forms of `rest`.

        A monic quadratic p has a zero within 2|p/p′| of any point, and √|p|.
        """
        z = self.roots(mu)
        damping = self.alpha + self.beta * mu
        damping_doubt = rests + self.beta * radii
        change = abs(1 + 1j * self.eta) * radii + damping_doubt * np.abs(z)
        change += 4 * EPS * (np.abs(z) ** 2 + np.abs(damping * z) + np.abs(mu))
        slope = np.maximum(np.abs(2 * z + damping) - damping_doubt, 0)
        return np.fmin(2 * change / slope, np.sqrt(change))

    def crossings(self, moduli: list[float], directions: list[complex]) -> np.ndarray:
        """Every μ at which a root meets one of these circles about 0 or rays from 0, or turns real; and some more."""
        alpha = self.alpha
        beta = self.beta
        turn = 1 + 1j * self.eta
        # They are the z at which μ = −z(z + α)/(βz + 1 + iη) is real.
        points: list[np.ndarray] = [np.zeros(1)]
        for r in moduli:
            # At z = rw with |w| = 1, μ equals its conjugate where these two polynomials in w agree.
            of_mu = np.convolve([r, alpha, 0], [turn.conjugate(), beta * r, 0])
            of_conjugate = np.convolve([alpha, r], [beta * r, turn])
            points.append(r * np.roots(np.polysub(of_mu, of_conjugate)))
            points.append(np.array([r, -r]))
        for direction in [*directions, 1]:
            numerator = direction * np.convolve([direction, alpha], [beta * np.conj(direction), turn.conjugate()])
            points.append(direction * np.roots(numerator.imag))
        z = np.concatenate(points)
        mu = np.concatenate([(-z * (z + alpha) / (beta * z + turn)).real, np.square(moduli), self._critical()])
        return np.unique(mu[np.isfinite(mu)])

    def _critical(self) -> list[float]:
        """The μ below which αM overdamps a mode, and the one above which βK does."""
        factor = 1 + np.sqrt(1 - self.alpha * self.beta)
        critical = [(self.alpha / factor) ** 2]
        if self.beta and not self.eta:
            critical.append((factor / self.beta) ** 2)
        return critical


@dataclass(frozen=True)
class Linear:
    """Each μ gives the one eigenvalue z = sign · μ, of K − sign · zM. It has the methods of `Proportional`."""

    sign: int
    roots_per_mode = 1
    alpha = beta = eta = rest = misfit = 0.0

    def roots(self, mu: np.ndarray) -> np.ndarray:
        return self.sign * mu[None] + 0j

    def root_errors(self, mu: np.ndarray, radii: np.ndarray, rests: np.ndarray) -> np.ndarray:
        return radii[None]

    def crossings(self, moduli: list[float], directions: list[complex]) -> np.ndarray:
        return np.unique([0.0, *moduli, *np.negative(moduli)])


class DampedPencil(NamedTuple):
    pencil: Pencil
    damping: Proportional | Linear


def as_pencil(coefficients: list[Matrix], tol: float) -> DampedPencil | None:
    """K + zC + z²M with proportional damping, or K ± zM; None for any other polynomial."""
    if len(coefficients) > 3:
        return None
    stiffness, *between, mass = (matrix.narrowed() for matrix in coefficients)
    if between:
        return damped_pencil(stiffness, between[0], mass, Proportional(), tol)
    sign = -1
    if mass.team.largest(mass.diagonal.real) <= 0:
        mass = mass.mapped(np.negative)
        sign = 1
    pencil = Pencil.of(stiffness, mass)
    if pencil is None:
        return None
    return DampedPencil(pencil, Linear(sign))


def damped_pencil(
    stiffness: Matrix, damping: Matrix | None, mass: Matrix, added: Proportional, tol: float
) -> DampedPencil | None:
    """None unless the problem is a pencil with proportional damping. `added` comes on top of the given damping."""
    pencil = Pencil.of(stiffness, mass)
    if pencil is None:
        return None
    total = added
    if damping is not None and damping.team.largest(damping.moduli @ pencil.units) > 0:
        fit = _fitted(damping, pencil, min(MISFIT_SHARE * tol, _ROUNDING))
        if fit is None:
            return None
        total = replace(fit, alpha=fit.alpha + added.alpha, beta=fit.beta + added.beta, eta=added.eta)
    if not total.is_ordinary:
        return None
    return DampedPencil(pencil, total)


def _fitted(damping: Matrix, pencil: Pencil, allowed: float) -> Proportional | None:
    """αM + βK, if it differs from the `damping` by no more than the `allowed` share in any row."""
    team = damping.team
    units = pencil.units
    sizes = damping.moduli @ units
    probe = units * damping.layout.noise(4)
    images = np.array([units * (matrix @ probe) for matrix in (pencil.mass, pencil.stiffness, damping)])
    gram = team.sum(images.conj() @ images.T).real
    if not np.isfinite(gram).all():
        return None

    # One term alone comes first, lest rounding give the other a small factor of either sign.
    for used in ([0], [1], [0, 1]):
        norms = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1)[used])
        scales = np.outer(norms, norms)
        inverse = np.linalg.pinv(gram[np.ix_(used, used)] / scales) / scales
        factors = np.zeros(2)
        # Least squares, and one step of refinement.
        for _ in range(2):
            factors[used] += inverse @ team.sum(images[used].conj() @ (images[2] - factors @ images[:2])).real
        fits_the_probe = np.abs(images[2] - factors @ images[:2]) <= allowed * units * sizes
        if not team.all(np.all(fits_the_probe)):
            continue
        rest = _difference(damping, pencil, factors) @ units + 4 * EPS * sizes
        misfit = max(team.largest(rest / np.maximum(sizes, 1e-300)), EPS)
        if misfit <= allowed:
            return Proportional(float(factors[0]), float(factors[1]), 0.0, rest / units, misfit)
    return None


def _difference(damping: Matrix, pencil: Pencil, factors: np.ndarray) -> Matrix:
    """|C − αM − βK|."""
    alpha, beta = factors
    aligned = align([damping, pencil.mass, pencil.stiffness])
    blocks = zip(*(matrix.blocks for matrix in aligned))
    return aligned[0].with_data(*(np.abs(c.data - alpha * m.data - beta * k.data) for c, m, k in blocks))
