"""That a disk about the shift holds no eigenvalue beyond a known subspace, from the factorization at hand.

Arnoldi's method on the deflated operator T, started from b Gaussian vectors V, gives for each θ an approximate
solution of (θ − T) U = V with a residual ρ(θ). If θ is an eigenvalue with the unit left eigenvector y, then
y*V = y*ρ(θ). But ‖y*V‖ ≤ ε has a probability of at most ε²ᵇ/b!, so a residual below ε excludes θ. Where there is no
Ritz value, ρ is analytic and largest on the edge.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from ..geometry.windows import Disk
from ..matrices import tall
from .arnoldi import BLOCK, Arnoldi
from .subspace import schur

# The chance that any certificate of one call is false.
RISK = 1e-12
# ρ is sampled on the edge, most closely next to its poles; this covers what lies between the samples.
_SAMPLING = 2.0
_CIRCLE = np.exp(2j * np.pi * np.arange(32) / 32)
# The part of the way to an eigenvalue outside the subspace that a few steps can clear.
_EASY = 0.7
# A Ritz value with this relative residual stands for eigenvalues, and is no passing effect of nonnormality.
_CREDIBLE = 0.1
_RETREATS = (0.95, 0.9, 0.8, 0.65, 0.5, 0.3, 0.1, 0.01)
# Steps before the first look: an empty disk is cleared sooner than one that ends among eigenvalues.
_FIRST_LOOK_IF_EMPTY, _FIRST_LOOK = 5, 8
_MOST_TRIALS = 6


@dataclass(frozen=True, eq=False)
class Certificate:
    """Nothing is missing within `radius`, which may be 0. `hints` are rough places of eigenvalues further out.

    `nearest` is the place of the nearest Ritz value.
    """

    radius: float
    hints: np.ndarray
    nearest: complex
    is_limited_by_rounding: bool = False


class _Residual:
    """ρ after the steps so far."""

    def __init__(self, arnoldi: Arnoldi, exempt: Sequence[Disk]) -> None:
        self._arnoldi, self._shift, self._exempt = arnoldi, arnoldi.operator.shift, exempt
        _, projected, rest = arnoldi.matrices()
        self._triangle, self._rotation = schur(projected)
        known = len(arnoldi.subspace)
        self._start = self._rotation.conj().T @ arnoldi.start[known : known + arnoldi.size]
        self._rest, self._last_glance = rest @ self._rotation, np.inf
        thetas = self._triangle.diagonal()
        self.poles = thetas[thetas != 0]
        for disk in exempt:
            self.poles = self.poles[~disk.contains(self._shift + 1 / self.poles)]
        self.poles = self.poles[np.argsort(-np.abs(self.poles))]
        self.nearest = 1 / abs(self.poles[0]) if len(self.poles) else np.inf

    def _edge(self, radius: float) -> np.ndarray:
        directions = np.r_[_CIRCLE, self.poles[:16] / np.abs(self.poles[:16])]
        inside = [disk for disk in self._exempt if abs(disk.center - self._shift) < radius + disk.radius]
        return np.r_[(directions / radius, *(1 / (d.center + d.radius * _CIRCLE[::4] - self._shift) for d in inside))]

    def _solutions(self, thetas: np.ndarray) -> np.ndarray:
        """(θ − H)⁻¹ start in the Schur basis, by back substitution for all θ at once."""
        size, diagonal = len(self._triangle), thetas.repeat(BLOCK)
        solutions = np.tile(self._start, len(thetas))
        for row in range(size - 1, -1, -1):
            solutions[row] += self._triangle[row, row + 1 :] @ solutions[row + 1 :]
            solutions[row] /= diagonal - self._triangle[row, row]
        return solutions.reshape(size, len(thetas), BLOCK)

    def largest(self, radius: float) -> float:
        if radius >= self.nearest:
            return np.inf
        residuals = np.tensordot(self._rest, self._solutions(self._edge(radius)), 1)
        return _SAMPLING * float(np.sqrt(np.sum(np.abs(residuals) ** 2, axis=(0, 2)).max()))

    def glance(self, arnoldi: Arnoldi, radius: float) -> float:
        """ρ after further steps, towards the nearest poles alone; 0 once it stops falling, as it does near one."""
        _, projected, rest = arnoldi.matrices()
        start = arnoldi.start[len(arnoldi.subspace) :][: arnoldi.size]
        thetas = self.poles[:2] / np.abs(self.poles[:2]) / radius
        shifted = thetas[:, None, None] * np.eye(arnoldi.size) - projected
        size = _SAMPLING * np.linalg.norm(rest @ np.linalg.solve(shifted, start[None]), axis=(1, 2)).max(initial=0)
        is_falling, self._last_glance = size < self._last_glance / 2, size
        return float(size) if is_falling else 0.0

    def credible(self) -> np.ndarray:
        """The Ritz values that stand for eigenvalues, largest first."""
        thetas, vectors = np.linalg.eig(self._triangle)
        thetas = thetas[np.linalg.norm(self._rest @ vectors, axis=0) < _CREDIBLE * np.abs(thetas)]
        return thetas[np.argsort(-np.abs(thetas))]

    def is_blocked(self) -> bool:
        return bool(np.isin(self.poles[:1], self.credible()).any())

    def measured(self, radius: float) -> float:
        """ρ by a fresh solve, where U is largest: it takes in the errors of the solves and of the subspace.

        Errors along the subspace only move its own eigenvalues, whose bounds allow for that.
        """
        arnoldi, subspace = self._arnoldi, self._arnoldi.subspace
        team, known = arnoldi.operator.evaluator.team, subspace.pair.triangle.diagonal()
        closest = known[np.argsort(np.abs(np.log(np.abs(known) * radius)))[:4]]
        thetas = np.r_[self._edge(radius), closest / np.abs(closest) / radius]
        solutions = np.tensordot(self._rotation, self._solutions(thetas), 1)
        forcing = np.tensordot(arnoldi.matrices()[0], solutions, 1) + arnoldi.start[: len(known), None]
        gaps = np.abs(thetas - known[:, None])[:, :, None]
        worst = np.argmax(np.sum(np.abs(np.concatenate([solutions, forcing / gaps])) ** 2, axis=(0, 2)))
        solution = arnoldi.vectors @ solutions[:, worst]
        if len(known):
            shifted = thetas[worst] * np.eye(len(known)) - subspace.pair.triangle
            solution += subspace.basis @ solve_triangular(shifted, forcing[:, worst], check_finite=False)
        residual = thetas[worst] * solution - arnoldi.operator.apply(solution, refined=True) - arnoldi.random
        for _ in range(2):
            residual -= subspace.basis @ tall.inner(team, subspace.basis, residual)
        return team.norm(residual)


def share_of_risk(number: int, draw: int) -> float:
    """Over all slices from number 0 and their draws from 1, the shares add up to `RISK`."""
    return RISK / ((number + 1) * (number + 2) * draw * (draw + 1))


def certify(
    arnoldi: Arnoldi, aim: float, risk: float, clear_of: Callable[[float], float], exempt: Sequence[Disk] = ()
) -> Certificate:
    """Out to `aim`, or as far as can be; false with a probability of at most `risk`.

    `clear_of` moves a radius inward until its circle avoids the known eigenvalues. The `exempt` disks have been
    counted in another way.
    """
    allowed = (risk * math.factorial(BLOCK)) ** (1 / (2 * BLOCK))
    steps = _FIRST_LOOK if len(arnoldi.subspace) else _FIRST_LOOK_IF_EMPTY
    radius, residual, excess = aim, None, np.inf
    while True:
        # A step's error counts in proportion to the residual that is left.
        gained = np.linalg.norm(arnoldi.start) / (allowed * excess) if excess > 1 else 1
        with arnoldi.operator.factored.loosened(gained):
            arnoldi.advance(steps)
        if arnoldi.overflowed:
            return Certificate(0.0, np.empty(0, complex), 0.0, True)
        # A Schur form costs more than a step on a small problem, so a glance at two points comes first.
        if residual is not None and not arnoldi.is_full and (excess := residual.glance(arnoldi, radius) / allowed) > 1:
            steps += _steps_for(excess)
            continue
        residual = _Residual(arnoldi, exempt)
        radius = aim if aim < residual.nearest else clear_of(_EASY * residual.nearest)
        excess = residual.largest(radius) / allowed if radius else 0.0
        if arnoldi.is_full or excess <= 1 and (radius == aim or residual.is_blocked()):
            break
        steps += _steps_for(excess)
    for share in _RETREATS:
        if not radius or residual.largest(radius) <= allowed:
            break
        radius = clear_of(share * min(aim, residual.nearest))
    else:
        radius = 0.0
    hints = arnoldi.operator.shift + 1 / residual.credible()
    nearest = arnoldi.operator.shift + (1 / residual.poles[0] if len(residual.poles) else np.inf)
    for trial in range(_MOST_TRIALS):
        excess = residual.measured(radius) / allowed if radius else 0.0
        if excess <= 1 and (not trial or not radius or residual.largest(radius) <= allowed):
            return Certificate(radius, hints, nearest, trial > 0)
        radius = clear_of(radius * float(np.clip(np.nan_to_num(excess**-0.5), 1e-3, 0.5)))
    return Certificate(0.0, hints, nearest, True)


def _steps_for(excess: float) -> int:
    """A step gains at most about a digit."""
    return int(np.clip(np.nan_to_num(np.log10(excess), nan=2), 1, 4))
