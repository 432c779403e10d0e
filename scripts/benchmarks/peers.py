"""Plain SLEPc, as a user without pepregion would run it."""

from __future__ import annotations

from typing import Any

import numpy as np

from .jobs import measure

_MUMPS = {"st_type": "sinvert", "st_pc_type": "lu", "st_pc_factor_mat_solver_type": "mumps"}


def slepc_solver(mats: list[Any], options: dict[str, object]) -> Any:
    from petsc4py import PETSc
    from slepc4py import SLEPc

    for name, value in options.items():
        PETSc.Options()[name] = value
    pep = SLEPc.PEP().create()
    pep.setOperators(mats)
    pep.setFromOptions()
    return pep


def shift_invert(mats: list[Any], target: float, nev: int) -> dict[str, float]:
    """With SLEPc's own tolerance, and no scaling."""
    pep = slepc_solver(mats, _MUMPS | {"pep_nev": nev, "pep_target": target, "st_mat_mumps_icntl_14": 100})
    result = measure(pep.solve)
    assert pep.getConverged() >= nev
    return result


def _pairs(solver: Any, count: int) -> tuple[np.ndarray, list[Any]]:
    """All converged values, and the first `count` vectors as a user would fetch them."""
    vectors = [solver.getOperators()[0].createVecRight() for _ in range(count)]
    for k, vector in enumerate(vectors):
        solver.getEigenpair(k, vector)
    return np.array([solver.getEigenpair(k) for k in range(solver.getConverged())]), vectors


def pencil_values(stiffness: Any, mass: Any, target: float, nev: int) -> np.ndarray:
    """Krylov-Schur on the definite pencil, with MUMPS's Cholesky where the build has it, and the vectors fetched."""
    from petsc4py import PETSc
    from slepc4py import SLEPc

    is_complex = np.issubdtype(PETSc.ScalarType, np.complexfloating)
    options = {"st_pc_type": "lu" if is_complex else "cholesky", "eps_nev": nev, "eps_tol": 1e-11, "eps_target": target}
    for name, value in (_MUMPS | options).items():
        PETSc.Options()[name] = value
    eps = SLEPc.EPS().create()
    eps.setOperators(stiffness, mass)
    eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
    eps.setFromOptions()
    eps.solve()
    assert eps.getConverged() >= nev
    return _pairs(eps, nev)[0]


def nearest(mats: list[Any], target: complex, nev: int, keep_vectors: bool = False) -> np.ndarray:
    """The eigenvalues nearest the target, nearest first: TOAR with scalar scaling, to the tolerance of `solve`."""
    options = {"pep_type": "toar", "pep_nev": nev, "pep_scale": "scalar", "pep_tol": 1e-11}
    pep = slepc_solver(mats, _MUMPS | options | {"pep_target_magnitude": None})
    pep.setTarget(target if target.imag else target.real)
    pep.solve()
    assert pep.getConverged() >= nev
    values = _pairs(pep, nev if keep_vectors else 0)[0]
    pep.destroy()
    return values[np.argsort(np.abs(values - target))][:nev]
