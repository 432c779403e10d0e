"""Rows of a table of modes, and those that boundary rows add."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..bases import Basis
from ..bounds.artefacts import zeros_of
from ..matrices.matrix import EPS
from ..parallel.team import Team
from ..verify.duals import repeated
from ..verify.report import Report
from .request import Request
from .set_aside import FEW
from .structure import Structure


@dataclass(frozen=True, eq=False)
class ModeList:
    """A row for each motion. The shape of row k is column `columns[k]` of `vectors`, not yet normalised."""

    values: np.ndarray
    bounds: np.ndarray
    columns: np.ndarray
    vectors: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: np.ndarray | slice) -> ModeList:
        return ModeList(self.values[which], self.bounds[which], self.columns[which], self.vectors)

    def admitted(self, request: Request) -> ModeList:
        chosen = np.flatnonzero(request.admits(self.values, self.bounds))
        return self[chosen[np.argsort(np.abs(self.values[chosen]), kind="stable")]]


@dataclass(frozen=True, eq=False)
class Findings:
    """The `modes` that a request admits, maybe more than it has room for. `rigid` are the bounds of all rigid ones."""

    modes: ModeList
    rigid: np.ndarray
    report: Report
    # A column for each mode, unless the problem is symmetric.
    lefts: np.ndarray | None = None


def boundary_modes(structure: Structure, request: Request) -> tuple[ModeList, np.ndarray]:
    """With the number of rows in each: many with one eigenvalue share one mode, in which they move alike."""
    team, added = structure.layout.team, structure.added
    k, *c, m = (matrix.diagonal[structure.is_boundary] for matrix in structure.given)
    diagonals = np.column_stack([(1 + 1j * added.eta) * k, sum(c) + added.alpha * m + added.beta * k, m])
    varying = np.flatnonzero(diagonals[:, 1:].any(axis=1))
    zeros, owners = zeros_of(np.real_if_close(diagonals[varying], 0.5), Basis.named("power", 2))
    owners = varying[owners]
    zeros, errors = made_real(zeros, _root_errors(diagonals[owners], zeros))
    is_wanted = (zeros.imag >= 0) & request.admits(zeros, errors)
    zeros, errors, owners = zeros[is_wanted], errors[is_wanted], owners[is_wanted]

    distinct = np.unique(np.concatenate(team.gather(np.unique(zeros))))
    labels = repeated(distinct, np.zeros(len(distinct)))
    values = distinct[np.unique(labels, return_index=True)[1]]
    own_labels, bounds = labels[np.searchsorted(distinct, zeros)], np.zeros(len(values))
    np.maximum.at(bounds, own_labels, errors + np.abs(zeros - values[own_labels]))

    moves = np.zeros((len(values), len(k)))
    moves[own_labels, owners] = 1
    groups, moves = _few_apart(team, moves)
    counts, masses = team.sum(moves.sum(axis=1)), team.sum(moves @ np.abs(m))
    shapes = moves.T / np.sqrt(np.where(masses > 0, masses, counts))
    return ModeList(values[groups], team.max(bounds)[groups], np.arange(len(groups)), shapes), counts.astype(int)


def _few_apart(team: Team, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the rows in each group, each mode's group and its rows."""
    tallies = np.array(team.gather(members.sum(axis=1).astype(int)))
    places = tallies[: team.rank].sum(axis=0)[:, None] + np.cumsum(members, axis=1)
    groups, modes = [], []
    for group, count in enumerate(tallies.sum(axis=0)):
        parts = [True] if count > FEW else [places[group] == place + 1 for place in range(count)]
        groups += [group] * len(parts)
        modes += [members[group] * part for part in parts]
    return np.array(groups, int), np.reshape(modes, (len(modes), members.shape[1]))


def made_real(values: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those whose error bounds reach the real axis, and that are nearer to it than to the imaginary one."""
    is_real = (np.abs(values.imag) <= bounds) & (np.abs(values.real) >= np.abs(values.imag))
    return np.where(is_real, values.real + 0j, values), np.where(is_real, bounds + np.abs(values.imag), bounds)


def _root_errors(coefficients: np.ndarray, z: np.ndarray) -> np.ndarray:
    """A quadratic p has a zero within 2|p/p′| of any point, and within √|p/m|."""
    k, c, m = coefficients.T
    residual = np.abs(k + z * (c + z * m)) + 4 * EPS * (np.abs(k) + np.abs(z * c) + np.abs(z * z * m))
    return np.where(residual > 0, np.fmin(2 * residual / np.abs(c + 2 * z * m), np.sqrt(residual / np.abs(m))), 0)
