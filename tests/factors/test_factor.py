"""LU factorizations on one rank, against dense LAPACK."""

import numpy as np
import pytest
import scipy.sparse

from pepregion.factors.superlu import SuperLU


def test_a_cancelled_diagonal_does_not_ruin_the_fill():
    """The diagonal of a Helmholtz matrix passes through zero at one frequency, where every row must be swapped."""
    line = scipy.sparse.diags([-1.0, 2, -1], [-1, 0, 1], (30, 30))
    pattern = scipy.sparse.kronsum(line, line).tocsr()
    solver, b, fills = SuperLU(pattern), np.cos(np.arange(900.0)), []
    for shift in (1 + 0.01j, 4 + 0.001j, 7 + 0.01j):
        matrix = pattern - shift * scipy.sparse.identity(900)
        assert solver.factor(matrix.data)
        assert matrix @ solver.solve(b) == pytest.approx(b, abs=1e-9)
        assert matrix.T @ solver.solve(b, transposed=True) == pytest.approx(b, abs=1e-9)
        sign, modulus = np.linalg.slogdet(matrix.toarray())
        assert np.exp(solver.log_determinant() - modulus) == pytest.approx(sign)
        fills.append(solver._lu.nnz)
    assert fills[0] == fills[2] < fills[1] < 3 * fills[0]
