"""Bounds on the eigenvalues of Hermitian matrices, and on least singular values."""

from __future__ import annotations

from contextlib import closing

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal
from scipy.sparse import hstack

from ..matrices.matrix import EPS, Matrix, align, combine, csr, row_of_entries
from . import inertia
from .factor import Factor


def parts(matrix: Matrix) -> tuple[Matrix, Matrix]:
    """The Hermitian H and S with matrix = H + iS."""
    pair = align([matrix, matrix.transposed().mapped(np.conj)])
    return combine([0.5, 0.5], pair), combine([-0.5j, 0.5j], pair)


def upper_bound(matrix: Matrix, sign: float, steps: int) -> float:
    """Gershgorin's bound on the largest eigenvalue of sign · matrix, in weights tuned by power steps."""
    diagonal = sign * matrix.diagonal.real
    weights = np.ones(len(matrix.diagonal))
    best = np.inf
    for _ in range(1 + (0 if matrix.is_diagonal else steps)):
        ends = diagonal + (matrix.moduli @ weights) / weights - np.abs(diagonal)
        top = matrix.team.largest(ends)
        bottom = matrix.team.smallest(diagonal)
        best = min(best, top)
        if top <= bottom:
            break
        weights *= (ends - bottom) / (top - bottom) + 0.1
    return best


def lowest_ritz_value(matrix: Matrix, steps: int = 60) -> float:
    """An estimate from above of the least eigenvalue, by Lanczos."""
    team = matrix.team
    vector = matrix.layout.noise(1)
    vector = vector / team.norm(vector)
    previous = np.zeros_like(vector)
    diagonal = []
    coupling = [0.0]
    for _ in range(min(steps, matrix.layout.size)):
        step = matrix @ vector - coupling[-1] * previous
        diagonal.append(team.dot(vector, step).real)
        step -= diagonal[-1] * vector
        coupling.append(team.norm(step))
        if coupling[-1] <= 1e-10 * max(map(abs, diagonal)):
            break
        previous = vector
        vector = step / coupling[-1]
    return float(min(eigvalsh_tridiagonal(diagonal, coupling[1:-1])) if len(diagonal) > 1 else diagonal[0])


def exceeds(matrix: Matrix, level: float) -> bool:
    """Whether an inertia test proves that every eigenvalue is above `level`."""
    size = matrix.layout.size
    # A computed LDLᴴ is exact for a matrix within (m + 2) ε trace of the given one; the real form doubles both.
    rounding = 4 * (size + 2) * EPS * float(matrix.team.sum(np.abs(matrix.diagonal).sum()) + size * abs(level))
    if matrix.team.smallest(matrix.diagonal.real) <= level + rounding:
        return False
    shifted = combine([1, -level - rounding], align([matrix, Matrix.identity(matrix.layout)])).narrowed()
    return inertia.is_definite(shifted)


def is_weakly_dominant(matrix: Matrix) -> bool:
    """Whether aᵢᵢ ≥ Σⱼ≠ᵢ |aᵢⱼ| in every row, decided in integers because equality is the common case."""
    diagonal = matrix.diagonal.real
    if matrix.team.any(np.any(matrix.moduli @ np.ones(len(diagonal)) > 2.001 * diagonal)):
        return False
    exponents = 60 - np.frexp(diagonal)[1]
    total = np.zeros(len(diagonal), np.int64)
    for block, sizes in zip(matrix.blocks, matrix.moduli.blocks):
        rounded_up = np.where(block.data.imag == 0, sizes.data, sizes.data * (1 + 4 * EPS))
        units = np.ceil(np.ldexp(rounded_up, exponents[row_of_entries(block)])).astype(np.int64)
        total += csr(units, block.indices, block.indptr, block.shape[1]) @ np.ones(block.shape[1], np.int64)
    return matrix.team.all(np.all(total <= 2 * np.ldexp(diagonal, exponents).astype(np.int64)))


def gram(matrix: Matrix) -> Matrix:
    """AᴴA, summed from each rank's rows."""
    rows = hstack(matrix.blocks, format="csr")
    columns = np.r_[np.arange(matrix.layout.rows.start, matrix.layout.rows.stop), matrix.halo.ghosts]
    product = (rows.conj().T @ rows).tocoo()
    return Matrix.assembled(matrix.layout, columns[product.row], columns[product.col], product.data)


def least_singular_value(matrix: Matrix, steps: int = 8) -> float:
    """An estimate from above, by inverse iteration; 0 for a singular matrix."""
    with closing(Factor([matrix])) as lu, np.errstate(all="ignore"):
        if not lu.factor(np.ones(1)):
            return 0.0
        vector = matrix.layout.noise(2)
        growth = 1.0
        for _ in range(steps):
            vector = lu.solve(lu.solve_adjoint(vector / growth))
            growth = matrix.team.norm(vector)
            if not 0 < growth < np.inf:
                return 0.0
    return float(growth**-0.5)
