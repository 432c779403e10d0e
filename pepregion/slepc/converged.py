"""Reading the converged eigenpairs out of a SLEPc solver."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..parallel import runtime


def converged_pairs(solver: Any) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of a solved PEP or EPS, and the own rows of the eigenvectors, one a column."""
    real, imaginary = solver.getOperators()[0].createVecs()
    values = np.empty(solver.getConverged(), complex)
    vectors = np.empty((len(values), real.getLocalSize()), complex)
    for k in range(len(values)):
        values[k] = solver.getEigenpair(k, real, imaginary)
        vectors[k] = real.array_r if np.iscomplexobj(real.array_r) else real.array_r + 1j * imaginary.array_r
    real.destroy()
    imaginary.destroy()
    return values, vectors.T


def solved_pairs(solver: Any, own_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Run the solver, and return its converged pairs; none if it fails."""
    try:
        solver.solve()
        return converged_pairs(solver)
    except (runtime.start()[0].Error, SystemError):
        # Destroying it would fail too, so an extra reference keeps it alive.
        solver.incRef()
        return np.empty(0, complex), np.empty((own_rows, 0), complex)
