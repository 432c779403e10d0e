"""`solve` and `check` by the iterative method: what widens their sweep's one disk."""

from __future__ import annotations

import numpy as np

from ..matrices.matrix import Matrix
from ..pencil.damping import Law, Linear, Proportional
from ..pencil.iterative_job import IterativeJob
from ..pencil.job import recognised
from ..pencil.pencil import Pencil
from ..problem.evaluator import Evaluator
from ..sweep.archive import Archive
from ..sweep.job import Manner
from ..sweep.one_shift import OneShift
from ..sweep.tasks import Pairs

# Residuals enter the error bounds by their square or with small factors, and each digit takes as long as the first.
ITERATIVE_TOLERANCE = 1e-8


def widener_for(
    matrices: list[Matrix],
    whole: Evaluator,
    manner: Manner,
    point: complex,
    given: Pairs | None = None,
    archive: Archive | None = None,
    is_dominant: bool = False,
) -> IterativeJob | OneShift:
    """It starts from the `given` pairs, whose vectors are in the user's units. A pencil's job takes the `archive`."""
    assert manner.motions is not None
    may_be_pencil = whole.basis.name == "power" and whole.degree <= 2 and not is_dominant
    if not (may_be_pencil and (form := _form(matrices, manner.tol))):
        given = given and (given[0], given[1] / whole.right[:, None])
        return OneShift(whole, point, manner.motions, manner.progress, given, is_dominant)
    job = IterativeJob(*form, manner)
    job.keep_in(archive)
    if given:
        job.search.start_from(given[1])
    return job


def _form(matrices: list[Matrix], tol: float) -> tuple[Pencil, Law] | None:
    """Of K + zC + z²M with proportional damping, and of K ± zM."""
    stiffness, *others, mass = (matrix.narrowed() for matrix in matrices)
    if others:
        return recognised(stiffness, others[0], mass, Proportional(), tol)
    is_negated = mass.team.largest(mass.diagonal.real) <= 0
    pencil = Pencil.of(stiffness, mass.mapped(np.negative) if is_negated else mass)
    return (pencil, Linear(1 if is_negated else -1)) if pencil else None
