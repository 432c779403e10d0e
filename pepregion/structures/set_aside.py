"""Setting aside the unknowns that belong to no mode, and finding the motions with neither stiffness nor mass."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from ..factors.factor import Factor
from ..matrices import tall
from ..matrices.labels import RowLabels
from ..matrices.matrix import Matrix
from ..parallel.team import Layout
from ..problem.pencil import units_of
from ..verify.inverse_iteration import inverse_iteration
from .mode_shapes import largest_rows

# A motion is a null motion if each matrix leaves less than this of it: exports with 14 digits leave a tenth.
_NULL = 1e-12
_FIRST_BLOCK = 4
_MOST_NAMED = 4


def restricted(matrices: list[Matrix], is_kept: np.ndarray) -> list[Matrix]:
    """The rows and columns that are kept, each on the rank that had it."""
    team = matrices[0].team
    if team.all(is_kept.all()):
        return matrices
    layout = Layout.of_counts(team, int(is_kept.sum()))
    new_numbers = np.where(is_kept, layout.rows.start + np.cumsum(is_kept) - 1, -1)
    parts = []
    for matrix in matrices:
        rows = matrix.rows()[np.flatnonzero(is_kept)]
        columns = matrix.at_columns(new_numbers, rows.indices)
        rows.data = np.where(columns < 0, 0, rows.data)
        rows.indices = columns.astype(rows.indices.dtype)
        rows.eliminate_zeros()
        parts.append(Matrix.from_rows(layout, rows).narrowed())
    return parts


def empty_rows(matrices: Sequence[Matrix]) -> np.ndarray:
    """Which own unknowns are in no equation, and have none."""
    ones = np.ones(len(matrices[0].layout.rows))
    is_empty = np.sum([matrix.moduli @ ones for matrix in matrices], axis=0) == 0
    if matrices[0].team.any(is_empty.any()):
        is_empty &= sum(matrix.moduli.column_sums(ones) for matrix in matrices) == 0
    return is_empty


def rows_of_null_motions(matrices: Sequence[Matrix], typical: float) -> np.ndarray:
    """For each motion that every matrix takes to 0, as does its transpose, an unknown that moves much in it.

    Holding those fixed leaves the other modes as they are. `typical` is the square of a typical frequency.
    """
    stiffness = matrices[0]
    mass = matrices[-1]
    layout = stiffness.layout
    units = units_of(stiffness, mass, typical)[:, None]
    lift = Matrix.identity(layout).scaled(units[:, 0] ** -2, np.ones(len(units)))
    with closing(Factor([stiffness, mass, lift])) as lu:
        if not lu.factor(np.array([1, typical, _NULL / 10])):
            return np.zeros(len(units), bool)
        width = _FIRST_BLOCK
        while True:
            start = layout.noise(1, min(width, layout.size))
            block = inverse_iteration(layout.team, lambda b: lu.solve(b / units).real / units, start)
            motions = _taken_to_zero(matrices, units, block)
            if motions.shape[1] < width:
                return largest_rows(layout, motions)
            width *= 2


def _taken_to_zero(matrices: Sequence[Matrix], units: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Of the span of the orthonormal `basis`, which is in the `units`."""
    images = []
    for matrix in [*matrices, *(matrix.transposed() for matrix in matrices)]:
        image = matrix @ (units * basis) / np.maximum(matrix.moduli @ units, 1e-300)
        images += [image.real, image.imag]
    _, triangle = tall.qr(matrices[0].team, np.vstack(images))
    _, sizes, directions = np.linalg.svd(triangle)
    return basis @ directions[sizes <= _NULL].T


def named(layout: Layout, is_chosen: np.ndarray, labels: RowLabels | None) -> str:
    """The first few of some own rows, as a file counts them."""
    own = np.flatnonzero(is_chosen)[: _MOST_NAMED + 1] + layout.rows.start
    rows = np.concatenate(layout.team.gather(own))
    names = []
    for row in rows[:_MOST_NAMED]:
        name = f"row {row + 1}"
        if labels:
            name += f" (node {labels.nodes[row]}, direction {labels.directions[row]})"
        names.append(name)
    if len(rows) > _MOST_NAMED:
        names.append("...")
    return ", ".join(names) + ", counting from 1"
