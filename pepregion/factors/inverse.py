"""Dividing a polynomial by one of its coefficients, with the rounding enclosed."""

from __future__ import annotations

from contextlib import closing

import numpy as np
from scipy.sparse import csr_matrix

from ..matrices.enclosure import Enclosure
from ..matrices.matrix import EPS, Matrix, align, combine
from ..matrices.scaling import equilibrate
from .factor import Factor


def divided(polynomial: Enclosure, pivot: int) -> Enclosure | None:
    """R times each coefficient, for a computed inverse R of coefficient `pivot`; None if it has none.

    R need not be accurate: if R·A_pivot turns out dominant, R is nonsingular and the eigenvalues are kept.
    """
    inverse = _inverse_rows(polynomial.values[pivot])
    if inverse is None:
        return None
    values = []
    errors = []
    for k, matrix in enumerate(polynomial.values):
        error = matrix.moduli.mapped(lambda data: 2 * (polynomial.layout.size + 4) * EPS * data)
        if polynomial.errors:
            error = combine([1, 1], align([error, polynomial.errors[k]]))
        values.append(Matrix.from_rows(polynomial.layout, csr_matrix(matrix.premultiplied(inverse))))
        errors.append(Matrix.from_rows(polynomial.layout, csr_matrix(error.premultiplied(np.abs(inverse)))))
    return Enclosure(values, errors)


def _inverse_rows(matrix: Matrix, width: int = 256) -> np.ndarray | None:
    """The own rows of the inverse, a block of columns at a time."""
    layout = matrix.layout
    left, right = equilibrate(matrix.moduli)
    inverse = np.empty((len(layout.rows), layout.size), matrix.own.dtype)
    own = np.arange(layout.rows.start, layout.rows.stop)[:, None]
    with closing(Factor([matrix.scaled(left, right)])) as lu:
        if not lu.factor(np.ones(1)):
            return None
        for first in range(0, layout.size, width):
            block = lu.solve((own == np.arange(first, min(first + width, layout.size))) * left[:, None])
            # Dropping what is far below rounding keeps the products of decaying inverses sparse.
            block[np.abs(block) < 1e-20 * layout.team.max(np.abs(block).max(axis=0, initial=0))] = 0
            inverse[:, first : first + width] = right[:, None] * (block if np.iscomplexobj(inverse) else block.real)
    return inverse if layout.team.all(np.isfinite(inverse).all()) else None
