"""One solve by SLEPc's contour integrals."""

from __future__ import annotations

import numpy as np

from ..geometry.outlines import Ellipse
from ..matrices.matrix import combine
from ..matrices.petsc_matrices import to_petsc
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..problem.solvers import kind_of
from .ciss import ciss_options
from .converged import solved_pairs
from .options import hidden_options
from .rg import rg_options


def pairs_inside(evaluator: Evaluator, contour: Ellipse, count: int) -> tuple[np.ndarray, np.ndarray]:
    """About `count` eigenvalues, the most central first, and their vectors.

    CISS ignores SLEPc's scaling, so it gets the polynomial in a variable that makes the contour's radius 1.
    """
    PETSc, SLEPc = runtime.start()
    powers = np.arange(evaluator.degree + 1)[:, None]
    mixing = evaluator.basis.taylor(contour.center) * contour.radius**powers
    mixing = mixing / np.max(np.abs(mixing) @ evaluator.norms)
    mats = to_petsc([combine(weights, evaluator.aligned) for weights in mixing])

    comm = runtime.petsc_comm(evaluator.team)
    if evaluator.degree == 1:
        solver = SLEPc.EPS().create(comm)
        mats[1].scale(-1)
        solver.setOperators(*mats)
    else:
        solver = SLEPc.PEP().create(comm)
        solver.setOperators(mats)
    solver.getST().setMatStructure(PETSc.Mat.Structure.SAME)

    options = hidden_options()
    has_mumps = runtime.has_package("mumps")
    options.update(ciss_options(kind_of(solver), count, evaluator.layout.size, evaluator.degree, has_mumps))
    options.update(rg_options(Ellipse(0j, 1.0, contour.aspect)))
    try:
        with runtime.forced_options(options):
            values, vectors = solved_pairs(solver)
    finally:
        for item in (solver, *mats):
            item.destroy()
    order = np.argsort(np.abs(values))
    return contour.center + contour.radius * values[order], vectors[:, order]
