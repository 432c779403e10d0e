"""From eigenvalues to modes: one for each with Im z > 0, for each real one, and for each rigid motion."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..bounds.artefacts import zeros_of
from ..matrices.matrix import EPS
from ..parallel.team import Team
from ..results.spectrum import Spectrum
from .mode_shapes import normalised, repeated
from .rigid_body import are_zero, rigid_motions
from .structure import Structure

# So many equal rows may be the motions of one body on springs of its own, and each stays a mode.
_FEW = 6


@dataclass(frozen=True, eq=False)
class ModeList:
    """`shapes` has a row for each mode: this rank's part of it. `boundary_rows` is 0 for a physical mode."""

    values: np.ndarray
    bounds: np.ndarray
    boundary_rows: np.ndarray
    shapes: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: np.ndarray | slice) -> ModeList:
        return ModeList(*(array[which] for array in vars(self).values()))

    def merged(self, other: ModeList) -> ModeList:
        """By frequency."""
        both = ModeList(*map(np.concatenate, zip(vars(self).values(), vars(other).values())))
        return both[np.argsort(np.abs(both.values), kind="stable")]


def physical_modes(structure: Structure, spectrum: Spectrum) -> ModeList:
    """Of a spectrum of the interior, with local vectors."""
    vectors = spectrum.vectors
    assert vectors is not None

    def listed(values: np.ndarray, bounds: np.ndarray, shapes: np.ndarray) -> ModeList:
        return ModeList(values, bounds, np.zeros(len(values), int), structure.padded(shapes).T)

    values, bounds = spectrum.eigenvalues, spectrum.error_bounds
    if not len(values):
        return listed(values, bounds, np.empty((np.count_nonzero(~structure.is_boundary), 0)))
    with structure.interior._open() as matrices:
        mass, is_zero = matrices[2], are_zero(matrices, structure.rounding, values, bounds, vectors)
        reach = np.max((np.abs(values) + bounds)[is_zero], initial=0)
        motions = rigid_motions(matrices, vectors[:, is_zero], reach)
        count = motions.shape[1]
        rigid = listed(np.zeros(count, complex), np.full(count, reach), normalised(mass, motions, np.zeros(count)))

        values, bounds = _made_real(values, bounds)
        is_mode = ~is_zero & (values.imag >= 0)
        values, bounds = values[is_mode], bounds[is_mode]
        return rigid.merged(listed(values, bounds, normalised(mass, vectors[:, is_mode], repeated(values, bounds))))


def boundary_modes(structure: Structure, low: float, high: float) -> ModeList:
    """With low ≤ |z| ≤ high. Many rows with one eigenvalue share one mode, in which they move alike."""
    team, diagonals = structure.layout.team, structure.diagonals
    varying = np.flatnonzero(diagonals[:, 1:].any(axis=1))
    zeros, owners = zeros_of(diagonals[varying], structure.interior.basis)
    owners = varying[owners]
    zeros, errors = _made_real(zeros, _root_errors(diagonals[owners], zeros))
    is_wanted = (zeros.imag >= 0) & (np.abs(zeros) + errors >= low) & (np.abs(zeros) - errors <= high)
    zeros, errors, owners = zeros[is_wanted], errors[is_wanted], owners[is_wanted]

    distinct = np.unique(np.concatenate(team.gather(np.unique(zeros))))
    labels = repeated(distinct, np.zeros(len(distinct)))
    values = distinct[np.unique(labels, return_index=True)[1]]
    own_labels, bounds = labels[np.searchsorted(distinct, zeros)], np.zeros(len(values))
    np.maximum.at(bounds, own_labels, errors + np.abs(zeros - values[own_labels]))

    moves = np.zeros((len(values), len(structure.is_boundary)))
    moves[own_labels, np.flatnonzero(structure.is_boundary)[owners]] = 1
    groups, moves = _few_apart(team, moves)
    counts = team.sum(moves.sum(axis=1))
    masses = team.sum(moves[:, structure.is_boundary] @ np.abs(diagonals[:, 2]))
    shapes = moves / np.sqrt(np.where(masses > 0, masses, counts))[:, None]
    return ModeList(values[groups], team.max(bounds)[groups], counts.astype(int), shapes)


def _few_apart(team: Team, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the rows in each group, each mode's group and its rows."""
    tallies = np.array(team.gather(members.sum(axis=1).astype(int)))
    places = tallies[: team.rank].sum(axis=0)[:, None] + np.cumsum(members, axis=1)
    groups, modes = [], []
    for group, count in enumerate(tallies.sum(axis=0)):
        parts = [True] if count > _FEW else [places[group] == place + 1 for place in range(count)]
        groups += [group] * len(parts)
        modes += [members[group] * part for part in parts]
    return np.array(groups, int), np.reshape(modes, (len(modes), members.shape[1]))


def _made_real(values: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those whose error bounds reach the real axis."""
    is_real = np.abs(values.imag) <= bounds
    return np.where(is_real, values.real + 0j, values), np.where(is_real, bounds + np.abs(values.imag), bounds)


def _root_errors(coefficients: np.ndarray, z: np.ndarray) -> np.ndarray:
    """A quadratic p has a zero within 2|p/p′| of any point, and within √|p/m|."""
    k, c, m = coefficients.T
    residual = np.abs(k + z * (c + z * m)) + 4 * EPS * (np.abs(k) + np.abs(z * c) + np.abs(z * z * m))
    return np.where(residual > 0, np.fmin(2 * residual / np.abs(c + 2 * z * m), np.sqrt(residual / np.abs(m))), 0)
