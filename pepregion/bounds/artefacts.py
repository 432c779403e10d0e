"""Rows that boundary conditions leave behind, whose eigenvalues belong to no physical mode."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..bases import Basis, roots
from ..matrices.boundary_rows import lone_rows
from ..matrices.matrix import Matrix, moduli
from ..text import number, plural

# More kinds of row than this share one note, and a note lists this many rows.
_MOST_SHOWN = 4


def decoupled(matrices: Sequence[Matrix]) -> np.ndarray:
    """Which own rows have only diagonal entries, in every coefficient. None do in a wholly diagonal problem.

    Bounds rest on this, so unlike `lone_rows` it is exact.
    """
    coupled = [matrix for matrix in matrices if not matrix.is_diagonal]
    found = np.full(len(matrices[0].layout.rows), bool(coupled))
    for matrix in coupled:
        if not matrix.team.any(found.any()):
            break
        found &= matrix.moduli @ np.ones(len(found)) == moduli(matrix.diagonal)
    # A huge diagonal swallows the other entries in a sum, so these few rows are counted.
    rows = np.flatnonzero(found)
    for matrix in coupled if matrices[0].team.any(len(rows)) else []:
        nonzeros = sum(np.diff((block[rows] != 0).indptr) for block in matrix.moduli.blocks)
        found[rows] &= nonzeros == (matrix.diagonal[rows] != 0)
    return found


def artefact_polynomials(matrices: Sequence[Matrix]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct diagonals of the decoupled rows that depend on z, one a row, and how many rows have each."""
    return _kinds(matrices, decoupled(matrices))[2:]


def artefact_eigenvalues(matrices: Sequence[Matrix], basis: Basis) -> tuple[np.ndarray, np.ndarray]:
    """The distinct finite eigenvalues of the lone rows, and their multiplicities. Collective."""
    if not basis.is_polynomial:
        return np.empty(0, complex), np.empty(0, int)
    _, _, kinds, counts = _kinds(matrices, lone_rows(matrices))
    zeros, owners = zeros_of(kinds, basis)
    values, places = np.unique(zeros, return_inverse=True)
    return values, np.bincount(places, counts[owners], len(values)).astype(int)


def decoupled_rows(matrices: Sequence[Matrix], basis: Basis) -> list[str]:
    """A note for each kind of decoupled row that has finite eigenvalues."""
    rows, diagonals, kinds, counts = _kinds(matrices, decoupled(matrices))

    def listed(which: np.ndarray, count: int) -> str:
        first = np.concatenate(matrices[0].team.gather(which[:_MOST_SHOWN]))[:_MOST_SHOWN]
        more = ", ..." if count > _MOST_SHOWN else ""
        return f"{plural(count, 'decoupled row')} ({', '.join(map(str, first))}{more})"

    if len(kinds) > _MOST_SHOWN:
        sizes = np.abs(zeros_of(kinds, basis)[0])
        span = f", of modulus {sizes.min():.6g} to {sizes.max():.6g}," if len(sizes) else ""
        return [
            f"{listed(rows, int(counts.sum()))} with only diagonal entries, as boundary conditions leave: "
            f"their eigenvalues{span} are artefacts"
        ]
    notes = []
    for kind, count in zip(kinds, counts.tolist()):
        entries = ", ".join(f"{number(kind[k])} in A{k}" for k in np.flatnonzero(kind))
        values = ", ".join(map(number, zeros_of(kind[None], basis)[0])) or "beyond the range of numbers"
        notes.append(
            f"{listed(rows[(diagonals == kind).all(axis=1)], count)} with only a diagonal ({entries}), "
            f"as boundary conditions leave: the eigenvalues {values} are artefacts"
        )
    return notes


def _kinds(matrices: Sequence[Matrix], is_chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The chosen own rows that depend on z, and their diagonals; all ranks' distinct diagonals, and their counts."""
    rows = np.flatnonzero(is_chosen)
    diagonals = np.column_stack([matrix.diagonal[rows] for matrix in matrices])
    varying = diagonals[:, 1:].any(axis=1)
    rows = rows[varying]
    diagonals = diagonals[varying]
    gathered = matrices[0].team.gather(_distinct(diagonals, np.ones(len(rows), int)))
    kinds, counts = _distinct(*(np.concatenate(arrays) for arrays in zip(*gathered)))
    return rows + matrices[0].layout.rows.start, diagonals, kinds, counts


def _distinct(table: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows, with their counts added; several times faster than np.unique along an axis."""
    if not len(table):
        return table, counts
    order = np.lexsort(table.T)
    table = table[order]
    starts = np.flatnonzero(np.r_[True, (table[1:] != table[:-1]).any(axis=1)])
    return table[starts], np.add.reduceat(counts[order], starts)


def zeros_of(kinds: np.ndarray, basis: Basis) -> tuple[np.ndarray, np.ndarray]:
    """The finite zeros of scalar polynomials, one a row, and the row of each."""
    zeros = [np.empty(0, complex)]
    owners = [np.empty(0, int)]
    with np.errstate(all="ignore"):
        powers = kinds @ basis.taylor().T
        degrees = basis.degree - np.argmax(kinds[:, ::-1] != 0, axis=1)
        for degree in np.unique(degrees):
            rows = np.flatnonzero((degrees == degree) & np.isfinite(powers).all(axis=1))
            rows = rows[powers[rows, degree] != 0]
            zeros.append(_scaled_roots(powers[rows, : degree + 1]).ravel())
            owners.append(rows.repeat(degree))
    finite = np.isfinite(np.concatenate(zeros))
    return np.concatenate(zeros)[finite], np.concatenate(owners)[finite]


def _scaled_roots(coefficients: np.ndarray) -> np.ndarray:
    """`roots` in units of the largest, since a mass of 10⁻³⁰⁸ would overflow the companion matrix."""
    drops = np.arange(coefficients.shape[1])[::-1]
    logs = np.log2(np.abs(coefficients))
    top = np.floor(logs[:, -1:])
    unit = np.ceil(np.max((logs - top)[:, :-1] / drops[:-1], axis=1, keepdims=True))
    unit[np.isinf(unit)] = 0
    return _times_power_of_two(roots(_times_power_of_two(coefficients, -top - unit * drops)), unit)


def _times_power_of_two(values: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    return np.ldexp(values.real, exponents.astype(int)) + 1j * np.ldexp(values.imag, exponents.astype(int))
