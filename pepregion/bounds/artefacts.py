"""Rows that boundary conditions leave behind, whose eigenvalues belong to no physical mode."""

from __future__ import annotations

import numpy as np

from ..bases import Basis, roots
from ..matrices.matrix import Matrix
from ..text import number, plural


def decoupled_rows(matrices: list[Matrix], basis: Basis) -> list[str]:
    """A note for each kind of row that holds nothing but ones on the diagonal."""
    team, layout = matrices[0].team, matrices[0].layout
    ones = np.array([matrix.diagonal == 1 for matrix in matrices])
    suspects = ones.sum(axis=0) >= 2
    if not team.any(suspects.any()):
        return []
    for matrix, is_one in zip(matrices, ones):
        suspects &= matrix.moduli @ np.ones(len(suspects)) == is_one
    rows = np.flatnonzero(suspects)
    kinds = 2 ** np.arange(len(matrices)) @ ones[:, rows]
    notes = []
    for kind in np.unique(np.concatenate(team.gather(np.unique(kinds)))):
        count = int(team.sum(np.count_nonzero(kinds == kind)))
        first = np.concatenate(team.gather(rows[kinds == kind][:4] + layout.rows.start))[:4]
        present = (int(kind) >> np.arange(len(matrices))) & 1
        values = roots(np.trim_zeros(basis._taylor() @ present, "b"))
        notes.append(
            f"{plural(count, 'decoupled row')} ({', '.join(map(str, first))}{', ...' * (count > 4)}) with only "
            f"a 1 on the diagonal of {', '.join(f'A{k}' for k in np.flatnonzero(present))}, as boundary conditions "
            f"leave: the eigenvalues {', '.join(map(number, values))} are artefacts"
        )
    return notes
