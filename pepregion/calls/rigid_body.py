"""Which eigenvalues are the zeros of a free structure."""

from __future__ import annotations

import numpy as np

from ..matrices.matrix import EPS, Matrix
from .mode_shapes import forms

# Assembly leaves a rigid motion x a strain energy of up to this share of |x|*|K||x|.
_ASSEMBLY = 4 * EPS


def are_zero(matrices: list[Matrix], values: np.ndarray, bounds: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Whether each value is 0 within its error bound, or within what rounding in K explains.

    The forms of an eigenvector have k + zc + z²m = 0, and a rigid motion's k is rounding. So are all three terms at
    its zero. Where damping or spin gives the motion a second eigenvalue, two terms of that one are not.
    """
    k, c, m = (np.abs(forms(matrix, vectors)) for matrix in matrices)
    largest_term = np.max([k, np.abs(values) * c / 2, np.abs(values) ** 2 * m], axis=0)
    unsigned_energy = forms(matrices[0].moduli, np.abs(vectors))
    return (np.abs(values) <= bounds) | (largest_term <= _ASSEMBLY * unsigned_energy)
