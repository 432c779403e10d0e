"""Dense arrays of few columns whose rows are spread over the ranks."""

from __future__ import annotations

import numpy as np
import scipy.linalg
from scipy.linalg.blas import get_blas_funcs

from ..parallel.team import Team
from .matrix import by_real_parts

_ROWS_AT_ONCE = 1024


def inner(team: Team, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """leftᴴ right, without a conjugated copy of `left`, which is the wider."""
    if np.iscomplexobj(right) and not np.iscomplexobj(left):
        return team.sum(by_real_parts(left.T.__matmul__, right))
    return team.sum((right.conj().T @ left).conj().T)


def combined(columns: np.ndarray, mixing: np.ndarray) -> np.ndarray:
    """columns · mixing, without a complex copy of real columns."""
    if np.iscomplexobj(mixing) and not np.iscomplexobj(columns):
        return by_real_parts(columns.__matmul__, mixing)
    return columns @ mixing


def subtract(columns: np.ndarray, basis: np.ndarray, parts: np.ndarray) -> None:
    """columns −= basis · parts. BLAS does that twice as fast as NumPy, for columns in Fortran's order."""
    if columns.size and parts.size:
        # A basis in C's order would be copied.
        by_rows = basis.flags.c_contiguous
        gemm = get_blas_funcs("gemm", (columns,))
        columns[:] = gemm(-1, basis.T if by_rows else basis, parts, 1, columns, trans_a=by_rows, overwrite_c=True)


def times(columns: np.ndarray, mixing: np.ndarray) -> np.ndarray:
    """columns · mixing, in the place of the columns, which are at least as many."""
    result = columns[:, : mixing.shape[1]]
    for first in range(0, len(columns), _ROWS_AT_ONCE):
        result[first : first + _ROWS_AT_ONCE] = columns[first : first + _ROWS_AT_ONCE] @ mixing
    return result


def column_norms(team: Team, columns: np.ndarray) -> np.ndarray:
    """A column at a time and scaled, so that there is neither a large temporary nor overflow."""
    own = np.array([scipy.linalg.norm(column, check_finite=False) if len(column) else 0.0 for column in columns.T])
    largest = np.maximum(team.max(own), 1e-300)
    return largest * np.sqrt(team.sum((own / largest) ** 2))


def qr(team: Team, columns: np.ndarray, overwrite: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Each rank factors its own rows, and then all factor the stack of their triangles."""
    if len(columns) and columns.shape[1]:
        q, r = scipy.linalg.qr(columns, overwrite, mode="economic", check_finite=False)
    else:
        q = columns[:, :0]
        r = columns[:0]
    if team.size == 1 or not columns.shape[1]:
        return q, r
    triangles = team.gather(r)
    rotation, triangle = np.linalg.qr(np.vstack(triangles))
    first = sum(map(len, triangles[: team.rank]))
    return q @ rotation[first : first + len(r)], triangle
