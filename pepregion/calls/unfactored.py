"""`solve` and `check` by the iterative method, where the problem is a symmetric pencil."""

from __future__ import annotations

import numpy as np

from ..bases import Basis
from ..matrices.matrix import Matrix
from ..pencil.damping import Law, Linear, Proportional
from ..pencil.iterative_job import IterativeJob
from ..pencil.job import recognised
from ..pencil.pencil import Pencil
from ..sweep.archive import Archive
from ..sweep.job import Manner

# Residuals enter the error bounds by their square or with small factors, and each digit takes as long as the first.
ITERATIVE_TOLERANCE = 1e-8


def pencil_job(matrices: list[Matrix], basis: Basis, manner: Manner, archive: Archive | None) -> IterativeJob | None:
    """For K + zC + z²M with proportional damping, and for K ± zM."""
    if basis.name != "power" or len(matrices) > 3 or not (form := _form(matrices, manner.tol)):
        return None
    job = IterativeJob(*form, manner)
    job.keep_in(archive)
    return job


def _form(matrices: list[Matrix], tol: float) -> tuple[Pencil, Law] | None:
    stiffness, *others, mass = (matrix.narrowed() for matrix in matrices)
    if others:
        return recognised(stiffness, others[0], mass, Proportional(), tol)
    is_negated = mass.team.largest(mass.diagonal.real) <= 0
    pencil = Pencil.of(stiffness, mass.mapped(np.negative) if is_negated else mass)
    return (pencil, Linear(1 if is_negated else -1)) if pencil else None
