"""Which of the user's matrices SLEPc can work with as they are, and AIJ copies for the solver of the others."""

from __future__ import annotations

import re
from typing import Any

from ..errors import SetupError, warn
from ..matrices import petsc_matrices
from ..parallel import runtime
from ..parallel.team import Layout
from ..problem.polynomial import Polynomial
from ..problem.solvers import matrices_of, set_matrices
from .routes import Case, Route

# For each format but AIJ, the preconditioners and the direct solvers that take it; the first are the defaults.
_TAKERS = {
    "baij": (("lu", "ilu", "jacobi", "pbjacobi", "bjacobi", "asm", "sor", "none"), ("mumps", "petsc")),
    "sbaij": (("cholesky", "icc", "jacobi", "none"), ("mumps", "petsc")),
    "dense": (("lu", "cholesky", "jacobi", "none"), ("petsc",)),
}


def usable_format(mats: list[Any], is_symmetric: bool, preconditioner: str, package: str) -> str | None:
    """The matrices' one format, if SLEPc can add them up and the linear solver takes the sum. "" is no choice."""

    def traits(mat: Any) -> tuple[object, ...]:
        block = mat.getBlockSize() if "baij" in mat.getType() else 1
        return mat.getType(), block, list(mat.getOwnershipRanges()), list(mat.getOwnershipRangesColumn())

    kind, _, rows, columns = first = traits(mats[0])
    if rows != columns or any(traits(mat) != first for mat in mats):
        return None
    if re.match("(seq|mpi)aij", str(kind)):
        return "aij"
    name = re.sub("^(seq|mpi)", "", str(kind))
    if name not in _TAKERS or kind == "mpidense":
        return None
    # Half of a Hermitian matrix does not give P at a complex shift, and MUMPS refuses any that is flagged so.
    is_flagged = runtime.is_complex() and any(all(mat.isHermitianKnown()) for mat in mats)
    if name == "sbaij" and (is_flagged or not is_symmetric):
        return None
    preconditioners, packages = _TAKERS[name]
    return name if preconditioner in ("", *preconditioners) and package in ("", *packages) else None


def give_copies(case: Case, polynomial: Polynomial, is_usable: bool) -> None:
    """Where they are needed. CISS's projected problem ignores the basis, so it gets powers."""
    solver = case.script.solver
    layout = polynomial.layout
    if case.route is Route.CONTOUR and case.script.kind == "pep" and polynomial.basis.name != "power":
        copies = polynomial.to_petsc()
        solver.setBasis(solver.Basis.MONOMIAL)
    elif case.route is not Route.CONTOUR and layout.has_idle_rank:
        if layout.size < layout.team.size:
            raise SetupError("SLEPc's Krylov solvers need a row on every rank; use fewer ranks, or pepregion.solve")
        warn(
            "SLEPc's Krylov solvers need a row on every rank, so the solver gets evenly spread copies of its matrices; "
            "make its vectors from those, as by pep.getOperators()[0].createVecs()"
        )
        copies = _copies(case, Layout.even(layout.team, layout.size))
    elif is_usable:
        return
    else:
        copies = _copies(case, None)
    set_matrices(solver, copies)
    for mat in copies:
        mat.destroy()


def _copies(case: Case, layout: Layout | None) -> list[Any]:
    """As AIJ, in their own layout or the given one."""
    mats = matrices_of(case.script.solver)
    # An EPS may have one matrix alone, and a polynomial needs two.
    with Polynomial(mats if len(mats) > 1 else 2 * mats).open() as matrices:
        matrices = matrices[: len(mats)]
        if layout is not None:
            matrices = [matrix.replicated(layout) for matrix in matrices]
        copies = petsc_matrices.to_petsc(matrices)
    for copy, mat in zip(copies, mats):
        if all(mat.isSymmetricKnown()):
            copy.setOption(copy.Option.SYMMETRIC, True)
    return copies
