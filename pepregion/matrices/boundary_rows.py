"""The rows that boundary conditions leave: one rule for the marks of `solve` and `check`, and for `modes`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .matrix import EPS, Matrix, csr, row_of_entries

# So many equal rows may be the motions of one body on springs of its own.
FEW = 6
# Rows whose ratios of mass to stiffness agree in so many bits are equal.
_EQUAL_BITS = 30


def lone_rows(matrices: Sequence[Matrix]) -> np.ndarray:
    """Which own rows have only a diagonal in each matrix, or one that leaves the other entries to rounding.

    If all rows are such, none is a boundary condition's.
    """
    team = matrices[0].team
    is_lone = np.ones(len(matrices[0].layout.rows), bool)
    for matrix in matrices:
        is_lone &= matrix.moduli @ np.ones(len(is_lone)) <= (1 + 4 * EPS) * np.abs(matrix.diagonal)
        if not team.any(is_lone.any()):
            return is_lone
    # A huge diagonal swallows the other entries in that sum, so they are summed apart.
    for matrix in matrices:
        is_lone &= _off_diagonal_sums(matrix) <= EPS * np.abs(matrix.diagonal)
    if team.all(is_lone.all()):
        return ~is_lone
    return is_lone


def boundary_rows(matrices: Sequence[Matrix]) -> np.ndarray:
    """Of a structure, with K first and M last: its lone rows, but for oscillators that are coupled to nothing.

    A boundary row has no mass, or one constant in K and M, or a penalty in both, or more than a few rows just like it.
    """
    team = matrices[0].team
    k = matrices[0].diagonal
    m = matrices[-1].diagonal
    is_lone = lone_rows(matrices) & (k != 0)
    if not team.any(is_lone.any()):
        return is_lone
    is_static = ~np.any([matrix.diagonal for matrix in matrices[1:]], axis=0)
    has_others = np.any([_off_diagonal_sums(matrix) for matrix in matrices], axis=0)
    is_penalty = has_others & (EPS * np.abs(m) > team.largest(np.abs(m[~is_lone])))

    ratios = np.round(np.log2(np.abs(m[is_lone] / k[is_lone])) * 2.0**_EQUAL_BITS)
    of_each_rank = team.gather(np.unique(ratios, return_counts=True))
    kinds, places = np.unique(np.concatenate([kinds for kinds, _ in of_each_rank]), return_inverse=True)
    counts = np.bincount(places, np.concatenate([counts for _, counts in of_each_rank]), len(kinds))
    is_common = np.zeros(len(k), bool)
    is_common[is_lone] = np.isin(ratios, kinds[counts > FEW])
    return is_lone & (is_static | (k == m) | is_penalty | is_common)


def _off_diagonal_sums(matrix: Matrix) -> np.ndarray:
    moduli = matrix.moduli
    own = moduli.own
    data = np.where(row_of_entries(own) == own.indices, 0, own.data)
    others = Matrix(csr(data, own.indices, own.indptr, own.shape[1]), moduli.far, moduli.halo)
    return others @ np.ones(own.shape[0])
