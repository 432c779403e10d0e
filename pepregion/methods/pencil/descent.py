"""Block steps of the locally optimal preconditioned iteration, which finish what SLEPc or anybody else proposes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ...matrices.matrix import EPS
from ...problem.pencil import Pencil
from ...verify.error_bounds import ROUNDING, SAFETY
from .complement import Complement
from .ritz import Ritz, blocks, orthonormalising, quotients, rayleigh_ritz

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
    # Which vectors took the last step.
    is_open = np.empty(0, bool)
    momenta = x[:, :0]
    shortfalls: list[float] = []
    while True:
        x, residuals = rayleigh_ritz(pencil, x, is_precise=False)
        values, sizes, rounding, errors = quotients(pencil, x, residuals)
        misfit = pencil.inner(x, residuals)
        has_stalled = len(shortfalls) > patience and min(shortfalls[-patience:]) > min(shortfalls[:-patience]) / 2
        # The result needs the energies of all, so it can only come from a step that looks at all.
        looks_at_all = has_stalled or len(is_open) != len(values) or not is_open.any()
        if looks_at_all:
            is_open = np.ones(len(values), bool)
        else:
            is_open = is_open | (errors > tol)
        if not is_open.all():
            residuals = residuals[:, is_open]

        complement = Complement(pencil, x)
        corrections = np.empty(residuals.shape, order="F")
        for which in blocks(corrections):
            corrections[:, which] = complement.motions(cycle(complement.forces(residuals[:, which])))
        energies = pencil.inner(residuals, corrections)
        noise = SAFETY * ROUNDING * EPS * sizes
        allowed = _allowed_energies(pencil, values, noise, tol)
        excess = np.maximum(errors[is_open] / tol, np.sqrt(np.abs(energies.diagonal()) / allowed[is_open]))

        if looks_at_all and (has_stalled or not np.any(excess > 1)):
            ascending = np.maximum.accumulate(values)
            within = np.linalg.norm(misfit) + len(values) * EPS * np.abs(values).max(initial=0)
            doubts = SAFETY * (within + ROUNDING * rounding) + noise + ascending - values
            pairs = Ritz(ascending, x, errors, sizes, doubts, leaks=np.zeros(len(values)))
            return Approximation(pairs, (energies + energies.T) / 2)

        shortfalls.append(float(np.sum(np.maximum(excess, 1))))
        is_open[is_open] = excess > 1
        x, momenta = _best_within(complement, x, values, np.hstack([corrections[:, excess > 1], momenta]), is_open)
        on_step(x)


def _allowed_energies(pencil: Pencil, values: np.ndarray, noise: np.ndarray, tol: float) -> np.ndarray:
    """A value at 0 has no size of its own, so it is measured against the lowest that is clearly not."""
    moduli = np.abs(values)
    is_clear = moduli > np.sqrt(EPS) * moduli.max(initial=0) + noise
    least_clear = moduli[is_clear].min(initial=pencil.typical)
    return _ENERGY_PER_TOLERANCE * tol * np.maximum(moduli, least_clear) + noise


def _best_within(
    complement: Complement, x: np.ndarray, values: np.ndarray, others: np.ndarray, is_open: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest Ritz vectors with the `others`, and what these add to the open ones."""
    pencil = complement.pencil
    count = len(values)
    for _ in range(2):
        others = complement.motions(others)
        others = others @ orthonormalising(pencil.inner(others, others / pencil.units[:, None] ** 2))
    room = min(others.shape[1], pencil.layout.size - count)
    if not room:
        return x, others[:, :0]
    others = others[:, -room:]

    forces = pencil.stiffness @ others
    coupling = pencil.inner(x, forces)
    stiffness = np.block([[np.diag(values), coupling], [coupling.T, pencil.inner(others, forces)]])
    mass = scipy.linalg.block_diag(np.eye(count), pencil.inner(others, pencil.mass @ others))
    # The mass may be singular, so the problem is turned over, with a lift that makes the stiffness definite.
    first_lift = 2 * np.abs(values).max() + np.sqrt(EPS) * pencil.typical
    for lift in first_lift * 10.0 ** np.arange(20):
        try:
            _, directions = scipy.linalg.eigh(mass, stiffness + lift * mass)
        except np.linalg.LinAlgError:
            continue
        lowest = directions[:, ::-1][:, :count]
        added = others @ lowest[count:]
        return x @ lowest[:count] + added, added[:, is_open]
    return x, others[:, :0]
