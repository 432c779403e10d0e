"""Block steps of the locally optimal preconditioned iteration, which finish what SLEPc or anybody else proposes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ..matrices.matrix import EPS
from ..verify.error_bounds import ROUNDING, SAFETY
from .gradients import Complement
from .pencil import Pencil
from .ritz import Ritz, blocks, orthonormalising, rayleigh_ritz, weighed

# The energy of a residual, about the error of its μ, is brought to this part of μ for each unit of the tolerance.
_ENERGY_PER_TOLERANCE = 1e-2


@dataclass(frozen=True, eq=False)
class Approximation:
    """The `pairs` have no leaks. `energies` is RᵀBR, for their residuals R and the preconditioner B."""

    pairs: Ritz
    energies: np.ndarray

    def lower_bounds(self, floor: float) -> np.ndarray:
        """By the Schur complement, of the eigenvalues below the level of a Sturm check with this floor."""
        pairs = self.pairs
        return np.linalg.eigvalsh(np.diag(pairs.values) - self.energies / floor) - pairs.doubts


def descended(
    pencil: Pencil,
    cycle: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    tol: float,
    patience: int,
    on_step: Callable[[np.ndarray], None],
) -> Approximation:
    """From the columns `x`, which are used up. It ends early after `patience` steps that do not halve the shortfall."""
    is_open, momenta, shortfalls = np.empty(0, bool), x[:, :0], list[float]()
    while True:
        x, residuals = rayleigh_ritz(pencil, x, False)
        values, sizes, rounding, errors = weighed(pencil, x, residuals)
        misfit = pencil.inner(x, residuals)
        has_stalled = len(shortfalls) > patience and min(shortfalls[-patience:]) > min(shortfalls[:-patience]) / 2
        is_last = has_stalled or len(is_open) != len(values) or not is_open.any()
        is_open = np.ones(len(values), bool) if is_last else is_open | (errors > tol)

        complement = Complement(pencil, x)
        corrections = np.empty((len(x), np.count_nonzero(is_open)), order="F")
        residuals = residuals if is_open.all() else residuals[:, is_open]
        for which in blocks(corrections):
            corrections[:, which] = complement.motions(cycle(complement.forces(residuals[:, which])))
        energies = pencil.inner(residuals, corrections)
        # A value at 0 has no size of its own, so it is measured against the lowest that is clearly not.
        moduli, noise = np.abs(values), SAFETY * ROUNDING * EPS * sizes
        least = moduli[moduli > np.sqrt(EPS) * moduli.max(initial=0) + noise].min(initial=pencil.typical)
        allowed = _ENERGY_PER_TOLERANCE * tol * np.maximum(moduli, least) + noise
        excess = np.maximum(errors[is_open] / tol, np.sqrt(np.abs(energies.diagonal()) / allowed[is_open]))
        if is_last and (has_stalled or not np.any(excess > 1)):
            ascending = np.maximum.accumulate(values)
            within = np.linalg.norm(misfit) + len(values) * EPS * moduli.max(initial=0)
            doubts = SAFETY * (within + ROUNDING * rounding) + noise + ascending - values
            return Approximation(Ritz(ascending, x, errors, sizes, doubts, 0 * values), (energies + energies.T) / 2)
        shortfalls.append(float(np.sum(np.maximum(excess, 1))))
        is_open[is_open] = excess > 1
        x, momenta = _best_within(complement, x, values, np.hstack([corrections[:, excess > 1], momenta]), is_open)
        on_step(x)


def _best_within(
    complement: Complement, x: np.ndarray, values: np.ndarray, others: np.ndarray, is_open: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest Ritz vectors with the `others`, and what these add to the open ones. The mass may be singular."""
    pencil, count = complement.pencil, len(values)
    for _ in range(2):
        others = complement.motions(others)
        others = others @ orthonormalising(pencil.inner(others, others / pencil.units[:, None] ** 2))
    if not (room := min(others.shape[1], pencil.layout.size - count)):
        return x, others[:, :0]
    others = others[:, -room:]
    forces = pencil.stiffness @ others
    coupling = pencil.inner(x, forces)
    stiffness = np.block([[np.diag(values), coupling], [coupling.T, pencil.inner(others, forces)]])
    mass = scipy.linalg.block_diag(np.eye(count), pencil.inner(others, pencil.mass @ others))
    for lift in (2 * np.abs(values).max() + np.sqrt(EPS) * pencil.typical) * 10.0 ** np.arange(20):
        try:
            mixing = scipy.linalg.eigh(mass, stiffness + lift * mass)[1][:, ::-1][:, :count]
        except np.linalg.LinAlgError:
            continue
        added = others @ mixing[count:]
        return x @ mixing[:count] + added, added[:, is_open]
    return x, others[:, :0]
