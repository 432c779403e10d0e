"""`configure`: the hook that sets a user's own PEP up before it solves."""

from __future__ import annotations

import warnings
from collections import Counter
from contextlib import closing
from typing import Any

from ..errors import InputError, SetupError
from ..matrices import petsc_matrices
from ..parallel import runtime
from ..parallel.team import Layout
from ..problem.evaluator import Evaluator
from ..problem.polynomial import Polynomial, as_polynomial, is_pep
from ..region import Region
from ..slepc.settings import ITERATIVE_KSP, METHODS, Build, solver_options
from .arguments import checked_integer, checked_method, checked_region
from .locating import region_of

_WHICH = [f"pep_{end}_{part}" for end in ("largest", "smallest") for part in ("magnitude", "real", "imaginary")]
_DIRECT = ("lu", "cholesky")
_TARGETS = ["pep_target_real", "pep_target_imaginary", "pep_all", "pep_interval"]


def configure(
    pep: Any, component: int = 0, method: str = "krylov", nev: int | None = None, region: Region | None = None
) -> Region:
    """Point a `SLEPc.PEP` at one component of its region, and return the region. Collective.

    "krylov" sets a target, shift-and-invert by MUMPS, sizes, scaling and a region filter; "contour" sets CISS on an
    ellipse; "iterative" sets a shift at which P is diagonally dominant, and factors nothing. `nev` defaults to the
    PEP's own if it was set, else to the component's count up to 100, else 10. Options in PETSc's database win.
    Pass the `region` back to configure further components without locating again.
    """
    if not is_pep(pep):
        raise InputError(f"configure takes a SLEPc.PEP, not {type(pep).__name__}; for matrices use pepregion.solve")
    polynomial, prefix = as_polynomial(pep), pep.getOptionsPrefix() or ""
    database = runtime.start()[0].Options(prefix or None)
    label = checked_integer("component", component, 0, prefix) or 0
    method = checked_method(method, METHODS, prefix)
    kind = database.getString("pep_type", pep.getType() or "")
    if database.hasName("pep_type"):
        method = "contour" if kind == "ciss" else method.replace("contour", "krylov")
    earlier = pep.getAttr("pepregion")
    users_nev = earlier.users_nev if earlier and pep.getDimensions()[0] == earlier.nev else pep.getDimensions()[0]
    nev = checked_integer("nev", nev, 1, prefix) or (users_nev if users_nev > 1 else None)
    if database.hasName("pep_nev"):
        nev = database.getInt("pep_nev")

    # STOAR needs a symmetric linearization, so a real shift.
    is_complex = runtime.is_complex() and (kind != "stoar" or method == "contour")
    build = Build(is_complex, runtime.has_package("mumps"), polynomial._layout.team.size)
    probe = (
        not any(map(database.hasName, ("pep_target", *_WHICH)))
        and kind != "jd"
        and database.getString("st_pc_type", "lu") in _DIRECT
        and database.getString("st_pc_factor_mat_solver_type", "mumps") == "mumps"
    )
    with polynomial._open() as matrices, runtime.phase("Configure"):
        region = checked_region(region, polynomial) or region_of(matrices, polynomial.basis, prefix=prefix)
        with closing(Evaluator.equilibrated(matrices, polynomial.basis)) as evaluator:
            options = solver_options(evaluator, region, label, method, nev, build, probe)
    _replace_unfit_operators(pep, polynomial, method)

    _yield_to_user(options, database, kind)
    options = {prefix + name: value for name, value in options.items()}
    state = _State([(name, value) for name, value in options.items() if "mat_mumps" in name], users_nev)
    pep.setAttr("pepregion", state)
    with runtime.temporary_options(options):
        pep.setFromOptions()
    state.nev = pep.getDimensions()[0]
    return region


def _replace_unfit_operators(pep: Any, polynomial: Polynomial, method: str) -> None:
    """MUMPS factors only AIJ matrices of one layout, and CISS's projected problem ignores the basis."""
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
            stacklevel=3,
        )
        even = Layout.even(layout.team, layout.size)
        with polynomial._open() as matrices:
            copies = petsc_matrices.to_petsc([matrix.replicated(even) for matrix in matrices])
    elif _suit_slepc(polynomial.coefficients):
        return
    else:
        with polynomial._open() as matrices:
            copies = petsc_matrices.to_petsc(matrices)
    pep.setOperators(copies)
    for mat in copies:
        mat.destroy()


def _suit_slepc(mats: list[Any]) -> bool:
    def layouts(mat: Any) -> list[list[int]]:
        return [list(mat.getOwnershipRanges()), list(mat.getOwnershipRangesColumn())]

    return all(
        mat.getType() == mats[0].getType() and petsc_matrices.is_aij(mat) and layouts(mat) == [layouts(mats[0])[0]] * 2
        for mat in mats
    )


def _yield_to_user(options: dict[str, str], database: Any, kind: str) -> None:
    """A user's option replaces ours of the same name; drop also those of ours that would work against it."""

    def drop(*beginnings: str) -> None:
        for name in [name for name in options if name.startswith(beginnings)]:
            del options[name]

    is_krylov = "st_type" in options
    if is_krylov and kind not in ("", "toar", "ciss"):
        drop("pep_type", "pep_extract")
    if is_krylov and kind == "jd":
        drop("st_", "pep_scale", "pep_ncv", "pep_mpd")
    if any(map(database.hasName, _WHICH)):
        drop("pep_target", "pep_all", "st_type", "rg_")
    if any(map(database.hasName, _TARGETS)):
        drop("pep_target_magnitude")
    if database.hasName("rg_type") or is_krylov and (database.hasName("pep_target") or kind == "stoar"):
        drop("rg_")
    if database.hasName("pep_scale"):
        drop("pep_scale")
    if database.hasName("pep_ncv") or database.hasName("pep_mpd"):
        drop("pep_ncv", "pep_mpd")
        if is_krylov and database.hasName("pep_ncv"):
            options["pep_nev"] = str(max(1, min(int(options["pep_nev"]), database.getInt("pep_ncv") // 2)))
    for solver in ("st_", "pep_ciss_"):
        if database.getString(solver + "pc_type", "lu") not in _DIRECT:
            drop(solver + "pc_", solver + "mat_")
            if options.get(solver + "ksp_type") == "preonly":
                options |= {solver + name: value for name, value in ITERATIVE_KSP.items()}


class _State:
    """Lives as long as its PEP. MUMPS reads its options only when it factors, so they stay in the database."""

    _holders: Counter[str] = Counter()

    def __init__(self, options: list[tuple[str, str]], users_nev: int) -> None:
        self.nev = self.users_nev = users_nev
        self._petsc = runtime.start()[0]
        database = self._petsc.Options()
        self._names = [name for name, _ in options if self._holders[name] or not database.hasName(name)]
        for name, value in options:
            if name in self._names:
                database.setValue(name, max(int(value), database.getInt(name, 0)))
        self._holders.update(self._names)

    def __del__(self) -> None:
        self._holders.subtract(self._names)
        for name in self._names:
            if not self._holders[name] and not self._petsc.Sys.isFinalized():
                self._petsc.Options().delValue(name)
