"""Many programs store one triangle of a symmetric matrix, in formats that cannot say so."""

import warnings
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..matrices.matrix import Matrix, row_of_entries
from ..parallel.team import Layout
from .matrices import Coefficient

# PETSc's SBAIJ keeps whole blocks on the diagonal, each for the unknowns of one node.
_BLOCK_SIZES = range(1, 7)


def completed(item: Coefficient, layout: Layout) -> Coefficient:
    """Mirror a square matrix that is stated to be symmetric, and warn of a triangle that is not. Collective."""
    if item.symmetry == "general":
        return item
    nonzero = item.rows.data != 0
    rows = row_of_entries(item.rows)[nonzero] + layout.rows.start
    columns = item.rows.indices[nonzero]
    values = item.rows.data[nonzero]
    block = _triangle_block(rows, columns, layout)
    if block is None:
        if item.symmetry == "symmetric" and not _is_symmetric(rows, columns, values, layout):
            raise InputError(f"{item.source}: is stated to be symmetric, but has both triangles, and they differ")
        return item
    if item.symmetry is None:
        warnings.warn(
            f"{item.source} is {'triangular' if block == 1 else f'triangular in blocks of {block}'}, and is taken as "
            "it is; if it is half of a symmetric matrix, add :symmetric to the file's name, and if not, :general",
            stacklevel=1,
        )
        return item
    outside = rows // block != columns // block
    whole = Matrix.assembled(
        layout, np.r_[rows, columns[outside]], np.r_[columns, rows[outside]], np.r_[values, values[outside]]
    )
    return replace(item, source=f"{item.source} (mirrored)", rows=whole.rows())


def _is_symmetric(rows: np.ndarray, columns: np.ndarray, values: np.ndarray, layout: Layout) -> bool:
    skew_part = Matrix.assembled(layout, np.r_[rows, columns], np.r_[columns, rows], np.r_[values, -values])
    return layout.team.all(not skew_part.rows().data.any())


def _triangle_block(rows: np.ndarray, columns: np.ndarray, layout: Layout) -> int | None:
    """The smallest block size that leaves entries on just one side of the diagonal."""
    team = layout.team
    offsets = columns - rows
    above, below = team.max([offsets.max(initial=0), -offsets.min(initial=0)])
    if not above or not below:
        return 1 if above or below else None
    for block in _BLOCK_SIZES[1:]:
        # Two blocks are too few to tell a triangle from chance.
        if min(above, below) < block and layout.size % block == 0 and layout.size > 2 * block:
            sides = columns // block - rows // block
            if team.any((sides > 0).any()) != team.any((sides < 0).any()):
                return block
    return None
