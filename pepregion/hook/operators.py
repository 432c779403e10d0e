"""Which of the user's matrices SLEPc can work with as they are, and AIJ copies for the PEP of the others."""

from __future__ import annotations

import re
import warnings
from typing import Any

from ..errors import SetupError
from ..matrices import petsc_matrices
from ..parallel import runtime
from ..parallel.team import Layout
from ..problem.polynomial import Polynomial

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


def give_copies(pep: Any, polynomial: Polynomial, method: str, is_usable: bool) -> None:
    """Where they are needed. CISS's projected problem ignores the basis, so it gets powers."""
    layout = polynomial._layout
    if method == "contour" and polynomial.basis.name != "power":
        copies = polynomial.to_petsc()
        pep.setBasis(pep.Basis.MONOMIAL)
    elif method != "contour" and layout.has_idle_rank:
        if layout.size < layout.team.size:
            raise SetupError("SLEPc's Krylov solvers need a row on every rank; use fewer ranks, or pepregion.solve")
        warnings.warn(
            "SLEPc's Krylov solvers need a row on every rank, so the PEP gets evenly spread copies of its matrices; "
            "make its vectors by pep.getOperators()[0].createVecs()",
            stacklevel=5,
        )
        even = Layout.even(layout.team, layout.size)
        with polynomial._open() as matrices:
            copies = petsc_matrices.to_petsc([matrix.replicated(even) for matrix in matrices])
    elif is_usable:
        return
    else:
        with polynomial._open() as matrices:
            copies = petsc_matrices.to_petsc(matrices)
        for copy, mat in zip(copies, polynomial.coefficients):
            if all(mat.isSymmetricKnown()):
                copy.setOption(copy.Option.SYMMETRIC, True)
    pep.setOperators(copies)
    for mat in copies:
        mat.destroy()
