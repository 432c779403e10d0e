"""LU factorization on one rank, by SciPy's SuperLU: it pivots, and takes complex entries under any PETSc."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix, csc_matrix, csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..matrices.matrix import by_real_parts, csr, row_of_entries

_PIVOT_THRESHOLD = 0.01
_FEW_SWAPS = 32
_LONG_ROW = 30


def _factorize(matrix: csc_matrix, ordering: str) -> Any:
    # Small supernodes suit the few entries a row of plane models has, and SuperLU's own sizes those of solids.
    sizes = {"relax": 1, "panel_size": 4} if len(matrix.data) < _LONG_ROW * matrix.shape[0] else {}
    try:
        return splu(matrix, ordering, _PIVOT_THRESHOLD, options={"SymmetricMode": True}, **sizes)
    except RuntimeError:
        return None


class _Ordering:
    """A pattern by columns, with row and column k moved to rank_of[k]."""

    def __init__(self, pattern: csr_matrix, rank_of: np.ndarray) -> None:
        self.rank_of = rank_of
        self.order = np.argsort(rank_of)
        places = rank_of[row_of_entries(pattern)], rank_of[pattern.indices]
        self._matrix = csc_matrix((np.arange(len(pattern.indices), dtype=pattern.indptr.dtype), places), pattern.shape)
        self._source = self._matrix.data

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
        self._ranks: dict[str, np.ndarray] = {}
        self._lu: Any = None
        self._order: np.ndarray | slice
        self._rank_of: np.ndarray | slice

    def _weak_pivots(self, data: np.ndarray) -> int:
        """As in constraint rows, or in a Helmholtz matrix at the frequency where stiffness and mass cancel."""
        moduli = np.abs(data)
        columns = self._pattern.indices
        # SuperLU compares |Re| + |Im|, hence the margin.
        return len(np.unique(columns[2 * _PIVOT_THRESHOLD * moduli > moduli[self._diagonal][columns]]))

    def factor(self, data: np.ndarray) -> bool:
        self._lu = None
        self._is_real = not np.iscomplexobj(data)
        # The symmetric ordering has half the fill, but row swaps can ruin it; COLAMD allows for any.
        name = "MMD_AT_PLUS_A" if self._weak_pivots(data) <= _FEW_SWAPS else "COLAMD"
        if name not in self._ranks:
            self._order = self._rank_of = slice(None)
            pattern = self._pattern
            self._lu = _factorize(csr(data, pattern.indices, pattern.indptr, pattern.shape[0]).tocsc(), name)
            if self._lu is not None:
                self._ranks[name] = self._lu.perm_c.copy()
        else:
            if name not in self._orderings:
                self._orderings[name] = _Ordering(self._pattern, self._ranks[name])
            ordering = self._orderings[name]
            self._order = ordering.order
            self._rank_of = ordering.rank_of
            self._lu = _factorize(ordering.filled(data), "NATURAL")
        return self._lu is not None

    def solve(self, b: np.ndarray, transposed: bool = False) -> np.ndarray:
        """For a vector, or the columns of an array."""
        ordered = b[self._order]
        solve = partial(self._lu.solve, trans="T" if transposed else "N")
        x = by_real_parts(solve, ordered) if self._is_real and np.iscomplexobj(b) else solve(ordered)
        return x[self._rank_of]

    @property
    def entries(self) -> int:
        return int(self._lu.nnz)

    def log_determinant(self) -> complex:
        swaps = np.empty_like(self._lu.perm_r)
        swaps[self._lu.perm_c] = self._lu.perm_r
        size = len(swaps)
        cycles = connected_components(coo_matrix((np.ones(size), (np.arange(size), swaps))), directed=False)[0]
        pivots = self._lu.U.diagonal()
        return complex(np.log(np.abs(pivots)).sum(), np.angle(pivots).sum() + np.pi * ((size - cycles) % 2))

    def close(self) -> None:
        self._lu = None
