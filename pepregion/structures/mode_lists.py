"""From eigenvalues to modes: one row for each motion."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..matrices.matrix import EPS
from ..search.known import Eigenpairs
from .energies import Energies
from .mode_shapes import independent
from .model import Model
from .request import ModeRequest
from .rigid_body import ENERGY_MARGIN, Rigidity


@dataclass(frozen=True, eq=False)
class ModeList:
    """The shape of mode k is column `columns[k]` of `vectors`, not yet normalised."""

    values: np.ndarray
    bounds: np.ndarray
    columns: np.ndarray
    vectors: np.ndarray
    is_near_zero: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, bounds: np.ndarray, vectors: np.ndarray) -> ModeList:
        """Each has its own column, and none is in doubt."""
        return cls(values, bounds, np.arange(len(values)), vectors, np.zeros(len(values), bool))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: np.ndarray | slice) -> ModeList:
        return ModeList(
            self.values[which], self.bounds[which], self.columns[which], self.vectors, self.is_near_zero[which]
        )

    def followed_by(self, others: ModeList) -> ModeList:
        if not len(self):
            return others
        return ModeList(
            np.concatenate([self.values, others.values]),
            np.concatenate([self.bounds, others.bounds]),
            np.concatenate([self.columns, self.vectors.shape[1] + others.columns]),
            np.hstack([self.vectors, others.vectors]),
            np.concatenate([self.is_near_zero, others.is_near_zero]),
        )

    def admitted(self, request: ModeRequest) -> ModeList:
        """By frequency. The damping ratio of what may be rigid says nothing."""
        is_in_band = replace(request, wedges=()).admits(self.values, self.bounds)
        chosen = np.flatnonzero(request.admits(self.values, self.bounds) | (self.is_near_zero & is_in_band))
        return self[chosen[np.argsort(np.abs(self.values[chosen]), kind="stable")]]


@dataclass(frozen=True, eq=False)
class RigidMotions:
    rigidity: Rigidity
    # As columns.
    basis: np.ndarray
    # So many eigenvalues are theirs, and rounding leaves these within `reach` of 0.
    zeros: int
    reach: float

    @classmethod
    def of(cls, model: Model, pairs: Eigenpairs, energies: Energies, rigidity: Rigidity) -> RigidMotions:
        is_zero = rigidity.are_zeros(energies)
        reach = float(np.max((np.abs(energies.values) + energies.bounds)[is_zero], initial=0))
        basis = _rigid_span(model, pairs.vectors[:, np.unique(pairs.columns[is_zero])], reach)
        return cls(rigidity, basis, int(is_zero.sum()), reach)

    @property
    def count(self) -> int:
        return self.basis.shape[1]

    @property
    def is_consistent(self) -> bool:
        """A rigid motion has one zero or two."""
        return self.count <= self.zeros <= 2 * self.count

    def modes(self, model: Model, alpha: float) -> ModeList:
        """One at 0 for each motion. Damping αM gives each a second at −α, which rounding may hide among the zeros."""
        at_zero = ModeList.of(np.zeros(self.count, complex), np.full(self.count, self.reach), self.basis)
        hidden = min(self.zeros - self.count, self.count)
        if not alpha or hidden <= 0:
            return at_zero
        # Those that other damping acts on have left the zeros.
        quadratic = model.quadratic
        damping = quadratic.projected(quadratic.damping_weights(np.zeros(1))[:, 0], self.basis)
        least_damped = self.basis @ np.linalg.eigh(damping)[1][:, :hidden]
        bounds = np.full(hidden, abs(alpha) + self.reach)
        return at_zero.followed_by(ModeList.of(np.full(hidden, -alpha + 0j), bounds, least_damped))


def _rigid_span(model: Model, vectors: np.ndarray, reach: float) -> np.ndarray:
    """A basis, from the eigenvectors of the values within `reach` of 0.

    The two of one motion differ a little, by a direction that is strained far more than `reach` allows.
    """
    if not vectors.shape[1]:
        return vectors
    quadratic = model.quadratic
    basis = independent(model.mass, vectors)
    strains, directions = np.linalg.eigh(quadratic.projected(quadratic.stiffness_weights, basis))
    basis = basis @ directions
    count = basis.shape[1]
    at_reach = quadratic.energies(np.full(count, reach + 0j), np.zeros(count), basis, np.arange(count))
    allowed = 4 * EPS * quadratic.sizes(basis) + reach * np.abs(at_reach.c) + reach**2 * np.abs(at_reach.m)
    return basis[:, np.abs(strains) <= ENERGY_MARGIN * allowed]


def moving_modes(pairs: Eigenpairs, energies: Energies, rigidity: Rigidity) -> ModeList:
    """All but the rigid ones. Of two conjugates the upper is the mode, and of a buckled motion the growing root."""
    # With a complex stiffness, its rounding takes a rigid motion's second root off the axis.
    shifts = np.abs(energies.k / (energies.c + 2 * energies.values * energies.m))
    slack = np.where(rigidity.are_strainless(energies) & energies.is_second_root, 2 * shifts, 0)
    values, bounds = made_real(energies.values, energies.bounds, slack)
    is_mode = (values.imag >= 0) & ~rigidity.are_zeros(energies) & ~are_decaying_partners(energies, rigidity)
    return ModeList(values, bounds, pairs.columns, pairs.vectors, rigidity.are_near_zero(energies))[is_mode]


def are_decaying_partners(energies: Energies, rigidity: Rigidity) -> np.ndarray:
    """Which values are the second root of a buckled mode, and so the same motion as its growing one."""
    values, _ = made_real(energies.values, energies.bounds)
    is_real = (values.imag == 0) & ~rigidity.are_zeros(energies)
    # The two roots have opposite signs. A rigid motion's strain energy has either sign, and does not count.
    is_buckled = ((energies.k * energies.m.conj()).real < 0) & ~rigidity.are_strainless(energies)
    is_partner = is_real & (values.real < 0) & is_buckled
    if np.sum(is_partner) > np.sum(is_real & (values.real > 0)):
        # Only negative damping puts the growing root further out, where it may not have been found.
        is_partner &= (energies.c / energies.m).real >= -energies.bounds
    return is_partner


def made_real(values: np.ndarray, bounds: np.ndarray, slack: np.ndarray | float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Those whose error bounds reach the real axis, and that are nearer to it than to the imaginary one."""
    heights = np.abs(values.imag)
    is_real = (heights <= bounds + slack) & (np.abs(values.real) >= heights)
    return np.where(is_real, values.real + 0j, values), np.where(is_real, bounds + heights, bounds)
