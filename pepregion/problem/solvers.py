"""The matrices, basis and functions of SLEPc's three eigensolvers: PEP, EPS and NEP."""

from __future__ import annotations

from typing import Any

from ..errors import InputError
from ..parallel import runtime

# Our name and SLEPc's for each basis, in the order of SLEPc.PEP.Basis.
SLEPC_BASES = {
    "power": "monomial",
    "chebyshev": "chebyshev1",
    "chebyshev2": "chebyshev2",
    "slepc-legendre": "legendre",
    "slepc-laguerre": "laguerre",
    "slepc-hermite": "hermite",
}


def is_solver(item: object) -> bool:
    return runtime.is_slepcs(item, "PEP", "EPS", "NEP")


def kind_of(solver: Any) -> str:
    """What its options begin with: "pep", "eps" or "nep"."""
    return next(name.lower() for name in ("PEP", "EPS", "NEP") if runtime.is_slepcs(solver, name))


def matrices_of(solver: Any) -> list[Any]:
    """An EPS has A and perhaps B."""
    kind = kind_of(solver)
    if kind == "nep":
        return terms_of(solver)[0]
    mats = []
    if solver.handle:
        mats = list(solver.getOperators()) if kind == "pep" else _matrices_of_eps(solver)
    if not mats:
        raise InputError(f"the {kind.upper()} has no matrices; call its setOperators() first")
    return mats


def _matrices_of_eps(eps: Any) -> list[Any]:
    try:
        return list(eps.getST().getMatrices())
    except (RuntimeError, SystemError) as error:
        if runtime.petsc_error(error) is None:
            raise
    raise InputError("the EPS's matrices have been changed since its setOperators(); call that again")


def terms_of(nep: Any) -> tuple[list[Any], list[Any]]:
    """Its matrices and its FN objects."""
    if nep.handle:
        try:
            mats, functions, _ = nep.getSplitOperator()
            if mats:
                return mats, functions
        except (RuntimeError, SystemError) as error:
            if runtime.petsc_error(error) is None:
                raise
    raise InputError(
        "the NEP is not in split form; the check needs T(z) as a sum of matrices times scalar functions, "
        "so give it by setSplitOperator(), not by the callbacks of setFunction() and setJacobian()"
    )


def set_matrices(solver: Any, mats: list[Any]) -> None:
    """In the place of those of `matrices_of`, whose patterns they need not have."""
    kind = kind_of(solver)
    if kind == "pep":
        solver.setOperators(mats)
    elif kind == "eps":
        solver.setOperators(*mats)
    else:
        solver.setSplitOperator(mats, terms_of(solver)[1], runtime.start()[0].Mat.Structure.DIFFERENT)


def has_read_options(solver: Any) -> bool:
    """Whether `setFromOptions` or `setUp` has run, which gives the basis vectors a type."""
    return solver.getBV().getType() is not None


def basis_of(pep: Any) -> str:
    """Refused while -pep_basis may still change it: the region of one basis is false in another."""
    name = list(SLEPC_BASES)[pep.getBasis()]
    wished = _basis_in_options(pep)
    if wished not in (None, name) and not has_read_options(pep):
        raise InputError(
            f"-pep_basis {SLEPC_BASES[wished or name]} has not reached the PEP, whose basis is still "
            f"{SLEPC_BASES[name]}; call its setFromOptions() first"
        )
    return name


def take_problem_from_options(solver: Any) -> None:
    """Apply the options that change the problem itself: a PEP's basis, and a NEP's functions."""
    kind = kind_of(solver)
    if kind == "nep":
        for fn in terms_of(solver)[1]:
            fn.setFromOptions()
    wished = _basis_in_options(solver) if kind == "pep" else None
    if wished is None or list(SLEPC_BASES).index(wished) == solver.getBasis():
        return
    if has_read_options(solver):
        raise InputError(
            f"-pep_basis {SLEPC_BASES[wished]} is not the basis that the script has set since; remove one of the two"
        )
    solver.setBasis(list(SLEPC_BASES).index(wished))


def _basis_in_options(pep: Any) -> str | None:
    given = runtime.start()[0].Options(pep.getOptionsPrefix()).getString("pep_basis", "").lower()
    if not given:
        return None
    for name, slepcs_name in SLEPC_BASES.items():
        if given == slepcs_name:
            return name
    raise InputError(f"-pep_basis must be one of {', '.join(SLEPC_BASES.values())}, not {given!r}")
