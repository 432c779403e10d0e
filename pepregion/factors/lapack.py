"""LU factorization of a tiny matrix by dense LAPACK, which has none of a sparse solver's fixed costs."""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import zgetrf, zgetrs
from scipy.sparse import csr_matrix

from ..matrices.matrix import row_of_entries


class DenseLU:
    """Factors matrices of one pattern, on one rank."""

    solves_transposed = True

    def __init__(self, pattern: csr_matrix) -> None:
        self._size = pattern.shape[0]
        self._places = (row_of_entries(pattern), pattern.indices)
        self.entries = self._size**2

    def factor(self, data: np.ndarray) -> bool:
        matrix = np.zeros((self._size, self._size), complex, order="F")
        matrix[self._places] = data
        self._lu, self._pivots, status = zgetrf(matrix, overwrite_a=True)
        return bool(status == 0)

    def solve(self, b: np.ndarray, transposed: bool = False) -> np.ndarray:
        return zgetrs(self._lu, self._pivots, b, trans=int(transposed))[0]

    def log_determinant(self) -> complex:
        swaps = np.count_nonzero(self._pivots != np.arange(self._size))
        return complex(np.log(self._lu.diagonal()).sum() + 1j * np.pi * (swaps % 2))

    def close(self) -> None:
        pass
