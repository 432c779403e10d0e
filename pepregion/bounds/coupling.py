"""How nearly the off-diagonal parts of the coefficients are multiples of one another, as under Rayleigh damping."""

from __future__ import annotations

import numpy as np

from ..matrices.columns import Columns


def proportions(columns: Columns, reference: int) -> np.ndarray:
    """The αₖ that minimize the Frobenius norm of the off-diagonal part of Bₖ − αₖ B_reference."""
    coupled = columns.polynomial.coupled
    products = np.zeros(columns.degree + 1, complex)
    for k, matrix in coupled.items():
        entries = matrix.with_data(*(a.data.conj() * b.data for a, b in zip(coupled[reference].blocks, matrix.blocks)))
        sums = columns.sums(entries, columns.left**2) * columns.right
        products[k] = np.sum(sums - columns.diagonal[reference].conj() * columns.diagonal[k])
    products = columns.team.sum(products)
    return products / products[reference].real if products[reference].real > 0 else np.eye(len(products))[reference]
