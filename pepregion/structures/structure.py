"""K + zC + z²M as `modes` solves it: with all its damping, and without the rows that boundary conditions leave."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bounds.artefacts import decoupled
from ..errors import InputError
from ..matrices.matrix import Matrix, align, combine
from ..parallel.team import Layout
from ..problem.polynomial import Polynomial, as_polynomial
from .mode_shapes import forms
from .rigid_body import export_rounding


@dataclass(frozen=True, eq=False)
class Structure:
    """`interior` is the problem of the own rows that are not `is_boundary`; `diagonals` are K, C and M of the others.

    A boundary row is an equation of its own, so the two parts share the eigenvalues out between them.
    `rounding` is what an export with few digits may have done to the interior's K.
    """

    layout: Layout
    interior: Polynomial
    is_boundary: np.ndarray
    diagonals: np.ndarray
    rounding: Matrix | None

    def padded(self, shapes: np.ndarray) -> np.ndarray:
        """The interior's columns in the user's numbering."""
        whole = np.zeros((len(self.is_boundary), shapes.shape[1]), complex)
        whole[~self.is_boundary] = shapes
        return whole


def structure_of(problem: Any, rayleigh: tuple[float, float], loss_factor: float) -> Structure:
    given = _given(problem)
    # Each row says how much of the given matrices goes into K, C or M.
    mix = np.array([[1 + 1j * loss_factor, 0, 0], [rayleigh[1], 1, rayleigh[0]], [0, 0, 1]])
    with given._open() as matrices:
        _warn_of_triangle("the stiffness", matrices[0])
        is_changed = given.degree == 1 or any(rayleigh) or loss_factor != 0
        if is_changed:
            aligned = align(matrices)
            matrices = [_sum(weights if given.degree == 2 else weights[::2], aligned) for weights in mix]
        layout, diagonals = matrices[0].layout, [matrix.diagonal for matrix in matrices]
        is_boundary = decoupled(matrices)
        if layout.team.any((is_boundary & ~np.any(diagonals, axis=0)).any()):
            # The solve will refuse an empty row, and must name it by the user's number.
            is_boundary[:] = False
        boundary_diagonals = np.column_stack([entries[is_boundary] for entries in diagonals])
        interior = given
        if is_changed or layout.team.any(is_boundary.any()):
            interior = restricted(matrices, ~is_boundary)
    with interior._open() as matrices:
        rounding = export_rounding(matrices[0])
        # A copy, which outlives the loan of PETSc's arrays.
        rounding = rounding and Matrix.from_rows(rounding.layout, rounding.rows().copy())
    return Structure(layout, interior, is_boundary, boundary_diagonals, rounding)


def overdamped_limit(structure: Structure) -> float:
    """1/β, if the damping is about βK on the roughest motions and overdamps them; else infinity."""
    with structure.interior._open() as matrices:
        rough = structure.interior._layout.noise(1, 1)
        k, c, m = (abs(forms(matrix, rough)[0]) for matrix in matrices)
    return k / c if c * c > 4 * k * m and k else np.inf


def _warn_of_triangle(name: str, matrix: Matrix) -> None:
    rows, columns, values = matrix.entries()
    has_upper, has_lower = (matrix.team.any(values[side].any()) for side in (columns > rows, columns < rows))
    if has_upper != has_lower:
        warnings.warn(f"{name} is triangular; if it is half of a symmetric matrix, add the other half", stacklevel=4)


def _given(problem: Any) -> Polynomial:
    if isinstance(problem, list | tuple) and len(problem) == 3 and problem[1] is None:
        problem = problem[::2]
    given = as_polynomial(problem)
    if given.degree > 2:
        raise InputError(
            f"modes takes [K, C, M] or [K, M], not {given.degree + 1} matrices; for a higher degree use solve"
        )
    if given.basis.name != "power":
        raise InputError(f'modes takes K + zC + z^2 M, not the {given.basis.name} basis; use in_basis("power")')
    return given


def _sum(weights: np.ndarray, aligned: list[Matrix]) -> Matrix:
    return combine(weights, aligned).narrowed()


def restricted(matrices: list[Matrix], kept: np.ndarray) -> Polynomial:
    """The rows and columns that are `kept`, each on the rank that had it."""
    team = matrices[0].team
    layout = Layout.of_counts(team, int(kept.sum()))
    numbers = np.where(kept, layout.rows.start + np.cumsum(kept) - 1, -1)
    blocks = []
    for matrix in matrices:
        rows, columns, values = matrix.entries()
        rows, columns = numbers[rows - matrix.layout.rows.start], matrix.at_columns(numbers, columns)
        stays = (rows >= 0) & (columns >= 0) & (values != 0)
        blocks.append(Matrix.assembled(layout, rows[stays], columns[stays], values[stays]).narrowed().rows())
    return Polynomial.from_rows(blocks, team.comm)
