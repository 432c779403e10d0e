"""LU factorization on one rank, by SciPy's SuperLU: it pivots, and takes complex entries under any PETSc."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import coo_matrix, csc_matrix, csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..matrices.matrix import by_real_parts, csr, row_of_entries

_PIVOT_THRESHOLD = 0.01
_FEW_SWAPS = 32


def _factorize(matrix: csc_matrix, ordering: str, threshold: float) -> Any:
    try:
        return splu(matrix, ordering, threshold, relax=1, panel_size=4, options={"SymmetricMode": True})
    except RuntimeError:
        return None


class _Ordering:
    """A pattern with its rows and columns in one of SuperLU's orders."""

    def __init__(self, pattern: csr_matrix, name: str) -> None:
        size = pattern.shape[0]
        positions = csr(np.arange(1.0, len(pattern.data) + 1), pattern.indices, pattern.indptr, size).tocoo()
        # A dominant stand-in gives the ordering without depending on any shift's pivots.
        stand_in = np.where(positions.row == positions.col, 2.0 * size, 1.0)
        self.rank_of = _factorize(csc_matrix((stand_in, (positions.row, positions.col))), name, 0).perm_c.copy()
        self.order = np.argsort(self.rank_of)
        self._matrix = csc_matrix((positions.data, (self.rank_of[positions.row], self.rank_of[positions.col])))
        self._source = self._matrix.data.astype(np.int64) - 1

    def filled(self, data: np.ndarray) -> csc_matrix:
        self._matrix.data = data[self._source]
        return self._matrix


class SuperLU:
    """Factors matrices of one pattern, which holds the whole diagonal. Each ordering is computed only once."""

    solves_transposed = True

    def __init__(self, pattern: csr_matrix) -> None:
        self._pattern = pattern
        self._diagonal = np.flatnonzero(row_of_entries(pattern) == pattern.indices)
        self._orderings: dict[str, _Ordering] = {}
        self._lu: Any = None

    def _weak_pivots(self, data: np.ndarray) -> int:
        """As in constraint rows, or in a Helmholtz matrix at the frequency where stiffness and mass cancel."""
        moduli, columns = np.abs(data), self._pattern.indices
        # SuperLU compares |Re| + |Im|, hence the margin.
        return len(np.unique(columns[2 * _PIVOT_THRESHOLD * moduli > moduli[self._diagonal][columns]]))

    def factor(self, data: np.ndarray) -> bool:
        self._lu, self._is_real = None, not np.iscomplexobj(data)
        # The symmetric ordering has half the fill, but row swaps can ruin it; COLAMD allows for any.
        name = "MMD_AT_PLUS_A" if self._weak_pivots(data) <= _FEW_SWAPS else "COLAMD"
        if name not in self._orderings:
            self._orderings[name] = _Ordering(self._pattern, name)
        self._ordering = self._orderings[name]
        self._lu = _factorize(self._ordering.filled(data), "NATURAL", _PIVOT_THRESHOLD)
        return self._lu is not None

    def solve(self, b: np.ndarray, transposed: bool = False) -> np.ndarray:
        """For the columns of a complex array."""
        ordered, mode = b[self._ordering.order], "T" if transposed else "N"
        if self._is_real:
            return by_real_parts(lambda parts: self._lu.solve(parts, mode), ordered)[self._ordering.rank_of]
        return self._lu.solve(ordered, mode)[self._ordering.rank_of]

    def log_determinant(self) -> complex:
        swaps = np.empty_like(self._lu.perm_r)
        swaps[self._lu.perm_c] = self._lu.perm_r
        size = len(swaps)
        cycles = connected_components(coo_matrix((np.ones(size), (np.arange(size), swaps))), directed=False)[0]
        pivots = self._lu.U.diagonal()
        return complex(np.log(np.abs(pivots)).sum(), np.angle(pivots).sum() + np.pi * ((size - cycles) % 2))

    def close(self) -> None:
        self._lu = None


def is_definite(matrix: csr_matrix) -> bool:
    """Whether a Hermitian matrix has an LDLᴴ factorization with positive pivots."""
    lu = _factorize(matrix.tocsc(), "MMD_AT_PLUS_A", 0)
    return lu is not None and np.array_equal(lu.perm_r, lu.perm_c) and bool(np.all(lu.U.diagonal().real > 0))
