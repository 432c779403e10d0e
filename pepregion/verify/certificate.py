"""That a disk about the shift holds no eigenvalue beyond a known subspace, from the factorization at hand.

Arnoldi's method on the deflated operator T, started from b Gaussian vectors V, gives for each θ an approximate
solution of (θ − T) U = V with a residual ρ(θ). If θ is an eigenvalue with the unit left eigenvector y, then
y*V = y*ρ(θ). But ‖y*V‖ ≤ ε has a probability of at most ε²ᵇ/b!, so a residual below ε excludes θ. Where there is no
Ritz value, ρ is analytic and largest on the edge.

With real V the probability is at most εᵇ/(b/2)!: a phase gives y a real part of squared length at least ½, so ‖y*V‖² is
at least half a χ² variable with b degrees of freedom.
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
_SAMPLED_POLES = 16
_CIRCLE = np.exp(2j * np.pi * np.arange(32) / 32)
# The part of the way to an eigenvalue outside the subspace that a few steps can clear.
_EASY = 0.7
# A Ritz value with this relative residual stands for eigenvalues, and is no passing effect of nonnormality.
_CREDIBLE = 0.1
_RETREATS = (0.95, 0.9, 0.8, 0.65, 0.5, 0.3, 0.1, 0.01)
# Steps before the first look: an empty disk is cleared sooner than one that ends among eigenvalues.
_FIRST_LOOK_IF_EMPTY = 5
_FIRST_LOOK = 8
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
        self._arnoldi = arnoldi
        self._shift = arnoldi.operator.shift
        self._exempt = exempt
        _, projected, rest = arnoldi.matrices()
        self._triangle, self._rotation = schur(projected)
        self._start = self._rotation.conj().T @ arnoldi.start_in_basis
        self._rest = rest @ self._rotation
        self._last_glance = np.inf

        thetas = self._triangle.diagonal()
        poles = thetas[thetas != 0]
        for disk in exempt:
            poles = poles[~disk.contains(self._shift + 1 / poles)]
        # The Ritz values, nearest the shift first.
        self.poles = poles[np.argsort(-np.abs(poles))]
        # The distance of the first from the shift.
        self.nearest = 1 / abs(self.poles[0]) if len(poles) else np.inf

    def _edge(self, radius: float) -> np.ndarray:
        """Samples θ of the circle, and of the exempt disks that it holds or meets."""
        towards_poles = self.poles[:_SAMPLED_POLES] / np.abs(self.poles[:_SAMPLED_POLES])
        samples = [np.concatenate([_CIRCLE, towards_poles]) / radius]
        for disk in self._exempt:
            if abs(disk.center - self._shift) < radius + disk.radius:
                samples.append(1 / (disk.center + disk.radius * _CIRCLE[::4] - self._shift))
        return np.concatenate(samples)

    def _solutions(self, thetas: np.ndarray) -> np.ndarray:
        """(θ − H)⁻¹ start in the Schur basis, by back substitution for all θ at once."""
        size = len(self._triangle)
        diagonal = thetas.repeat(BLOCK)
        solutions = np.tile(self._start, len(thetas)).astype(complex, copy=False)
        for row in reversed(range(size)):
            solutions[row] += self._triangle[row, row + 1 :] @ solutions[row + 1 :]
            solutions[row] /= diagonal - self._triangle[row, row]
        return solutions.reshape(size, len(thetas), BLOCK)

    def largest(self, radius: float) -> float:
        if radius >= self.nearest:
            return np.inf
        residuals = np.tensordot(self._rest, self._solutions(self._edge(radius)), 1)
        return _SAMPLING * float(np.sqrt(np.sum(np.abs(residuals) ** 2, axis=(0, 2)).max()))

    def glance(self, radius: float) -> float:
        """ρ after further steps, towards the nearest poles alone; 0 once it stops falling, as it does near one."""
        arnoldi = self._arnoldi
        _, projected, rest = arnoldi.matrices()
        thetas = self.poles[:2] / np.abs(self.poles[:2]) / radius
        shifted = thetas[:, None, None] * np.eye(arnoldi.size) - projected
        residuals = rest @ np.linalg.solve(shifted, arnoldi.start_in_basis[None])
        size = _SAMPLING * np.linalg.norm(residuals, axis=(1, 2)).max(initial=0)
        is_falling = size < self._last_glance / 2
        self._last_glance = size
        return float(size) if is_falling else 0.0

    def credible(self) -> np.ndarray:
        """The Ritz values that stand for eigenvalues, largest first."""
        thetas, vectors = np.linalg.eig(self._triangle)
        thetas = thetas[np.linalg.norm(self._rest @ vectors, axis=0) < _CREDIBLE * np.abs(thetas)]
        return thetas[np.argsort(-np.abs(thetas))]

    def is_blocked(self) -> bool:
        """Whether the nearest pole stands for an eigenvalue, which no further step will move."""
        return bool(np.isin(self.poles[:1], self.credible()).any())

    def measured(self, radius: float) -> float:
        """ρ by a fresh solve, where U is largest: it takes in the errors of the solves and of the subspace.

        Errors along the subspace only move its own eigenvalues, whose bounds allow for that.
        """
        arnoldi = self._arnoldi
        subspace = arnoldi.subspace
        team = arnoldi.operator.evaluator.team
        known = subspace.pair.triangle.diagonal()
        closest_to_edge = known[np.argsort(np.abs(np.log(np.abs(known) * radius)))[:4]]
        thetas = np.concatenate([self._edge(radius), closest_to_edge / np.abs(closest_to_edge) / radius])

        # U has a part in Arnoldi's basis, and one in the subspace, which that forces.
        solutions = np.tensordot(self._rotation, self._solutions(thetas), 1)
        coupling, _, _ = arnoldi.matrices()
        forcing = np.tensordot(subspace.pair.turned_back(coupling), solutions, 1)
        forcing += subspace.pair.turned_back(arnoldi.start[: len(known)])[:, None]
        gaps = np.abs(thetas - known[:, None])[:, :, None]
        sizes = np.sum(np.abs(np.concatenate([solutions, forcing / gaps])) ** 2, axis=(0, 2))
        worst = np.argmax(sizes)

        solution = tall.combined(arnoldi.vectors, solutions[:, worst])
        if len(known):
            shifted = thetas[worst] * np.eye(len(known)) - subspace.pair.triangle
            forced = solve_triangular(shifted, forcing[:, worst], check_finite=False)
            solution += tall.combined(subspace.basis, subspace.pair.turned(forced))
        residual = thetas[worst] * solution - arnoldi.operator.apply(solution, refined=True) - arnoldi.random
        for _ in range(2):
            residual -= tall.combined(subspace.basis, tall.inner(team, subspace.basis, residual))
        return team.norm(residual)


def share_of_risk(number: int, draw: int) -> float:
    """Over all slices from number 0 and their draws from 1, the shares add up to `RISK`."""
    return RISK / ((number + 1) * (number + 2) * draw * (draw + 1))


def allowed_residual(probes: np.ndarray, risk: float) -> float:
    """The ε that ‖y*V‖ stays above but for this risk, with Gaussian `probes` V and any unit y."""
    freedom = probes.shape[1]
    if np.iscomplexobj(probes):
        freedom *= 2
    return float((risk * math.gamma(freedom / 2 + 1)) ** (1 / freedom))


def certify(
    arnoldi: Arnoldi, aim: float, risk: float, clear_of: Callable[[float], float], exempt: Sequence[Disk] = ()
) -> Certificate:
    """Out to `aim`, or as far as can be; false with a probability of at most `risk`.

    `clear_of` moves a radius inward until its circle avoids the known eigenvalues. The `exempt` disks have been
    counted in another way.
    """
    allowed = allowed_residual(arnoldi.random, risk)
    outcome = _iterated(arnoldi, aim, allowed, clear_of, exempt)
    if outcome is None:
        return Certificate(0.0, np.empty(0, complex), 0.0, is_limited_by_rounding=True)
    residual, radius = outcome
    radius = _retreated(residual, radius, aim, allowed, clear_of)

    shift = arnoldi.operator.shift
    hints = shift + 1 / residual.credible()
    nearest = shift + (1 / residual.poles[0] if len(residual.poles) else np.inf)
    # So far ρ was that of the recurrence. Where the true one is larger, it is rounding that shrinks the disk.
    for trial in range(_MOST_TRIALS):
        has_shrunk = trial > 0
        if not radius:
            return Certificate(0.0, hints, nearest, has_shrunk)
        excess = residual.measured(radius) / allowed
        if excess <= 1 and (not has_shrunk or residual.largest(radius) <= allowed):
            return Certificate(radius, hints, nearest, has_shrunk)
        radius = clear_of(radius * float(np.clip(np.nan_to_num(excess**-0.5), 1e-3, 0.5)))
    return Certificate(0.0, hints, nearest, is_limited_by_rounding=True)


def _iterated(
    arnoldi: Arnoldi, aim: float, allowed: float, clear_of: Callable[[float], float], exempt: Sequence[Disk]
) -> tuple[_Residual, float] | None:
    """Steps until ρ is small at the aim, or short of an eigenvalue; with that radius. None if they overflow."""
    steps = _FIRST_LOOK if len(arnoldi.subspace) else _FIRST_LOOK_IF_EMPTY
    radius = aim
    residual = None
    while True:
        arnoldi.advance(steps)
        if arnoldi.overflowed:
            return None

        # A Schur form costs more than a step on a small problem, so a glance at two points comes first.
        if residual is not None and not arnoldi.is_full:
            excess = residual.glance(radius) / allowed
            if excess > 1:
                steps += _steps_for(excess)
                continue

        residual = _Residual(arnoldi, exempt)
        radius = aim if aim < residual.nearest else clear_of(_EASY * residual.nearest)
        excess = residual.largest(radius) / allowed if radius else 0.0
        if arnoldi.is_full or (excess <= 1 and (radius == aim or residual.is_blocked())):
            return residual, radius
        steps += _steps_for(excess)


def _retreated(
    residual: _Residual, radius: float, aim: float, allowed: float, clear_of: Callable[[float], float]
) -> float:
    """The radius, or a smaller one on which ρ is small enough; maybe 0."""
    for share in _RETREATS:
        if not radius or residual.largest(radius) <= allowed:
            return radius
        radius = clear_of(share * min(aim, residual.nearest))
    return 0.0


def _steps_for(excess: float) -> int:
    """A step gains at most about a digit."""
    return int(np.clip(np.nan_to_num(np.log10(excess), nan=2), 1, 4))
