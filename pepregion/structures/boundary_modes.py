"""The rows that boundary conditions add to a table of modes."""

from __future__ import annotations

import numpy as np

from ..bases import Basis
from ..bounds.artefacts import zeros_of
from ..matrices.boundary_rows import FEW
from ..matrices.matrix import EPS
from ..parallel.team import Team
from ..verify.duals import repeated
from .mode_lists import ModeList, made_real
from .model import Model
from .request import ModeRequest


def boundary_modes(model: Model, request: ModeRequest) -> tuple[ModeList, np.ndarray]:
    """With the number of rows in each: many with one eigenvalue share one mode, in which they move alike.

    The shapes have only the own boundary rows.
    """
    team = model.given[0].team
    if not team.any(model.is_boundary.any()):
        return ModeList.of(np.empty(0, complex), np.empty(0), np.empty((0, 0))), np.empty(0, int)
    polynomials = _polynomials(model)
    zeros, errors, rows = _wanted_zeros(polynomials, request)

    # Each of the own zeros belongs to one of the values that all ranks agree on.
    distinct = np.unique(np.concatenate(team.gather(np.unique(zeros))))
    labels = repeated(distinct, np.zeros(len(distinct)))
    _, firsts = np.unique(labels, return_index=True)
    values = distinct[firsts]
    own_labels = labels[np.searchsorted(distinct, zeros)]
    bounds = np.zeros(len(values))
    np.maximum.at(bounds, own_labels, errors + np.abs(zeros - values[own_labels]))
    bounds = team.max(bounds)

    has_value = np.zeros((len(values), len(polynomials)))
    has_value[own_labels, rows] = 1
    value_of_mode, moves = _few_apart(team, has_value)
    counts = team.sum(moves.sum(axis=1))
    masses = team.sum(moves @ np.abs(polynomials[:, 2]))
    shapes = moves.T / np.sqrt(np.where(masses > 0, masses, counts))
    modes = ModeList.of(values[value_of_mode], bounds[value_of_mode], shapes)
    return modes, counts.astype(int)


def _polynomials(model: Model) -> np.ndarray:
    """k, c and m of each own boundary row, with all the damping."""
    added = model.added
    k, *between, m = (matrix.diagonal[model.is_boundary] for matrix in model.given)
    c = sum(between) + added.alpha * m + added.beta * k
    return np.column_stack([(1 + 1j * added.eta) * k, c, m])


def _wanted_zeros(polynomials: np.ndarray, request: ModeRequest) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """With their errors, and the row of each."""
    varying = np.flatnonzero(polynomials[:, 1:].any(axis=1))
    zeros, owners = zeros_of(np.real_if_close(polynomials[varying], 0.5), Basis.named("power", 2))
    rows = varying[owners]
    zeros, errors = made_real(zeros, _root_errors(polynomials[rows], zeros))
    is_wanted = (zeros.imag >= 0) & request.admits(zeros, errors)
    return zeros[is_wanted], errors[is_wanted], rows[is_wanted]


def _few_apart(team: Team, has_value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few rows with one value are a mode each, and more are one together. Returns each mode's value and its rows."""
    of_each_rank = np.array(team.gather(has_value.sum(axis=1).astype(int)))
    # From 1, over all ranks.
    numbers = of_each_rank[: team.rank].sum(axis=0)[:, None] + np.cumsum(has_value, axis=1)
    value_of_mode = []
    moves = []
    for value, count in enumerate(of_each_rank.sum(axis=0)):
        if count > FEW:
            value_of_mode.append(value)
            moves.append(has_value[value])
            continue
        for number in range(1, count + 1):
            value_of_mode.append(value)
            moves.append(has_value[value] * (numbers[value] == number))
    return np.array(value_of_mode, int), np.reshape(moves, (len(moves), has_value.shape[1]))


def _root_errors(polynomials: np.ndarray, z: np.ndarray) -> np.ndarray:
    """A quadratic p has a zero within 2|p/p′| of any point, and within √|p/m|."""
    k, c, m = polynomials.T
    residuals = np.abs(k + z * (c + z * m)) + 4 * EPS * (np.abs(k) + np.abs(z * c) + np.abs(z * z * m))
    errors = np.fmin(2 * residuals / np.abs(c + 2 * z * m), np.sqrt(residuals / np.abs(m)))
    return np.where(residuals > 0, errors, 0)
