"""The unknowns that belong to no physical mode: boundary rows, and motions with neither stiffness nor mass."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from ..factors.factor import Factor
from ..matrices import tall
from ..matrices.labels import RowLabels
from ..matrices.matrix import EPS, Matrix, csr, row_of_entries
from ..parallel.team import Layout
from ..pencil.pencil import units_of
from .mode_shapes import largest_rows

# So many equal rows may be the motions of one body on springs of its own.
FEW = 6
# Rows whose ratios of mass to stiffness agree in so many bits are equal.
_EQUAL_BITS = 30
# A motion is hollow if each matrix leaves less than this of it: exports with 14 digits leave a tenth.
_HOLLOW = 1e-12
_FIRST_BLOCK, _STEPS = 4, 3
_MOST_NAMED = 4


def boundary_rows(matrices: Sequence[Matrix]) -> np.ndarray:
    """Which own rows are what a boundary condition leaves. The first matrix is K and the last is M.

    Such a row has only a diagonal, or one that leaves its other entries to rounding. So has a lone oscillator; but a
    boundary row has no mass, or one constant in K and M, or a penalty in both, or more than a few rows just like it.
    """
    team, k, m = matrices[0].team, matrices[0].diagonal, matrices[-1].diagonal
    ones = np.ones(len(k))
    is_alone = k != 0
    for matrix in matrices:
        is_alone &= matrix.moduli @ ones <= (1 + 4 * EPS) * np.abs(matrix.diagonal)
    if not team.any(is_alone.any()):
        return is_alone
    has_others = np.zeros(len(k), bool)
    for matrix in matrices:
        others = _off_diagonal(matrix.moduli) @ ones
        is_alone &= others <= EPS * np.abs(matrix.diagonal)
        has_others |= others > 0
    if team.all(is_alone.all()) or all(matrix.is_diagonal for matrix in matrices):
        return np.zeros(len(k), bool)
    is_penalty = has_others & (EPS * np.abs(m) > team.largest(np.abs(m[~is_alone])))
    is_static = ~np.any([matrix.diagonal for matrix in matrices[1:]], axis=0)
    ratios = np.round(np.log2(np.abs(m[is_alone] / k[is_alone])) * 2.0**_EQUAL_BITS)
    kinds, counts = map(np.concatenate, zip(*team.gather(np.unique(ratios, return_counts=True))))
    kinds, places = np.unique(kinds, return_inverse=True)
    is_common = np.zeros(len(k), bool)
    is_common[is_alone] = np.isin(ratios, kinds[np.bincount(places, counts, len(kinds)) > FEW])
    return is_alone & (is_static | (k == m) | is_penalty | is_common)


def _off_diagonal(matrix: Matrix) -> Matrix:
    own = matrix.own
    data = np.where(row_of_entries(own) == own.indices, 0, own.data)
    return Matrix(csr(data, own.indices, own.indptr, own.shape[1]), matrix.far, matrix.halo)


def empty_rows(matrices: Sequence[Matrix]) -> np.ndarray:
    """Which own unknowns are in no equation, and have none."""
    ones = np.ones(len(matrices[0].layout.rows))
    is_empty = np.sum([matrix.moduli @ ones for matrix in matrices], axis=0) == 0
    if matrices[0].team.any(is_empty.any()):
        is_empty &= sum(matrix.moduli.column_sums(ones) for matrix in matrices) == 0
    return is_empty


def hollow_rows(matrices: Sequence[Matrix], typical: float) -> np.ndarray:
    """For each motion that every matrix takes to 0, as does its transpose, an unknown that moves much in it.

    Holding those fixed leaves the other modes as they are. `typical` is the square of a typical frequency.
    """
    stiffness, mass, layout = matrices[0], matrices[-1], matrices[0].layout
    units = units_of(stiffness, mass, typical)[:, None]
    lift = Matrix.identity(layout).scaled(units[:, 0] ** -2, np.ones(len(units)))
    hollow, width = units[:, :0], _FIRST_BLOCK
    with closing(Factor([stiffness, mass, lift])) as lu:
        is_regular = lu.factor(np.array([1, typical, _HOLLOW / 10]))
        while is_regular:
            block = layout.noise(1, min(width, layout.size))
            for _ in range(_STEPS):
                block = tall.qr(layout.team, lu.solve(block / units).real / units)[0]
            hollow = _taken_to_zero(matrices, units, block)
            if hollow.shape[1] < width:
                break
            width *= 2
    return largest_rows(layout, hollow)


def _taken_to_zero(matrices: Sequence[Matrix], units: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Of the span of the orthonormal `basis`, which is in the `units`."""
    images = []
    for matrix in [*matrices, *(matrix.transposed() for matrix in matrices)]:
        image = matrix @ (units * basis) / np.maximum(matrix.moduli @ units, 1e-300)
        images += [image.real, image.imag]
    _, sizes, directions = np.linalg.svd(tall.qr(matrices[0].team, np.vstack(images))[1])
    return basis @ directions[sizes <= _HOLLOW].T


def named(layout: Layout, is_chosen: np.ndarray, labels: RowLabels | None) -> str:
    """The first few of some own rows, as a file counts them."""
    own = np.flatnonzero(is_chosen)[: _MOST_NAMED + 1] + layout.rows.start
    rows = np.concatenate(layout.team.gather(own))
    names = [
        f"row {row + 1}" + (f" (node {labels.nodes[row]}, direction {labels.directions[row]})" if labels else "")
        for row in rows[:_MOST_NAMED]
    ]
    return ", ".join(names) + (", ..." if len(rows) > _MOST_NAMED else "") + ", counting from 1"
